package sqp

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/nlp"
)

// Arc is the path x + ρd + ρ²v of the line search (28), and the point on trial there.
type Arc struct {
	state        *State
	trial, spare *nlp.Point
	v            []float64
	failure      error // why the latest trial point was undefined, if it was
}

func newArc(s *State) Arc {
	return Arc{state: s, trial: s.Model.NewPoint(), spare: s.Model.NewPoint(), v: make([]float64, s.Model.N)}
}

func (a *Arc) reset() { a.failure = nil }

// Trial returns the latest point tried. After a move it is the point that was left.
func (a *Arc) Trial() *nlp.Point { return a.trial }

// Bend sets v.
func (a *Arc) Bend(v []float64) {
	copy(a.v, v)
	a.state.Step.Corrected = true
}

// Straighten drops v.
func (a *Arc) Straighten() { a.state.Step.Corrected = false }

// BendExactly sets v so that the arc passes through the solution of (21) at the
// ρ just tried. It reports whether (21) has a solution other than 0.
func (a *Arc) BendExactly(ctx context.Context, rho float64) bool {
	s := a.state
	v := s.QP.correction(ctx, s.Now, a.trial, s.Step.Mu)
	if a.state.Step.Corrected = vector.NormInf(v) > 0; a.state.Step.Corrected {
		floats.ScaleTo(a.v, 1/(rho*rho), v)
	}
	return a.state.Step.Corrected
}

// Try evaluates the point at ρ. It returns θ_r there, or +Inf where the functions are undefined.
func (a *Arc) Try(theta Penalty, rho float64) float64 {
	// A step to a bound must land on it, whatever the rounding of x + d.
	const roundings = 4
	m, d := a.state.Model, a.state.Step.D
	for j, x := range a.state.Now.X {
		move := rho * d[j]
		if a.state.Step.Corrected {
			move += rho * rho * a.v[j]
		}
		switch slack := roundings * vector.Epsilon * math.Abs(move); {
		case x+move-slack <= m.Lower[j]:
			a.trial.X[j] = m.Lower[j]
		case x+move+slack >= m.Upper[j]:
			a.trial.X[j] = m.Upper[j]
		default:
			a.trial.X[j] = x + move
		}
	}
	if a.failure = m.Evaluate(a.trial); a.failure != nil {
		return math.Inf(1)
	}
	return theta.At(a.trial)
}

// TryPoint evaluates a point off the arc, and reports whether the functions are defined there.
func (a *Arc) TryPoint(x []float64) bool {
	copy(a.trial.X, x)
	a.failure = a.state.Model.Evaluate(a.trial)
	return a.failure == nil
}

// TryAnother is Try, after which TakeBack can restore the trial point before it.
func (a *Arc) TryAnother(theta Penalty, rho float64) float64 {
	a.spare, a.trial = a.trial, a.spare
	return a.Try(theta, rho)
}

// TakeBack undoes TryAnother.
func (a *Arc) TakeBack() { a.spare, a.trial, a.failure = a.trial, a.spare, nil }

// Differentiate completes the trial point, and reports whether its derivatives exist.
func (a *Arc) Differentiate() bool {
	a.failure = a.state.Model.Differentiate(a.trial)
	return a.failure == nil
}

// Failure returns why the latest trial point was undefined, or nil.
func (a *Arc) Failure() error { return a.failure }

// Forgive forgets that the trial point was undefined.
func (a *Arc) Forgive() { a.failure = nil }
