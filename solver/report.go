package solver

import "gonum.org/v1/gonum/floats"

// recorder holds the record that the callback receives.
type recorder struct {
	Iteration
	d        []float64
	mulModel func(dst, v []float64)
}

func (s *sqp) newRecorder() *recorder {
	m, r := s.model, &recorder{}
	allocate(len(m.x), &r.X, &r.Z, &r.d)
	r.Y = make([]float64, len(m.source.RowLower))
	in, out := make([]float64, m.n), make([]float64, m.n)
	r.mulModel = func(dst, v []float64) {
		for k, j := range m.vars {
			in[k] = v[j]
		}
		s.qp.mulModel(out, in)
		clear(dst)
		for k, j := range m.vars {
			dst[j] = out[k]
		}
	}
	return r
}

// report hands the start, or the pass that just ended, to the callback.
func (s *sqp) report() {
	if s.opts.Callback == nil {
		return
	}
	m, st := s.model, &s.step
	if s.record == nil {
		s.record = s.newRecorder()
	} else {
		r := s.record
		for k, j := range m.vars {
			r.d[j] = st.d[k]
		}
		r.D, r.StepNorm, r.MulModel = r.d, floats.Norm(st.d, 2), r.mulModel
		r.Rho, r.Alpha, r.R = st.rho, st.alpha, s.merit.r
		r.Null, r.Corrected, r.Elastic, r.Curvature = st.rho == 0, st.corrected && st.rho > 0, st.relaxed, st.escape
	}
	r := s.record
	s.counts.Factorizations = s.qp.solver.Factorizations()
	r.Counts, r.Objective, r.Residuals = s.counts, s.now.sourceF, s.residuals
	copy(r.X, m.expand(s.now.x))
	m.restoreMultipliers(r.Y, r.Z, s.now, s.y)
	s.opts.Callback(&r.Iteration)
}
