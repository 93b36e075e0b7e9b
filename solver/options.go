package solver

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// Rules selects how closely a solve follows the paper.
type Rules int

// The rule sets.
const (
	// Practical fills in what the paper leaves open; see docs/algorithm.md.
	Practical Rules = iota
	// Paper is literal, and stops when one of its hypotheses fails.
	Paper
)

// HessianModel selects the matrix M of the quadratic subproblem.
type HessianModel int

// The Hessian models. Only Exact evaluates second derivatives.
const (
	Exact HessianModel = iota // the Hessian of the Lagrangian
	BFGS                      // damped BFGS, positive definite
	SR1                       // symmetric rank one, possibly indefinite
	LBFGS                     // limited-memory BFGS
)

// Norm selects the norm of the violation in the penalty function θ_r.
type Norm int

// The norms.
const (
	L1 Norm = iota
	L2
	LInf
)

// Barrier chooses the first weight τ of the barrier, under the [Practical] rules. It always falls to 0.
type Barrier int

// The choices.
const (
	// BarrierAuto starts at τ > 0 from a start that says little, and tries the other first τ after a failure.
	BarrierAuto Barrier = iota
	// BarrierOff is SQP alone: τ is always 0.
	BarrierOff
	// BarrierOn starts at τ > 0. It needs the practical rules and Algorithm 2 or 3.
	BarrierOn
)

// Options are the settings of a solve. Start from [DefaultOptions].
type Options struct {
	// Algorithm is the paper's Algorithm 1, 2 or 3.
	Algorithm int
	Rules     Rules
	Hessian   HessianModel
	Norm      Norm
	Barrier   Barrier
	// NoRestarts ends a solve where its first run ends, which keeps a failing re-solve short.
	NoRestarts bool
	// Tol bounds each of the [Residuals] at a solution.
	Tol float64
	// ConstrViolTol, DualInfTol and ComplInfTol, where not 0, also bound the
	// Feasibility, Stationarity and Complementarity of [Result.Absolute] at a solution.
	ConstrViolTol, DualInfTol, ComplInfTol float64
	// MaxIter limits [Counts.Iterations].
	MaxIter int
	// MaxTime limits the wall-clock time. Zero means no limit.
	MaxTime time.Duration
	// Threads is the number of goroutines that factorise. It never changes the result.
	Threads int

	// Gamma in (0, ½) and Beta in (0, 1) are γ and β of the line searches (14) and (28).
	Gamma, Beta float64
	// Eps1, Eps2 and Eps3 are ε₁ < ε₂ and ε₃ < 1 of step 6, under the [Paper] rules.
	Eps1, Eps2, Eps3 float64
	// Alpha0 is α₀, the first penalty on the displacement.
	Alpha0 float64
	// R is the first penalty parameter, which Algorithm 1 keeps throughout.
	// Zero derives it from the first multipliers.
	R float64

	// WarmStart is the result of an earlier solve of a problem of the same
	// size. Its point, multipliers and working set replace the problem's
	// start, and its symbolic analysis is kept if the sparsity is unchanged.
	WarmStart *Result
	// Callback, if set, receives the start and then every pass of the main
	// loop. To stop early, cancel the solve's context.
	Callback func(*Iteration)
}

// DefaultOptions returns the settings that suit most problems.
func DefaultOptions() Options {
	return Options{
		Algorithm: 3,
		Tol:       1e-8,
		MaxIter:   3000,
		Threads:   1,
		Gamma:     1e-4, // Armijo's usual share: nearly any decrease will do
		Beta:      0.5,
		Eps1:      1,
		Eps2:      10,
		Eps3:      0.1,
	}
}

// Validate names the first setting that is out of range.
func (o Options) Validate() error {
	inside := func(v, lo, hi float64) bool { return lo < v && v < hi }
	inf := math.Inf(1)
	switch {
	case o.Algorithm < 1 || o.Algorithm > 3:
		return fmt.Errorf("algorithm is %d; it must be 1, 2 or 3", o.Algorithm)
	case o.Rules < Practical || o.Rules > Paper:
		return errors.New("rules must be Practical or Paper")
	case o.Hessian < Exact || o.Hessian > LBFGS:
		return errors.New("hessian must be Exact, BFGS, SR1 or LBFGS")
	case o.Norm < L1 || o.Norm > LInf:
		return errors.New("norm must be L1, L2 or LInf")
	case o.Barrier < BarrierAuto || o.Barrier > BarrierOn:
		return errors.New("barrier must be BarrierAuto, BarrierOff or BarrierOn")
	case o.Barrier == BarrierOn && (o.Rules == Paper || o.Algorithm == 1):
		return errors.New("barrier is on, but the paper's rules and Algorithm 1 have no barrier")
	case !inside(o.Tol, 0, inf):
		return fmt.Errorf("tol is %g; it must be positive and finite", o.Tol)
	case o.ConstrViolTol != 0 && !inside(o.ConstrViolTol, 0, inf):
		return fmt.Errorf("constr_viol_tol is %g; it must be finite and not negative", o.ConstrViolTol)
	case o.DualInfTol != 0 && !inside(o.DualInfTol, 0, inf):
		return fmt.Errorf("dual_inf_tol is %g; it must be finite and not negative", o.DualInfTol)
	case o.ComplInfTol != 0 && !inside(o.ComplInfTol, 0, inf):
		return fmt.Errorf("compl_inf_tol is %g; it must be finite and not negative", o.ComplInfTol)
	case o.MaxIter < 0:
		return fmt.Errorf("max_iter is %d; it must not be negative", o.MaxIter)
	case o.MaxTime < 0:
		return fmt.Errorf("max_time is %v; it must not be negative", o.MaxTime)
	case o.Threads < 1:
		return fmt.Errorf("threads is %d; it must be at least 1", o.Threads)
	case !inside(o.Gamma, 0, 0.5):
		return fmt.Errorf("gamma is %g; it must lie strictly between 0 and 0.5", o.Gamma)
	case !inside(o.Beta, 0, 1):
		return fmt.Errorf("beta is %g; it must lie strictly between 0 and 1", o.Beta)
	case !inside(o.Eps1, 0, o.Eps2) || !inside(o.Eps2, 0, inf):
		return fmt.Errorf("eps1 is %g and eps2 is %g; they must satisfy 0 < eps1 < eps2", o.Eps1, o.Eps2)
	case !inside(o.Eps3, 0, 1):
		return fmt.Errorf("eps3 is %g; it must lie strictly between 0 and 1", o.Eps3)
	case o.Alpha0 != 0 && !inside(o.Alpha0, 0, inf):
		return fmt.Errorf("alpha0 is %g; it must be finite and not negative", o.Alpha0)
	case o.R != 0 && !inside(o.R, 0, inf):
		return fmt.Errorf("r is %g; it must be finite and not negative", o.R)
	}
	return nil
}
