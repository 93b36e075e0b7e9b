// Package paper follows Algorithms 1-3 to the letter, and stops where one of their hypotheses fails.
package paper

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/qp"
	"github.com/sqppen/sqppen/internal/sqp"
)

// Rules are the paper's.
type Rules struct {
	s     *sqp.State
	alpha float64
	theta sqp.Penalty
	// The paper's numbers have no units. These give them some, and are all 1 under [Rules.Begin].
	weights   []float64 // of the rows
	objective float64
	units     []float64 // of the variables
	// raise says that an unbounded subproblem raises α, as a null step does.
	raise  bool
	lambda []float64 // the Hessian's multipliers, of (43)

	unit unitStep
	lost bool // the last line search found no step
}

// unitStep says what is known of x + d.
type unitStep struct{ tried, defined bool }

// New returns the rules for a state.
func New(s *sqp.State) *Rules {
	return &Rules{s: s, weights: slices.Repeat([]float64{1}, s.Model.M), lambda: make([]float64, len(s.Y))}
}

// Begin takes α₀, r and the multipliers as they are given.
func (p *Rules) Begin() {
	p.alpha, p.theta, p.objective, p.lost = p.s.Settings.Alpha0, p.s.NewPenalty(p.weights), 1, false
	copy(p.lambda, p.s.Y)
}

// TakeOver goes on from where other rules have left the state, with the
// present units and the given weights of the rows, all of which then stay fixed.
func (p *Rules) TakeOver(weights []float64) {
	p.Begin()
	copy(p.weights, weights)
	p.units = append(p.units[:0], p.s.Scales.Units...)
	p.s.QP.MeasureIn(p.units)
	p.objective, p.raise = p.s.ObjectiveScale(), true
	p.alpha = p.objective * p.s.Settings.Eps1
}

func failed(why string) sqp.Stop { return sqp.Stop{Reason: sqp.Hypothesis, Detail: why} }

// conclude stops at small residuals, and where the iterates cannot go on.
func (p *Rules) conclude() sqp.Stop {
	const infinite = 1e20 // as in bounds
	switch s := p.s; {
	case s.Optimal():
		return sqp.Stop{Reason: sqp.FirstOrder}
	case vector.NormInf(s.Now.X) > infinite:
		return failed("hypothesis (7) fails: x is not bounded")
	case p.lost:
		return sqp.Stop{Reason: sqp.NoStep, Detail: "the line search found no step"}
	}
	return sqp.Stop{}
}

// R returns r.
func (p *Rules) R() float64 { return p.theta.R() }

// Direction is step 1.
func (p *Rules) Direction(ctx context.Context) sqp.Stop {
	s := p.s
	if stop := p.conclude(); stop.Reached() {
		return stop
	}
	if err := s.Hessian.Refresh(s.Now, p.lambda); err != nil {
		return failed(fmt.Sprintf("hypothesis (7) fails: M is not bounded, as %v", err))
	}
	s.QP.LineariseAt(s.Now)
	sol := s.QP.Solve(ctx, qp.Request{Alpha: p.alpha, Multipliers: s.Y})
	for p.raise && (sol.Status == qp.Unbounded || sol.Status == qp.Stopped) && p.alpha < p.objective/vector.Epsilon && ctx.Err() == nil {
		p.alpha = 2*p.alpha + p.objective*s.Settings.Eps1
		sol = s.QP.Solve(ctx, qp.Request{Alpha: p.alpha, Multipliers: s.Y})
	}
	if ctx.Err() != nil {
		return sqp.Stop{Reason: sqp.Cancelled}
	}
	switch sol.Status {
	case qp.Infeasible:
		return failed("hypothesis (8) fails: the linearised constraints are inconsistent")
	case qp.Unbounded:
		return failed("hypothesis (7) fails: the quadratic subproblem is unbounded")
	case qp.Stopped:
		return sqp.Stop{Reason: sqp.NoStep, Detail: "the quadratic subproblem could not be solved"}
	}
	s.TakeSolution(sol)
	p.unit = unitStep{}
	if s.AdoptIfOptimal(s.Step.Mu) {
		return sqp.Stop{Reason: sqp.FirstOrder}
	}
	return sqp.Stop{}
}

