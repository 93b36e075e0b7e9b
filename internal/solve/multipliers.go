package solve

import (
	"math"

	"github.com/sqppen/sqppen/internal/sqp"
)

// multipliers follows the size of a solve's multipliers.
type multipliers struct {
	norm, terms growth
	// unbounded says that they have grown as they do towards a point where none exist, and have not settled since.
	unbounded bool
	// dependent says that the equations' terms in the Lagrangian's gradient are growing too, and so cancel one another.
	dependent bool
}

// note takes in a pass. Only a move at τ = 0 that meets its linearised rows tells anything.
func (w *multipliers) note(s *sqp.State, theta sqp.Penalty) {
	const converged = 0.01 // a relative change
	if st := &s.Step; st.Rho == 0 || st.Tau > 0 || st.Relaxed || s.Scales.Peak == 0 {
		w.dependent = false
		return
	}
	m, scale, terms := s.Model, max(s.Scales.Peak, s.ObjectiveScale()), 0.0
	for i, slope := range s.Scales.RowSlope {
		if k := m.N + i; m.Lower[k] == m.Upper[k] {
			terms = max(terms, math.Abs(s.Y[k])*slope)
		}
	}
	size := theta.DualNorm(s.Y) / scale
	settled := math.Abs(size-w.norm.last) < converged*size && s.Step.Alpha == 0
	w.unbounded, w.dependent = w.norm.note(size) || w.unbounded && !settled, w.terms.note(terms/scale)
}

// growth follows a size beside the objective's.
type growth struct {
	last   float64
	passes int // in a row in which it grew
}

// note takes in the size after a pass, and reports whether it is huge and still growing.
func (g *growth) note(size float64) bool {
	const plainly, passes, huge = 1.2, 4, 1e3 // a regular solution's multipliers may be as large, but settle
	if g.passes++; size <= plainly*g.last {
		g.passes = 0
	}
	g.last = size
	return g.passes >= passes && size > huge
}
