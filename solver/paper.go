package solver

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/qpsolve"
)

// paper follows Algorithms 1-3 to the letter.
type paper struct {
	*sqp
	lambda   []float64 // the Hessian's multipliers, of (43)
	unitStep float64   // θ_r(x + d), if unitKnown
	// unitKnown says that trial holds x + d.
	unitKnown bool
	lost      bool // the last line search found no step
}

func newPaper(s *sqp) *paper { return &paper{sqp: s, lambda: slices.Clone(s.y)} }

func (p *paper) conclude(context.Context) ending {
	switch {
	case p.residuals.worst() <= p.opts.Tol:
		return ending{status: Solved}
	case p.unbounded():
		return ending{status: Unbounded}
	case normInf(p.now.x) > divergence:
		return ending{HypothesisFailed, "hypothesis (7) fails: x is not bounded"}
	case p.lost:
		return p.stalled("the line search found no step")
	}
	return ending{}
}

func (p *paper) direction(ctx context.Context) ending {
	if err := p.hessian.refresh(p.now, p.lambda); err != nil {
		return ending{HypothesisFailed, fmt.Sprintf("hypothesis (7) fails: M is not bounded, as %v", err)}
	}
	p.qp.lineariseAt(p.now)
	sol := p.qp.solve(ctx, qpsolve.Request{Alpha: p.alpha, Multipliers: p.y})
	if end := cancelled(ctx); end.reached() {
		return end
	}
	switch sol.Status {
	case qpsolve.Infeasible:
		return ending{HypothesisFailed, "hypothesis (8) fails: the linearised constraints are inconsistent"}
	case qpsolve.Unbounded:
		return ending{HypothesisFailed, "hypothesis (7) fails: the quadratic subproblem is unbounded"}
	case qpsolve.Stopped:
		return p.stalled("the quadratic subproblem could not be solved")
	}
	p.takeSolution(sol)
	p.unitKnown = false
	if p.solvedWith(p.step.mu) {
		return ending{status: Solved}
	}
	return ending{}
}

// choosePenalty is step 2 and rule (15).
func (p *paper) choosePenalty() {
	norm := p.merit.dualNorm(p.step.mu)
	if p.merit.r == 0 {
		p.merit.r = norm + 1
	}
	if p.opts.Algorithm == 1 {
		return
	}
	if p.descends() && p.sufficient(p.tryUnitStep(), 1) {
		return
	}
	p.merit.r = max(p.merit.r, math.Floor(norm+2))
	if p.unitKnown && !math.IsInf(p.unitStep, 1) {
		p.unitStep = p.merit.at(p.trial)
	}
}

// descends is test (10).
func (p *paper) descends() bool {
	return p.decrease()+p.rounding() >= math.Pow(p.step.squared, 1.5)
}

func (p *paper) tryUnitStep() float64 {
	if !p.unitKnown {
		p.unitStep, p.unitKnown = p.try(1), true
	}
	return p.unitStep
}

// sufficient is the test of (14) and (28), up to the rounding error of θ_r.
func (p *paper) sufficient(theta, rho float64) bool {
	return theta <= p.merit.at(p.now)-rho*p.opts.Gamma*p.decrease()+p.rounding()
}

// search is LS1, or LS2 in Algorithm 3. Where (21) has no solution, v is 0.
func (p *paper) search(ctx context.Context) {
	theta := p.tryUnitStep()
	if p.opts.Algorithm == 3 && p.model.m > 0 && !math.IsInf(theta, 1) && p.correctExactly(ctx) && normInf(p.step.v) > 0 {
		p.step.corrected = true
		theta = p.try(1)
	}
	for rho := 1.0; !p.sufficient(theta, rho) || !p.accept(rho); theta = p.try(rho) {
		if rho *= p.opts.Beta; rho*p.step.length <= epsilon*epsilon+epsilon*normInf(p.now.x) || ctx.Err() != nil {
			p.lost = ctx.Err() == nil
			return
		}
	}
}

// updateAlpha is step 6, with the choices of Theorem 4.2 for exact Hessians.
func (p *paper) updateAlpha() {
	_, newton := p.hessian.(*exactHessian)
	p.dampMultipliers()
	p.step.newMultipliers = newton && p.model.m > 0
	switch rho := p.step.rho; {
	case rho == 1 && newton:
		p.alpha = 0
	case rho == 1:
		p.alpha /= 2
	case rho <= p.opts.Eps3:
		p.alpha += min(max(p.alpha, p.opts.Eps1), p.opts.Eps2)
	}
}

// dampMultipliers is rule (43).
func (p *paper) dampMultipliers() {
	copy(p.y, p.step.mu)
	copy(p.lambda, p.step.mu)
	if size := p.alpha*math.Sqrt(p.step.squared) + floats.Norm(p.step.md, 2); size > 1 {
		floats.Scale(1/(1+size), p.lambda)
	}
}
