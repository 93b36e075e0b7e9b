package local

import (
	"math"

	"github.com/sqppen/sqppen/solver"
)

const (
	// touching is the relative distance from a bound that counts as none: the solver's default tolerance.
	touching = 1e-8
	// noPull is the share of a stationarity equation below which a multiplier counts as zero.
	noPull = 1e-8
)

// Nearest returns the bound of constraint k that is nearest to its value, and 1
// if that is the lower one or −1 if the upper.
func (e *Expansion) Nearest(k int) (bound, side float64) {
	if v := e.Values[k]; v-e.Low[k] <= e.High[k]-v {
		return e.Low[k], 1
	}
	return e.High[k], -1
}

// gap is the relative distance of constraint k from its bounds. It is negative outside them.
func (e *Expansion) gap(k int) float64 {
	bound, side := e.Nearest(k)
	return side * (e.Values[k] - bound) / max(1, math.Abs(e.Values[k]))
}

// Touches reports whether constraint k is on a bound or beyond it.
func (e *Expansion) Touches(k int) bool { return e.gap(k) <= touching }

// Residuals are those of [solver.Result.Absolute], for the multipliers y.
func (e *Expansion) Residuals(y []float64) (r solver.Residuals) {
	forces := make([]float64, e.N)
	e.A.AddMulTrans(forces, 1, y[e.N:])
	for k, v := range e.Values {
		r.Feasibility = max(r.Feasibility, e.Low[k]-v, v-e.High[k])
		switch {
		case e.Equality(k):
			continue // its multiplier is free, and for a variable takes up any force
		case y[k] > 0:
			r.Complementarity = max(r.Complementarity, y[k]*math.Abs(v-e.Low[k]))
		case y[k] < 0:
			r.Complementarity = max(r.Complementarity, -y[k]*math.Abs(e.High[k]-v))
		}
		if k < e.N {
			r.Stationarity = max(r.Stationarity, math.Abs(e.G[k]-forces[k]-y[k]))
		}
	}
	return r
}

// Active splits the constraints that hold at a solution, after [Expansion.Curve].
// The strong ones are the paper's I*: the equalities, and the inequalities with
// a multiplier. The weak ones are on a bound with none.
func (e *Expansion) Active() (strong, weak []int) {
	for k, pull := range e.pulls() {
		// Neither a multiplier nor a gap need be exactly 0, so the smaller is taken to be.
		switch _, side := e.Nearest(k); {
		case e.Equality(k) || side*pull > max(noPull, e.gap(k)):
			strong = append(strong, k)
		case e.Touches(k):
			weak = append(weak, k)
		}
	}
	return strong, weak
}

// pulls returns the largest share that each multiplier has of a stationarity equation, with its sign.
func (e *Expansion) pulls() []float64 {
	terms, pulls := e.stationarityTerms(), make([]float64, len(e.Y))
	for j, sum := range terms {
		pulls[j] = e.Y[j] / sum
	}
	for i, y := range e.Y[e.N:] {
		share := 0.0
		index, values := e.A.Row(i)
		for p, j := range index {
			share = max(share, math.Abs(values[p])/terms[j])
		}
		pulls[e.N+i] = y * share
	}
	return pulls
}

// stationarityTerms returns, for each variable, the sum of the terms that cancel
// in its equation, and of what they change by as x changes by its own size.
func (e *Expansion) stationarityTerms() []float64 {
	const tiny = 1e-150 // keeps quotients finite
	terms := make([]float64, e.N)
	for j, g := range e.G {
		terms[j] += tiny + math.Abs(g) + math.Abs(e.Y[j])
		index, values := e.H.Row(j)
		for p, k := range index {
			terms[j] += math.Abs(values[p]) * max(1, math.Abs(e.Values[k]))
			terms[k] += math.Abs(values[p]) * max(1, math.Abs(e.Values[j]))
		}
	}
	for i, y := range e.Y[e.N:] {
		index, values := e.A.Row(i)
		for p, j := range index {
			terms[j] += math.Abs(y * values[p])
		}
	}
	return terms
}

// InObjective marks the variables along which the objective has a slope. That may
// vanish by chance, so a point nearby is tried too; if it is undefined, all are marked.
func (e *Expansion) InObjective() []bool {
	const reach = 1e-4
	x := Generic(e.N)
	for j, v := range e.X() {
		_, side := e.Nearest(j)
		x[j] = v + side*reach*x[j]*max(1, math.Abs(v))
	}
	near, err := e.Expand(x)
	marks := make([]bool, e.N)
	for j, g := range e.G {
		marks[j] = err != nil || g != 0 || near.G[j] != 0
	}
	return marks
}

// Influential marks the variables that bear on the objective at a solution: its
// own, and those of any row whose multiplier pulls on one that is marked.
func (e *Expansion) Influential() []bool {
	terms, pulling := e.stationarityTerms(), make([][]int, e.N)
	for i, y := range e.Y[e.N:] {
		index, values := e.A.Row(i)
		for p, j := range index {
			if math.Abs(y*values[p]) > noPull*terms[j] {
				pulling[j] = append(pulling[j], i)
			}
		}
	}
	marks, seen := e.InObjective(), make([]bool, e.M)
	queue := Where(e.N, func(j int) bool { return marks[j] })
	for next := 0; next < len(queue); next++ {
		for _, i := range pulling[queue[next]] {
			if seen[i] {
				continue
			}
			seen[i] = true
			index, _ := e.A.Row(i)
			for _, j := range index {
				if !marks[j] {
					marks[j], queue = true, append(queue, int(j))
				}
			}
		}
	}
	return marks
}