// ChoosePenalty is step 2 and rule (15).
func (p *Rules) ChoosePenalty() {
	norm := p.theta.DualNorm(p.s.Step.Mu) / p.objective
	if p.R() == 0 {
		p.theta = p.theta.WithR(p.objective * (norm + 1))
	}
	if p.s.Settings.Algorithm == 1 || p.Descends() && p.sufficient(p.tryUnitStep(), 1) {
		return
	}
	p.theta = p.theta.WithR(max(p.R(), p.objective*math.Floor(norm+2)))
}

// decrease returns Δ_r(x, d) of §2.
func (p *Rules) decrease() float64 { return p.R()*p.theta.Violation(p.s.Now.C) - p.s.Step.Slope }

// Descends is test (10).
func (p *Rules) Descends() bool {
	return p.decrease()+p.theta.Rounding() >= p.objective*math.Pow(p.s.Step.Squared, 1.5)
}

// tryUnitStep returns θ_r(x + d), for which it evaluates the functions once a pass.
func (p *Rules) tryUnitStep() float64 {
	if !p.unit.tried {
		p.unit = unitStep{tried: true, defined: !math.IsInf(p.s.Arc.Try(p.theta, 1), 1)}
	}
	if !p.unit.defined {
		return math.Inf(1)
	}
	return p.theta.At(p.s.Arc.Trial())
}

// sufficient is the test of (14) and (28), up to the rounding error of θ_r.
func (p *Rules) sufficient(value, rho float64) bool {
	return value <= p.theta.At(p.s.Now)-rho*p.s.Settings.Gamma*p.decrease()+p.theta.Rounding()
}

// Search is LS1, or LS2 in Algorithm 3. Where (21) has no solution, v is 0.
func (p *Rules) Search(ctx context.Context) float64 {
	s, value := p.s, p.tryUnitStep()
	if s.Settings.Algorithm == 3 && s.Model.M > 0 && p.unit.defined && s.Arc.BendExactly(ctx, 1) {
		value = s.Arc.Try(p.theta, 1)
	}
	shortest := vector.Epsilon*vector.Epsilon + vector.Epsilon*vector.NormInf(s.Now.X)
	rho := 1.0
	for ; !p.sufficient(value, rho) || !s.Arc.Differentiate(); value = s.Arc.Try(p.theta, rho) {
		if rho *= s.Settings.Beta; rho*s.Step.Length <= shortest || ctx.Err() != nil {
			p.lost = ctx.Err() == nil
			return 0
		}
	}
	return rho
}

// Update is step 6, with the choices of Theorem 4.2 for exact Hessians.
func (p *Rules) Update(rho float64) bool {
	settings, newton := &p.s.Settings, p.s.Hessian.Exact()
	p.dampMultipliers()
	switch {
	case rho == 1 && newton:
		p.alpha = 0
	case rho == 1:
		p.alpha /= 2
	case rho <= settings.Eps3:
		p.alpha += min(max(p.alpha, p.objective*settings.Eps1), p.objective*settings.Eps2)
	}
	return newton && p.s.Model.M > 0
}

// dampMultipliers is rule (43).
func (p *Rules) dampMultipliers() {
	st := &p.s.Step
	copy(p.s.Y, st.Mu)
	copy(p.lambda, st.Mu)
	if p.units != nil {
		floats.Mul(st.MD, p.units)
	}
	if size := (p.alpha*math.Sqrt(st.Squared) + floats.Norm(st.MD, 2)) / p.objective; size > 1 {
		floats.Scale(1/(1+size), p.lambda)
	}
}
