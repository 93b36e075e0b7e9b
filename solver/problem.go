package solver

import "context"

// Problem is the smooth nonlinear program
//
//	minimise f(x)  subject to  RowLower ≤ c(x) ≤ RowUpper,  Lower ≤ x ≤ Upper.
//
// X0 sets the number of variables and the row bounds set the number of rows.
// An absent bound is ±Inf, and a nil slice of bounds is absent throughout.
//
// The functions fill the slice they are given, which starts as zeros, and keep
// none of their arguments. One solve calls them from its own goroutine, at points
// within the variable bounds, so a panic in one reaches the caller of the solve.
// An error, a NaN or an infinity says that the function is undefined at x, and
// the solver tries a nearer point. From Hessian it makes that step go without
// second derivatives; if the solve then fails, [Result.Message] names the error.
type Problem struct {
	X0                 []float64
	Lower, Upper       []float64
	RowLower, RowUpper []float64
	// Maximize asks for the greatest f in place of the least.
	Maximize bool

	// Objective is f. Nil asks only for a feasible point.
	Objective func(x []float64) (float64, error)
	// Gradient fills grad with ∇f(x). Nil selects finite differences.
	Gradient func(grad, x []float64) error
	// Constraints fills c with c(x).
	Constraints func(c, x []float64) error
	// Jacobian fills the entries of c′(x) in the order of JacobianPattern.
	// Nil selects finite differences.
	Jacobian func(values, x []float64) error
	// JacobianPattern lists the Jacobian's entries. Nil means dense, row by row.
	JacobianPattern *Pattern
	// Hessian fills the entries of w∇²f(x) + Σ y[i]∇²cᵢ(x) in the order of
	// HessianPattern. Nil selects finite differences over that pattern or, if it
	// is nil too, a quasi-Newton model.
	Hessian func(values, x []float64, w float64, y []float64) error
	// HessianPattern lists the Hessian's entries, each off-diagonal pair in
	// either triangle but not both. Nil means the dense lower triangle, row by row.
	HessianPattern *Pattern

	// The remaining fields are optional.

	// NoStart says that an X0 of zeros is no guess at the solution, as when a model
	// file gives none. The solver may then begin well inside the bounds instead.
	NoStart bool
	// LinearRows marks the rows that are affine in x.
	LinearRows []bool
	// VarNames and RowNames appear in messages.
	VarNames, RowNames []string
	// Y0 and Z0 are starting multipliers, with the signs of [Result.Y] and [Result.Z].
	Y0, Z0 []float64
	// VarActivity0 and RowActivity0 are a starting working set.
	VarActivity0, RowActivity0 []Activity
	// Scaling replaces the solver's own choice of units.
	Scaling Scaling
	// Pairs makes rows complementary to variables. With a nil Objective and every
	// row and variable in a pair, the problem is a mixed complementarity problem.
	Pairs []Pair
	// Lift, if set, takes over each solve under the practical rules. It is given the problem with its
	// present bounds, and smooth, which is the usual solve. The readers and package model set it where
	// the functions have abs, min, max or if, so as to go on from a kink; docs/kinks.md says how.
	Lift func(ctx context.Context, p *Problem, opts Options, smooth func(context.Context) (*Result, error)) (*Result, error)
}

// Pattern lists the positions of a sparse matrix's entries, counted from 0 and
// in any order. The values of a repeated position are summed.
type Pattern struct {
	Rows, Cols []int
}

// Scaling holds positive factors by which the solver multiplies the objective,
// the rows and the variables. Zero or nil leaves the choice to the solver.
// Results and the stopping test stay in the problem's own units.
type Scaling struct {
	Objective  float64
	Rows, Vars []float64
}

// Activity is the place of a variable or a row in a working set.
type Activity int8

// The activities.
const (
	Inactive Activity = iota // not held at a bound
	AtLower                  // held at its lower bound
	AtUpper                  // held at its upper bound
	Fixed                    // its two bounds are equal
)
