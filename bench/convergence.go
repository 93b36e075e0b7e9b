package bench

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// errorPoints are a run's iterations with log₁₀ of its errors. The step that
// reaches the floor ends there, as its true error is not known.
func errorPoints(run *row) (points []point) {
	if !diagnosed(run) {
		return nil
	}
	d := run.diagnosis
	for k, e := range d.Errors[:min(len(d.Errors), len(d.ErrorIterations))] {
		if e > 0 && !math.IsInf(e, 0) {
			points = append(points, point{float64(d.ErrorIterations[k]), math.Log10(e)})
		}
	}
	if floor := float64(d.Floor); d.ReachedFloor && len(points) > 0 && floor > 0 {
		points = append(points, point{points[len(points)-1][0] + 1, math.Log10(floor)})
	}
	return points
}

func hasErrors(run *row) bool { return len(errorPoints(run)) > 0 }

// errorCharts draws the problems whose names match pattern, as far as maxIteration unless that is 0.
// It also returns a note on those that have nothing to draw.
func (r *results) errorCharts(pattern string, maxIteration int) (charts []chart, note string, err error) {
	filter, err := compileFilter("errors", pattern, "$")
	if err != nil {
		return nil, "", err
	}
	chosen := r.instructiveProblems()
	if filter != nil {
		chosen = slices.DeleteFunc(slices.Clone(r.rows), func(rows []*row) bool { return !filter.MatchString(rows[0].problem) })
		if len(chosen) == 0 {
			return nil, "", fmt.Errorf("-errors: no problem of the report has a name that matches %q", pattern)
		}
	}
	var blank []string
	for _, rows := range chosen {
		if c, drawn := r.errorChart(rows, maxIteration); drawn {
			charts = append(charts, c)
		} else {
			blank = append(blank, rows[0].problem)
		}
	}
	if len(blank) > 0 {
		note = "No errors can be drawn for " + shorten(strings.Join(blank, ", ")) +
			". They are stored for the last 100 iterations of each run that sqppen solves, unless it is too large or had -rates=false."
	}
	return charts, note, nil
}

// instructiveProblems are the few on which most solvers meet the theory's hypotheses, and then those with the most variables.
func (r *results) instructiveProblems() [][]*row {
	const few = 3
	all := slices.DeleteFunc(slices.Clone(r.rows), func(rows []*row) bool { return count(rows, hasErrors) == 0 })
	slices.SortStableFunc(all, func(a, b []*row) int {
		return cmp.Or(count(b, testsTheory)-count(a, testsTheory), cmp.Compare(b[0].vars, a[0].vars))
	})
	return all[:min(few, len(all))]
}

// errorChart has a curve for each sqppen. It returns false if all are empty.
func (r *results) errorChart(rows []*row, maxIteration int) (c chart, drawn bool) {
	name := printable(rows[0].problem)
	c = chart{File: "errors-" + fileName(rows[0].problem), Title: name}
	for s, run := range rows {
		if r.solvers[s].isSqppen() {
			c.Series = append(c.Series, series{Solver: s, Points: errorPoints(run)})
		}
	}
	last, lo, hi := cmp.Or(float64(maxIteration), defaultMaxIteration(c.Series)), math.Inf(1), math.Inf(-1)
	for k := range c.Series {
		s := &c.Series[k]
		switch run := rows[s.Solver]; {
		case !isSolved(run):
			s.Note = string(run.verdict)
		case len(s.Points) == 0:
			s.Note = "not measured"
		case s.Points[len(s.Points)-1][0] > last:
			s.Note = fmt.Sprintf("ends at %.0f", s.Points[len(s.Points)-1][0])
		}
		s.Points = slices.DeleteFunc(s.Points, func(p point) bool { return p[0] > last })
		for _, p := range s.Points {
			lo, hi = min(lo, p[1]), max(hi, p[1])
		}
	}
	if lo > hi {
		return c, false
	}
	c.X, c.Y = axis{Title: "iteration", Max: last}, powerAxis("distance to the solution of "+name, lo, hi)
	for _, v := range multiples(max(1, roundStep(last, 8)), 0, last) {
		c.X.Ticks = append(c.X.Ticks, plot.Tick{Value: v, Label: strconv.Itoa(int(v))})
	}
	c.markIterates()
	return c, true
}

// defaultMaxIteration shows every run, unless one is so long that it would squeeze the others against the axis.
func defaultMaxIteration(all []series) float64 {
	const timesTheMedian, alwaysShown = 4, 30
	var ends []float64
	for _, s := range all {
		if len(s.Points) > 0 {
			ends = append(ends, s.Points[len(s.Points)-1][0])
		}
	}
	if slices.Sort(ends); len(ends) == 0 {
		return 1
	}
	most := max(alwaysShown, timesTheMedian*ends[len(ends)/2])
	return max(1, slices.Max(slices.DeleteFunc(ends, func(end float64) bool { return end > most })))
}

// markIterates puts markers on the iterates. Curves that coincide take turns, so that none is hidden.
func (c *chart) markIterates() {
	// A marker on each iterate of a longer run would hide its line, and one marker covers this part of the axis.
	const mostMarks, markerHeight = 25, 0.01
	every := int(math.Ceil(c.X.Max / mostMarks))
	for k := range c.Series {
		s := &c.Series[k]
		for _, p := range s.Points {
			coincide := func(q point) bool { return q[0] == p[0] && math.Abs(q[1]-p[1]) <= markerHeight*(c.Y.Max-c.Y.Min) }
			var sharers []int
			for other := range c.Series {
				if slices.ContainsFunc(c.Series[other].Points, coincide) {
					sharers = append(sharers, other)
				}
			}
			if turn := int(p[0]); turn >= 0 && turn%every == 0 && sharers[turn/every%len(sharers)] == k {
				s.Marks = append(s.Marks, p)
			}
		}
		if len(s.Marks) == 0 && len(s.Points) > 0 {
			s.Marks = s.Points[len(s.Points)-1:]
		}
	}
}

// powerAxis encloses the logarithms from lo to hi.
func powerAxis(title string, lo, hi float64) axis {
	step := max(1, roundStep(max(1, hi-lo), 9))
	a := axis{Title: title, Min: step * math.Floor(lo/step), Max: math.Floor(hi) + 1}
	for _, v := range multiples(step, a.Min, a.Max) {
		a.Ticks = append(a.Ticks, plot.Tick{Value: v, Label: "10^" + strconv.Itoa(int(v))})
	}
	return a
}
