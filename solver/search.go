package solver

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/knob"
)

var (
	memoryK = int(knob.F("NONMONO", 3))
	minRho  = knob.F("MINRHO", 0.2)
	socMax  = int(knob.F("SOC", 3))
	extrap  = knob.F("EXTRAP", 1.15)
)

// history holds the objective and the violation of the last few iterates.
type history struct {
	f, violation [20]float64
	count        int
}

func (h *history) clear() { h.count = 0 }

func (h *history) push(f, violation float64) {
	h.f[h.count%memoryK], h.violation[h.count%memoryK] = f, violation
	h.count++
}

// highest returns the largest θ_r among them.
func (h *history) highest(r float64) float64 {
	theta := math.Inf(-1)
	for i := range min(h.count, memoryK) {
		theta = max(theta, h.f[i]+r*h.violation[i])
	}
	return theta
}

// goal is what a trial point must achieve.
type goal struct {
	theta     float64 // θ_r at the current point
	reference float64 // what the unit step is compared with
	delta     float64
	rounding  float64
}

func (p *practical) meets(g goal, theta, rho float64) bool {
	reference := g.theta
	if rho == 1 || nmAll > 0 {
		reference = g.reference
	}
	if v := p.merit.violation(p.trial.c); funnelK > 0 && rho == 1 && !math.IsInf(theta, 1) && !p.step.relaxed && v < p.funnel && theta > reference {
		gain := -p.step.slope - p.step.curvature/2
		v0 := p.merit.violation(p.now.c)
		if gain > 0 && p.trial.f < p.now.f-0.1*gain || v < 0.5*v0 {
			p.used = true
			return true
		}
	}
	return theta <= reference-p.opts.Gamma*rho*g.delta+g.rounding && p.merit.violation(p.trial.c) <= p.ceiling
}

var funnelK = knob.F("FUNNEL", 0)
var minRhoBig = knob.F("MINRHOBIG", 0.05)
var nmAll = knob.F("NMALL", 0)

// search is LS1 or LS2. It computes the correction only if the unit step fails,
// and gives up for a null step rather than crawl along a bad direction.
func (p *practical) search(ctx context.Context) {
	if p.escaping {
		p.step.rho, p.ratio = p.escapeRho, 1.5
		return
	}
	st := &p.step
	if p.nulls == 0 || p.history.count == 0 {
		p.history.push(p.now.f, p.merit.violation(p.now.c))
	}
	g := goal{p.merit.at(p.now), p.history.highest(p.merit.r), max(p.predicted(), 0), p.merit.rounding(p.now, p.gauge.rowSlope)}
	if p.used {
		p.funnel *= 0.7
		p.used = false
	}
	theta := p.try(1)
	if (!p.meets(g, theta, 1) || theta > g.theta+g.rounding) && p.opts.Algorithm == 3 {
		theta = p.correct(ctx, g, theta)
	}
	p.ratio = 1
	if model := p.decrease() - st.curvature/2; model > 100*g.rounding {
		p.ratio = (g.theta - theta) / model
	}
	if p.meets(g, theta, 1) {
		if rho := p.extend(g, theta); p.accept(rho) {
			return
		}
	} else if p.lostInRounding(g, theta) {
		return
	}
	slope := p.decrease()
	for rho := 1.0; slope > 0 && ctx.Err() == nil; {
		// The minimiser of the parabola through the values, kept within (0.1, β) of the last ρ.
		fit := slope * rho * rho / (2 * (theta - g.theta + slope*rho))
		if rho = min(max(fit, 0.1*rho), p.opts.Beta*rho); rho < minRho && p.small() || rho < minRhoBig {
			return
		}
		g.delta = slope
		if theta = p.try(rho); p.meets(g, theta, rho) && p.accept(rho) {
			return
		}
	}
}

// extend tries steps beyond 1 when θ_r fell by more than predicted.
func (p *practical) extend(g goal, theta float64) float64 {
	st := &p.step
	if p.slow++; p.ratio < extrap {
		p.slow = 0
	}
	held := heldK > 0 && st.alpha > 0 && p.ratio > 0.75 && st.length < p.radius/2 && st.slope < -2*max(st.curvature, 0) && p.model.m == 0 && !p.small()
	if p.slow < slowK && !held || st.corrected || st.relaxed {
		return 1
	}
	rho := 1.0
	for rho < 100 {
		f := p.trial.f
		_ = f
		p.spare, p.trial = p.trial, p.spare
		next := p.try(rho * extK)
		if !(next < theta-g.rounding) || p.merit.violation(p.trial.c) > max(p.merit.violation(p.spare.c), p.opts.Tol) {
			p.spare, p.trial = p.trial, p.spare
			p.failure = nil
			break
		}
		rho, theta = rho*extK, next
	}
	return rho
}

var slowK = knob.F("SLOWK", 2)
var heldK = knob.F("HELD", 1)
var extK = knob.F("EXTK", 2)

// correct bends the step by v, so that it follows the rows' curvature. It
// repeats that while it pays, and returns θ_r at the trial point that it leaves.
func (p *practical) correct(ctx context.Context, g goal, theta float64) float64 {
	st := &p.step
	if math.IsInf(theta, 1) || p.model.m == 0 {
		return theta
	}
	clear(st.v)
	for range socMax {
		// What the linearisation missed at the trial point.
		floats.SubTo(p.move, p.trial.x, p.now.x)
		p.linearise(p.shift, p.move)
		floats.SubTo(p.shift, p.trial.c, p.shift)
		missed := 0.0
		for i, shift := range p.shift {
			missed += p.merit.weights[i] * math.Abs(shift)
		}
		if p.merit.r*missed < 0.1*(theta-g.theta) {
			break // the objective is to blame
		}
		copy(p.move, st.v)
		found := p.qp.solver.Correct(ctx, st.v, p.shift)
		if length, _ := p.qp.measure(st.v); !found || !(length <= socLen*st.length) {
			copy(st.v, p.move)
			break
		}
		was := st.corrected
		st.corrected = true
		p.spare, p.trial = p.trial, p.spare
		next := p.try(1)
		if !(next < theta) {
			p.spare, p.trial = p.trial, p.spare
			copy(st.v, p.move)
			st.corrected = was
			break
		}
		if theta = next; theta < g.theta && p.meets(g, theta, 1) {
			break
		}
	}
	return theta
}

var socLen = knob.F("SOCLEN", 1)

// lostInRounding accepts a unit step that θ_r is too coarse to judge, if it
// brings the residuals down.
func (p *practical) lostInRounding(g goal, theta float64) bool {
	// Sums that cancel make θ_r far noisier than its size suggests.
	noise := max(1e6*g.rounding, 1e-12*p.gauge.objectiveFloor())
	if g.delta > noise || theta > g.theta+noise || !p.accept(1) {
		return false
	}
	copy(p.best.scratch, p.step.mu)
	if p.gauge.residuals(p.trial, p.best.scratch).worst() < p.residuals.worst() {
		p.ratio = 1
		return true
	}
	p.step.rho = 0
	return false
}
