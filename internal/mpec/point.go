package mpec

import (
	"fmt"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/nlp"
	"github.com/sqppen/sqppen/internal/verdict"
)

// Point is where a solve ended. solver.Result documents the fields.
type Point struct {
	verdict.Ending
	X, Y, Z, Constraints     []float64
	Objective                float64
	VarActivity, RowActivity []nlp.Activity
	Feasible                 bool
	Residuals                verdict.Residuals
	Iterations               int

	// holds is the node that was solved.
	holds node
	// slope is ‖∇f‖∞. rowSlope is each row's steepest derivative, and rowReach
	// the most that it changes as one variable moves by its unit, max(1, |x|).
	slope              float64
	rowSlope, rowReach []float64
}

func (at *Point) solved() bool {
	return at.Status == verdict.Solved || at.Status == verdict.SolvedLoosely
}

// gaveUp reports whether a solve gave up short of a feasible point.
func (at *Point) gaveUp() bool {
	return at.Status == verdict.Infeasible || at.Status == verdict.EvaluationFailed && !at.Feasible
}

// measure evaluates the model at a point. What is undefined there is NaN, or 1 if it is a scale.
func (s *search) measure(at *Point) {
	p, m := s.model, len(s.model.RowLower)
	s.work.Evaluations++
	s.work.Gradients++
	clear(s.gradient)
	clear(s.jacobian)
	var err error
	if at.Objective, err = p.Objective(at.X); err != nil {
		at.Objective = math.NaN()
	}
	if at.Constraints = make([]float64, m); p.Constraints(at.Constraints, at.X) != nil {
		at.Constraints = slices.Repeat([]float64{math.NaN()}, m)
	}
	if p.Gradient(s.gradient, at.X) == nil && vector.Finite(s.gradient) {
		at.slope = vector.NormInf(s.gradient)
	}
	vector.Allocate(m, &at.rowSlope, &at.rowReach)
	if p.Jacobian(s.jacobian, at.X) == nil {
		for k, i := range p.JacobianPattern.Rows {
			a := math.Abs(s.jacobian[k])
			at.rowSlope[i] = max(at.rowSlope[i], a)
			at.rowReach[i] = max(at.rowReach[i], a*unitOf(at.X[p.JacobianPattern.Cols[k]]))
		}
	}
	for i, reach := range at.rowReach {
		if !(0 < reach && reach < math.Inf(1)) {
			at.rowSlope[i], at.rowReach[i] = 1, 1
		}
	}
}

func unitOf(x float64) float64 { return max(1, math.Abs(x)) }

// halves returns a side's gap and excess as distances in the variables' units.
func (at *Point) halves(d side) (gap, excess float64) {
	return d.gap(at.X) / unitOf(at.X[d.Var]), d.excess(at.Constraints) / at.rowReach[d.Row]
}

// A rounding is the branch nearest to a point, among those below its node.
type rounding struct {
	branch node
	// worst is the open side that is furthest from complementary, or −1, and apart is how far.
	worst int
	apart float64
}

// round holds the smaller half of each open side. A tie goes to the variable, whose bound is met exactly.
func (s *search) round(at *Point) rounding {
	r := rounding{branch: slices.Clone(at.holds), worst: -1}
	for k, d := range s.sides {
		if at.holds[k] != open {
			continue
		}
		gap, excess := at.halves(d)
		if r.branch[k] = holdGap; excess < gap {
			r.branch[k] = holdExcess
		}
		if apart := min(gap, excess); r.worst < 0 || apart > r.apart {
			r.worst, r.apart = k, apart
		}
	}
	return r
}

// restate gives the activities of the model's own bounds, where a hold or a slack made two of them equal.
func (s *search) restate(at *Point) {
	for k, d := range s.sides {
		atBound := nlp.AtLower
		if d.sign < 0 {
			atBound = nlp.AtUpper
		}
		if at.holds[k] == holdGap {
			at.VarActivity[d.Var] = atBound
		}
		if row := &at.RowActivity[d.Row]; *row != nlp.Inactive {
			if *row = atBound; s.model.RowLower[d.Row] < 0 && s.model.RowUpper[d.Row] > 0 {
				*row = nlp.Fixed
			}
		}
	}
}

// countPairs adds the sides that were left open to a point's violation.
func (s *search) countPairs(at *Point) {
	r := s.round(at)
	if r.apart > at.Residuals.Feasibility {
		at.Residuals.Feasibility = r.apart
	}
	for k, d := range s.sides {
		if apart := min(d.gap(at.X), d.excess(at.Constraints)); at.holds[k] == open && apart > at.Residuals.Absolute.Feasibility {
			at.Residuals.Absolute.Feasibility = apart
		}
	}
	at.Feasible = at.Feasible && at.Residuals.Feasibility <= verdict.LooseFactor*s.tol
}

// worstPair describes the pair that is furthest from complementary.
func (s *search) worstPair(at *Point) string {
	d, p := s.sides[s.round(at).worst], s.model
	return fmt.Sprintf("%s is %.3g while %s is %.3g from its bound",
		nlp.NameOf("row", p.RowNames, d.Row), at.Constraints[d.Row], nlp.NameOf("variable", p.VarNames, d.Var), d.gap(at.X))
}
