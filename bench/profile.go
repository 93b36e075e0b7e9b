package bench

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// profile is a performance profile of Dolan and Moré. A curve's height at τ is
// the share of the problems that its solver solves within τ times the least cost.
type profile struct {
	metric   string
	problems int
	curves   []curve
}

// curve holds a solver's index and its ratios on the problems that it solved, in rising order.
type curve struct {
	solver int
	ratios []float64
}

// profile leaves out the solvers that do not state the cost, and the problems that could not be read.
func (r *results) profile(m metric) profile {
	p := profile{metric: m.name, problems: len(r.of(0, isReadable))}
	best := make([]float64, len(r.rows))
	for i, rows := range r.rows {
		best[i] = math.Inf(1)
		for _, run := range rows {
			if m.known(run) {
				best[i] = min(best[i], max(m.least, m.cost(run)))
			}
		}
	}
	for s := range r.solvers {
		if !m.reported(r, s) || p.problems == 0 {
			continue
		}
		c := curve{solver: s}
		for i, rows := range r.rows {
			if m.known(rows[s]) {
				c.ratios = append(c.ratios, max(m.least, m.cost(rows[s]))/best[i])
			}
		}
		slices.Sort(c.ratios)
		p.curves = append(p.curves, c)
	}
	return p
}

// defaultMaxRatio is the power of two past the worst ratio, but at most 1024.
func (p *profile) defaultMaxRatio() float64 {
	worst := 1.0
	for _, c := range p.curves {
		if len(c.ratios) > 0 {
			worst = max(worst, c.ratios[len(c.ratios)-1])
		}
	}
	return math.Exp2(min(10, math.Floor(math.Log2(worst))+1))
}

// share is the height of a curve at τ.
func (p *profile) share(c curve, tau float64) float64 {
	within, _ := slices.BinarySearch(c.ratios, math.Nextafter(tau, math.Inf(1)))
	return float64(within) / float64(p.problems)
}

// steps returns the corners of a curve against log₂ τ, from where it reaches minShare.
func (p *profile) steps(c curve, maxRatio, minShare float64) (corners []point) {
	before := p.share(c, 1)
	for _, tau := range slices.Compact(slices.Concat([]float64{1}, c.ratios, []float64{math.Inf(1)})) {
		at := min(tau, maxRatio)
		x, y := math.Log2(at), p.share(c, at)
		if y >= minShare {
			corners = append(corners, point{x, max(before, minShare)}, point{x, y})
		}
		if before = y; tau >= maxRatio {
			break
		}
	}
	return slices.Compact(corners)
}

// marksOnAProfile is the number of markers on each curve. They are staggered, so that curves which coincide show each one's.
const marksOnAProfile = 4

// chart draws τ up to maxRatio, or to its default if that is 0, and shares from minShare.
func (p *profile) chart(maxRatio, minShare float64) chart {
	if maxRatio == 0 {
		maxRatio = p.defaultMaxRatio()
	}
	c := chart{
		File: "profile-" + p.metric, Title: strings.ToUpper(p.metric[:1]) + p.metric[1:],
		X: axis{Title: "ratio to the fewest " + p.metric, Max: math.Log2(maxRatio), Ticks: ratioTicks(maxRatio)},
		Y: axis{Title: fmt.Sprintf("share of %d problems", p.problems), Min: minShare, Max: 1},
	}
	if p.metric == "time" {
		c.X.Title = "ratio to the least time"
	}
	for _, v := range multiples(roundStep(1-minShare, 6), minShare, 1) {
		c.Y.Ticks = append(c.Y.Ticks, plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'g', 6, 64)})
	}
	for k, curve := range p.curves {
		s := series{Solver: curve.solver, Points: p.steps(curve, maxRatio, minShare)}
		if len(s.Points) == 0 {
			s.Note = "below the range"
		}
		for mark := range marksOnAProfile {
			x := c.X.Max * (float64(mark) + (float64(k)+0.5)/float64(len(p.curves))) / marksOnAProfile
			if y := p.share(curve, math.Exp2(x)); y >= minShare {
				s.Marks = append(s.Marks, point{x, y})
			}
		}
		c.Series = append(c.Series, s)
	}
	return c
}

// ratioTicks are powers of two or, on an axis too short for three of them, round numbers.
func ratioTicks(maxRatio float64) (ticks []plot.Tick) {
	const most = 10
	ratios := multiples(roundStep(maxRatio-1, most/2), 1, maxRatio)
	if maxRatio >= 4 {
		ratios = multiples(math.Ceil(math.Log2(maxRatio)/most), 0, math.Log2(maxRatio))
		for k := range ratios {
			ratios[k] = math.Exp2(ratios[k])
		}
	}
	for _, tau := range ratios {
		ticks = append(ticks, plot.Tick{Value: math.Log2(tau), Label: strconv.FormatFloat(tau, 'g', 7, 64)})
	}
	return ticks
}
