package solver

import "github.com/sqppen/sqppen/internal/linalg/kkt"

// Status is the outcome of a solve.
type Status int

// The outcomes. The zero value is none of them.
const (
	// Solved means that every residual is within the tolerance and, under the
	// practical rules, that a further step would change nothing.
	Solved Status = iota + 1
	// SolvedLoosely means that progress stopped with the residuals within
	// 100 times the tolerance, or within what the rounding of X explains.
	SolvedLoosely
	// Infeasible means that the point is a local minimiser of the violation,
	// and that no feasible point was found.
	Infeasible
	// Unbounded means that the point is feasible and lies far along a path
	// on which the objective keeps improving.
	Unbounded
	// IterationLimit, TimeLimit and Interrupted come with the best point so far.
	IterationLimit
	TimeLimit
	Interrupted
	// EvaluationFailed means that the functions were undefined wherever the solver tried them.
	EvaluationFailed
	// HypothesisFailed means that the [Paper] rules, or Algorithm 1, met a case
	// that the paper assumes away. The message names the hypothesis.
	HypothesisFailed
	// Stalled means that no further progress could be made.
	Stalled
)

// String describes the status in a few words.
func (s Status) String() string {
	switch s {
	case Solved:
		return "solved"
	case SolvedLoosely:
		return "solved to a looser tolerance"
	case Infeasible:
		return "locally infeasible"
	case Unbounded:
		return "unbounded"
	case IterationLimit:
		return "iteration limit"
	case TimeLimit:
		return "time limit"
	case Interrupted:
		return "interrupted"
	case EvaluationFailed:
		return "evaluation failed"
	case HypothesisFailed:
		return "hypothesis failed"
	case Stalled:
		return "stalled"
	}
	return "unknown status"
}

// Result is where a solve ended, in the problem's own units.
type Result struct {
	Status Status
	// Message adds detail to the status, such as the worst rows, and says what to try. It is empty for [Solved].
	Message string

	X         []float64
	Objective float64
	// Constraints is c(X).
	Constraints []float64
	// Y and Z are the multipliers of the rows and of the variable bounds, with
	// AMPL's signs: ∇f = c′ᵀY + Z, so each is the rate at which the optimal
	// objective changes with its bound.
	Y, Z []float64
	// VarActivity and RowActivity are the last working set.
	VarActivity, RowActivity []Activity
	// Feasible says that X satisfies the constraints within 100 times the tolerance.
	Feasible bool

	Residuals Residuals
	// Absolute holds the residuals as they are, not relative to anything: the
	// largest violation, the largest entry of ∇f − c′ᵀY − Z, and the largest
	// product of a multiplier with the distance to its bound.
	Absolute Residuals
	Counts   Counts

	analysis kkt.Analysis
}

// Residuals measure the optimality system (1) in the problem's own units, each
// relative to the terms in it; docs/algorithm.md gives the formulas.
type Residuals struct {
	Feasibility, Stationarity, Complementarity float64
}

// Counts are the work of a solve.
type Counts struct {
	// Iterations counts the passes of the main loop that moved x or changed
	// the Hessian's multipliers. NullSteps counts those that left x in place.
	Iterations, NullSteps int
	// Corrections counts the steps that used the correction v of (21) or (22).
	Corrections int
	// QPSolves counts quadratic subproblems, and Factorizations their matrix factorisations.
	QPSolves, Factorizations int
	// Evaluations counts the points at which f and c were evaluated,
	// Gradients those of first derivatives and Hessians those of second.
	// Finite differences count as one evaluation of first derivatives.
	Evaluations, Gradients, Hessians int
	// BarrierPasses counts the passes with τ > 0, which are those of an interior-point method.
	BarrierPasses int
}

// Iteration describes one pass of the main loop, or the start. Vectors are in
// the problem's own units. The record is valid only during the callback.
type Iteration struct {
	// Counts is the work so far. It has no iterations and no null steps at the start.
	Counts Counts

	// X is the point that the pass ended at, and Y and Z its multipliers, as in [Result].
	X, Y, Z   []float64
	Objective float64
	Residuals Residuals

	// D is the solution d of the quadratic subproblem, from the point where the
	// pass began, and StepNorm its Euclidean norm. D is nil at the start.
	D        []float64
	StepNorm float64
	// Rho, Alpha and R are the pass's ρ, α and r. Alpha and R are in the
	// objective's units.
	Rho, Alpha, R float64
	// Null marks a null step, Corrected a step along the arc of LS2, Elastic a
	// step whose linearised constraints were relaxed, and Curvature a step
	// along negative curvature.
	Null, Corrected, Elastic, Curvature bool
	// Interior marks a pass with τ > 0, and Tau is that weight of the barrier, in the objective's units.
	Interior bool
	Tau      float64

	// MulModel sets dst to Mv, for the M that gave D: the model of the Hessian
	// of f − Yᵀc, or of its negative when maximising. It is nil at the start.
	MulModel func(dst, v []float64)
}
