package solve

import (
	"math"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/sqp"
)

// progress follows one run, from a start to the next restart.
type progress struct {
	passes, nulls int // all passes, and the null steps in a row

	best         float64 // the least residual
	f, violation float64 // when they last showed progress
	idle         int     // iterations since any of the three did
	acceptable   int     // iterations at acceptable points
	halved       float64 // the residual when it last halved
	sinceHalving int

	least    float64 // the violation when it last halved
	relaxed  int     // relaxed steps since
	diverged int     // passes in a row beyond all measure
}

// patience is the number of passes without progress after which none is expected.
const patience = 15

func newProgress() progress {
	return progress{best: math.Inf(1), least: math.Inf(1), halved: math.Inf(1)}
}

// note takes in a pass. Once the solve has been at an acceptable point, only a plain drop in f is progress.
// A pass with τ > 0, or one that leaves a stationary point, starts the count again.
func (p *progress) note(s *sqp.State, theta sqp.Penalty, diverged, wasAcceptable bool) {
	const clearlyLess, rounding, feasibleDrop, plainDrop = 0.7, 1e-11, 1e-10, 1e-6
	beyond := p.diverged + 1
	if s.Step.Escape || s.Step.Tau > 0 {
		*p = newProgress()
	}
	if p.diverged = 0; diverged {
		p.diverged = beyond
	}
	if p.passes, p.sinceHalving = p.passes+1, p.sinceHalving+1; s.Residuals.Worst() < p.halved/2 {
		p.halved, p.sinceHalving = s.Residuals.Worst(), 0
	}
	if s.Step.Tau > 0 {
		return
	} else if p.nulls++; s.Step.Rho == 0 {
		return
	}
	f, violation, advanced := s.Now.F, theta.Total(s.Now.C), math.IsInf(p.best, 1)
	switch {
	case wasAcceptable:
		advanced = advanced || f < p.f-plainDrop*math.Abs(p.f)
	case s.Feasible() && p.violation <= violation+s.Settings.Tol:
		advanced = advanced || f < p.f-feasibleDrop*math.Abs(p.f)
	default:
		advanced = advanced || math.Abs(f-p.f) > rounding*math.Abs(p.f) || math.Abs(violation-p.violation) > rounding*(1+violation)
	}
	if p.nulls, p.idle = 0, p.idle+1; advanced {
		p.f, p.violation, p.idle = f, violation, 0
	}
	if residual := s.Residuals.Worst(); residual < clearlyLess*p.best {
		p.best, p.idle = residual, 0
	}
	if s.Test.Acceptable(s.Residuals) {
		p.acceptable++
	}
	if s.Step.Relaxed {
		p.relaxed++
	}
	if violation < p.least/2 || !s.Step.Relaxed && s.NearlyFeasible() {
		p.least, p.relaxed = violation, 0
	}
}

// stuck reports whether the run has stopped getting anywhere.
func (p *progress) stuck(s *sqp.State) bool {
	// Sixty null steps shorten d by 36 digits. A minimiser of the violation is found in fewer relaxed steps than that.
	// A fit in tiny units, whose residuals are small throughout, ends in fewer iterations than lingering.
	const most, lingering = 60, 300
	if p.nulls > 0 {
		return p.nulls > most || p.nulls > patience && belowLastBits(s.Now.X, s.Step.D)
	}
	return p.idle > patience || p.relaxed > most || p.acceptable > lingering
}

// slow reports whether a run has long been on its way to an acceptable point.
func (p *progress) slow() bool {
	const long = 50 // passes; several times what most solves take
	return p.passes > long && p.acceptable == 0 && p.diverged == 0
}

// belowLastBits reports whether adding d to x changes it only in its last bits.
func belowLastBits(x, d []float64) bool {
	for j, dj := range d {
		if math.Abs(dj) > 4*vector.Epsilon*math.Abs(x[j]) {
			return false
		}
	}
	return true
}

// ranAway reports whether the iterates have diverged for longer than Newton's
// method takes to reach an optimum that is merely huge, or are about to overflow.
func (p *progress) ranAway(x []float64) bool {
	const furthest = 1e50 // its sixth power is finite
	return p.diverged > 2*patience || p.diverged > 0 && vector.NormInf(x) > furthest
}
