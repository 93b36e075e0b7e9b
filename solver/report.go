package solver

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// recorder holds the record that the callback receives.
type recorder struct {
	record   Iteration
	d        []float64
	mulModel func(dst, v []float64)
}

func (s *Solver) newRecorder() *recorder {
	m, matrix, r := s.state.Model, s.state.Hessian.Matrix(), &recorder{}
	vector.Allocate(len(s.problem.X0), &r.record.X, &r.record.Z, &r.d)
	r.record.Y = make([]float64, len(s.problem.RowLower))
	in, out := make([]float64, m.N), make([]float64, m.N)
	r.mulModel = func(dst, v []float64) {
		m.Reduce(in, v)
		matrix.Mul(out, in)
		m.ExpandStep(dst, out)
	}
	return r
}

// report hands the start, or the pass that just ended, to the callback.
func (s *Solver) report() {
	if s.opts.Callback == nil {
		return
	}
	if s.record == nil {
		s.record = s.newRecorder()
	}
	state, r := s.state, &s.record.record
	*r = Iteration{X: r.X, Y: r.Y, Z: r.Z, Counts: s.counts(), Objective: state.Now.SourceF, Residuals: relative(state.Residuals)}
	copy(r.X, state.Model.Expand(state.Now.X))
	state.Model.RestoreMultipliers(r.Y, r.Z, state.Now, state.Y)
	if st := &state.Step; r.Counts.Iterations+r.Counts.NullSteps > 0 {
		state.Model.ExpandStep(s.record.d, st.D)
		r.D, r.StepNorm, r.MulModel = s.record.d, floats.Norm(st.D, 2), s.record.mulModel
		r.Rho, r.Alpha, r.R, r.Tau, r.Interior = st.Rho, st.Alpha, st.R, st.Tau, st.Tau > 0
		r.Null, r.Corrected, r.Elastic, r.Curvature = st.Rho == 0, st.Corrected && st.Rho > 0, st.Relaxed, st.Escape
	}
	s.opts.Callback(r)
}
