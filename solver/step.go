package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/qpsolve"
)

// step is what one pass of the main loop finds.
type step struct {
	d, v []float64 // the direction and its correction
	mu   []float64 // the subproblem's multipliers
	md   []float64 // Md
	cd   []float64 // c + c′d

	alpha     float64 // the α that gave d
	slope     float64 // ∇fᵀd
	curvature float64 // dᵀMd
	length    float64 // the largest |dⱼ|, in the variables' units
	squared   float64 // ‖d‖², in the norm that α penalises
	relaxed   bool    // d violates the linearised rows
	escape    bool    // d leaves a stationary point

	rho            float64
	corrected      bool
	newMultipliers bool // the Hessian's multipliers changed
}

func newStep(m *model) step {
	var st step
	allocate(m.n, &st.d, &st.v, &st.md)
	st.mu, st.cd = make([]float64, m.n+m.m), make([]float64, m.m)
	return st
}

// takeSolution makes the subproblem's solution the step.
func (s *sqp) takeSolution(sol *qpsolve.Solution) {
	copy(s.step.d, sol.D)
	copy(s.step.mu, sol.Multipliers)
	copy(s.qp.workingSet, sol.WorkingSet)
	s.step.alpha, s.step.relaxed, s.step.escape = sol.Alpha, sol.Relaxed, false
	s.measureStep()
}

// measureStep computes the terms of the model along d.
func (s *sqp) measureStep() {
	st := &s.step
	s.qp.mulModel(st.md, st.d)
	s.linearise(st.cd, st.d)
	st.slope, st.curvature = floats.Dot(s.now.g, st.d), floats.Dot(st.md, st.d)
	st.length, st.squared = s.qp.measure(st.d)
	st.rho, st.corrected, st.newMultipliers = 0, false, false
}

// linearise sets dst to c + c′d.
func (s *sqp) linearise(dst, d []float64) {
	s.now.jac.Mul(dst, d)
	floats.Add(dst, s.now.c)
}

// decrease returns Δ_r(x, d) of §2, the drop in the linearised penalty function.
func (s *sqp) decrease() float64 {
	drop := s.merit.violation(s.now.c)
	if s.opts.Rules != Paper {
		drop -= s.merit.violation(s.step.cd)
	}
	return s.merit.r*drop - s.step.slope
}

// rounding estimates the rounding error of θ_r at the current point.
func (s *sqp) rounding() float64 { return s.merit.rounding(s.now, s.gauge.rowSlope) }

// try evaluates the trial point x + ρd, or x + ρd + ρ²v if the step is
// corrected. It returns θ_r there, or +Inf where the functions are undefined.
func (s *sqp) try(rho float64) float64 {
	m, st := s.model, &s.step
	for j, x := range s.now.x {
		move := rho * st.d[j]
		if st.corrected {
			move += rho * rho * st.v[j]
		}
		// A step to a bound must land on it, whatever the rounding of x + d.
		switch slack := 4 * epsilon * math.Abs(move); {
		case x+move-slack <= m.lower[j]:
			s.trial.x[j] = m.lower[j]
		case x+move+slack >= m.upper[j]:
			s.trial.x[j] = m.upper[j]
		default:
			s.trial.x[j] = x + move
		}
	}
	if s.failure = m.evaluate(s.trial); s.failure != nil {
		return math.Inf(1)
	}
	return s.merit.at(s.trial)
}

// accept takes the trial point at step ρ, if its derivatives exist.
func (s *sqp) accept(rho float64) bool {
	if s.failure = s.model.differentiate(s.trial); s.failure != nil {
		return false
	}
	s.step.rho = rho
	return true
}
