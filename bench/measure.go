package bench

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// metric is a cost by which solvers are compared.
type metric struct {
	name, title, format string
	cost                func(*row) float64
	// least stands in for smaller costs in a profile, whose ratios cannot bear
	// zero, and shift is that of the geometric means. Both blunt what is noise.
	least, shift float64
}

func metrics() []metric {
	return []metric{
		{"iterations", "Iterations", "%.0f", func(r *row) float64 { return r.iterations }, 1, 1},
		{"evaluations", "Evaluations", "%.0f", func(r *row) float64 { return r.evaluations }, 1, 1},
		{"factorisations", "Factorisations", "%.0f", func(r *row) float64 { return r.factorisations }, 1, 1},
		{"time", "Seconds", "%.3f", func(r *row) float64 { return r.seconds }, 0.001, 0.01},
	}
}

// iterationRemark goes with each count of iterations, since that of an interior-point method is about one factorisation.
const iterationRemark = "An iteration of SQP is a whole subproblem, and may take many factorisations."

// remarkOn returns what a reader must know to compare the solvers by a cost.
func (r *results) remarkOn(m metric) string {
	if m.name == "iterations" {
		return iterationRemark
	}
	var silent []string
	for s, solver := range r.solvers {
		if !m.reported(r, s) {
			silent = append(silent, solver.Name)
		}
	}
	if len(silent) == 0 {
		return ""
	}
	return fmt.Sprintf("No count of %s is reported by %s.", m.name, shorten(strings.Join(silent, ", ")))
}

// known says that the run is solved and states its cost.
func (m *metric) known(r *row) bool {
	return r.verdict == solved && m.cost(r) >= 0 && !math.IsInf(m.cost(r), 0)
}

// reported says that solver s states this cost for at least one solved problem, or has solved none.
func (m *metric) reported(r *results, s int) bool {
	return len(r.of(s, m.known)) > 0 || len(r.of(s, isSolved)) == 0
}

func isSolved(r *row) bool { return r.verdict == solved }

func isReadable(r *row) bool { return r.verdict != badInput }

// shiftedMean is (Π(v + shift))^(1/n) − shift, and NaN for no values.
func shiftedMean(values []float64, shift float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += math.Log(v + shift)
	}
	return math.Exp(sum/float64(len(values))) - shift
}

// commonMean is solver s's shifted mean over the problems that all solve. All
// means the solvers that state this cost, so that each mean is over the same problems.
func (r *results) commonMean(m metric, s int) float64 {
	var stating []int
	for other := range r.solvers {
		if m.reported(r, other) {
			stating = append(stating, other)
		}
	}
	var costs []float64
	for _, rows := range r.rows {
		if allSolved(rows) && m.known(rows[s]) && !slices.ContainsFunc(stating, func(o int) bool { return !m.known(rows[o]) }) {
			costs = append(costs, m.cost(rows[s]))
		}
	}
	return shiftedMean(costs, m.shift)
}

func allSolved(rows []*row) bool {
	return !slices.ContainsFunc(rows, func(r *row) bool { return !isSolved(r) })
}

// ratio is the geometric mean of solver s's shifted cost over the baseline's, where both solve.
func (r *results) ratio(m metric, s, baseline int) float64 {
	var ratios []float64
	for _, rows := range r.rows {
		if m.known(rows[s]) && m.known(rows[baseline]) {
			ratios = append(ratios, (m.cost(rows[s])+m.shift)/(m.cost(rows[baseline])+m.shift))
		}
	}
	return shiftedMean(ratios, 0)
}

// chargedShift, in seconds, is the shift of Mittelmann's tables.
const chargedShift = 10

// timeLimit is the longest among the folders, so that failing under a shorter one gains nothing.
func (r *results) timeLimit() (seconds float64) {
	for _, s := range r.sources {
		seconds = max(seconds, s.Settings.TimeLimit)
	}
	return seconds
}

// chargedTime is solver s's shifted mean time over every problem that could be read, with a failure at the time limit.
func (r *results) chargedTime(s int) float64 {
	var times []float64
	for _, run := range r.of(s, isReadable) {
		if isSolved(run) {
			times = append(times, run.seconds)
		} else {
			times = append(times, r.timeLimit())
		}
	}
	return shiftedMean(times, chargedShift)
}

// objectiveTolerance is a hundred times the error that a solved point may have.
const objectiveTolerance = 1e-4

// compareObjectives returns −1, 0 or +1 as a is below, near or above reference.
func compareObjectives(a, reference float64) int {
	switch gap := (a - reference) / max(1, math.Abs(reference)); {
	case gap < -objectiveTolerance:
		return -1
	case gap > objectiveTolerance:
		return 1
	}
	return 0
}
