package sqp

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/nlp"
	"github.com/sqppen/sqppen/internal/qp"
)

// Step is a direction d with the terms of the model along it.
type Step struct {
	D  []float64
	Mu []float64 // the subproblem's multipliers
	MD []float64 // Md
	CD []float64 // c + c′d

	Alpha     float64 // the α that gave d
	Slope     float64 // ∇fᵀd
	Curvature float64 // dᵀMd
	Length    float64 // the largest |dⱼ|, in the variables' units
	Squared   float64 // ‖d‖², in the norm that α penalises
	Relaxed   bool    // d violates the linearised rows
	Escape    bool    // d leaves a stationary point, and solves no subproblem

	Tau, R, Rho float64 // the pass's τ, r and ρ
	Corrected   bool    // the move had a correction v
}

func newStep(m *nlp.Model) Step {
	st := Step{Mu: make([]float64, m.N+m.M), CD: make([]float64, m.M)}
	vector.Allocate(m.N, &st.D, &st.MD)
	return st
}

func (st *Step) reset() { *st = Step{D: st.D, Mu: st.Mu, MD: st.MD, CD: st.CD} }

// TakeSolution makes the subproblem's solution the step.
func (s *State) TakeSolution(sol *qp.Solution) {
	copy(s.QP.workingSet, sol.WorkingSet)
	s.Step.Alpha, s.Step.Tau, s.Step.Relaxed, s.Step.Escape = sol.Alpha, 0, sol.Relaxed, false
	s.TakeDirection(sol.D, sol.Multipliers)
}

// TakeInterior makes d the step, as one that keeps x inside its bounds. The stepper holds its other terms.
func (s *State) TakeInterior(d []float64, alpha, tau float64, relaxed bool) {
	st := &s.Step
	copy(st.D, d)
	st.Alpha, st.Tau, st.Relaxed, st.Escape, st.Corrected = alpha, tau, relaxed, false, false
	st.Slope = floats.Dot(s.Now.G, d)
	st.Length, st.Squared = s.QP.Measure(d)
}

// TakeDirection makes d the step, with the multipliers mu.
func (s *State) TakeDirection(d, mu []float64) {
	st := &s.Step
	copy(st.D, d)
	copy(st.Mu, mu)
	s.Hessian.Matrix().Mul(st.MD, st.D)
	s.Linearise(st.CD, st.D)
	st.Slope, st.Curvature = floats.Dot(s.Now.G, st.D), floats.Dot(st.MD, st.D)
	st.Length, st.Squared = s.QP.Measure(st.D)
	s.Arc.Straighten()
}

// Linearise sets dst to c + c′d.
func (s *State) Linearise(dst, d []float64) {
	s.Now.Jac.Mul(dst, d)
	floats.Add(dst, s.Now.C)
}
