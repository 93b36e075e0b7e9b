// Package qp solves the quadratic programs of the method, on one sparse KKT system:
//
//	minimise gᵀd + ½dᵀHd + ½α‖d‖²  subject to  Lower ≤ (d, Ad) ≤ Upper.
//
// [Solver.Solve] exchanges constraints of a working set and, if that fails, repeats
// the interior step. [Barrier] takes that same step once for each linearisation.
// Package qpsolve is the public face of this one, and documents its types.
package qp

import "github.com/sqppen/sqppen/internal/linalg/sparse"

// Problem is a quadratic program. Its values may change between solves; its patterns may not.
type Problem struct {
	G            []float64
	H, A         sparse.Matrix
	LowRank      [][]float64
	Weights      []float64
	Lower, Upper []float64
	Units        []float64
}

// Activity is the place of a constraint in a working set.
type Activity int8

// The activities. An equality that is held counts as AtLower.
const (
	Inactive Activity = iota
	AtLower
	AtUpper
)

// Request holds the settings of one solve.
type Request struct {
	Alpha       float64
	RaiseAlpha  bool
	Prices      []float64
	Gap         float64
	WorkingSet  []Activity
	Multipliers []float64
	// Stabilised puts a proximal term on the equations' multipliers, which vanishes with their violation.
	Stabilised bool
	// Interior forbids exchanges, so that a solution with a Gap lies strictly inside its inequalities.
	Interior bool

	leastObjective float64 // the least size to take the objective for
}

// Status is the outcome of a solve.
type Status int

// The outcomes.
const (
	Optimal Status = iota + 1
	Infeasible
	Unbounded
	Stopped
)

// Solution is the result of a solve. It belongs to the solver, whose next solve overwrites it.
type Solution struct {
	Status      Status
	D           []float64
	Multipliers []float64
	WorkingSet  []Activity
	Alpha       float64
	Relaxed     bool
}
