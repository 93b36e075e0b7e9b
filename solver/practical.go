package solver

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/knob"
	"github.com/sqppen/sqppen/qpsolve"
)

// practical fills in what the paper leaves open. Near a regular solution none
// of its safeguards acts, and it is the Newton method of Theorem 4.2.
type practical struct {
	*sqp

	// radius is the length of step, in the variables' units, over which the
	// model has earned trust. α is chosen to keep d about that short.
	radius float64
	// price is what the subproblem last charged for violating a linearised row.
	price  float64
	prices []float64
	// restoring is the shortest step towards feasibility, once it is needed.
	restoring restoration
	// exactModel says that the last step found θ_r just as predicted.
	exactModel bool

	history      history
	ceiling      float64 // no iterate may have a larger violation
	ratio        float64 // the last step's actual over predicted decrease
	ample        bool
	slow         float64
	lastResidual float64
	used         bool
	cuts         float64
	funnel       float64
	nulls        int // null steps in a row
	progress     progress
	// escaping says that the step already holds a way out of a stationary point.
	escaping bool
	// verified says that the last subproblem had positive curvature without α.
	verified  bool
	shift     []float64
	move      []float64
	spare     *point
	escapeRho float64
}

var radius0 = knob.F("RADIUS0", 1)

func newPractical(s *sqp) *practical {
	p := &practical{sqp: s, radius: radius0, move: make([]float64, s.model.n), spare: s.model.newPoint()}
	allocate(s.model.m, &p.prices, &p.shift)
	s.qp.Units = s.gauge.units
	for i := range s.merit.weights {
		s.merit.weights[i] = p.rowWeight(i, s.gauge.rowPeak[i])
	}
	p.resetCeiling()
	return p
}

var ceilK = knob.F("CEIL", 10)
var weightMode = knob.F("WEIGHT", 1)
var renew = knob.F("RENEW", 100)

func (p *practical) resetCeiling() {
	p.ceiling = ceilK * max(p.merit.violation(p.now.c), math.Sqrt(float64(p.model.m)))
	p.funnel = funnelK * p.ceiling
}

// rowWeight returns the weight in θ_r of row i, which has the given slope.
func (p *practical) rowWeight(i int, slope float64) float64 {
	if given := p.model.source.Scaling.Rows; len(given) > 0 && given[p.model.rows[i]] > 0 {
		return given[p.model.rows[i]]
	}
	if slope < 1e-100 || weightMode == 0 {
		return 1
	}
	return min(max(slope, 1/band), band) / slope
}

// renewWeights rescales each row whose slope has changed by orders of magnitude.
func (p *practical) renewWeights() {
	renewed := false
	for i, slope := range p.gauge.rowSlope {
		// A violated row that is going flat keeps its weight: that is how a
		// minimiser of the violation looks.
		slope = max(slope, min(p.model.violation(i, p.now.c[i]), 1/p.merit.weights[i]), floorOf(p.gauge.rowPeak[i]))
		weight := p.rowWeight(i, slope)
		if change := weight / p.merit.weights[i]; change > renew || change < 1/renew {
			p.merit.weights[i], renewed = weight, true
		}
	}
	if renewed {
		p.history.clear()
		p.resetCeiling()
	}
}

// objectiveScale is the change in f over a step of one unit.
func (p *practical) objectiveScale() float64 {
	if given := p.model.source.Scaling.Objective; given > 0 {
		return 1 / given
	}
	if p.gauge.peak == 0 {
		return 1
	}
	if p.counts.Iterations == 0 {
		return max(p.gauge.slope, p.gauge.peak)
	}
	return max(p.gauge.slope, objFloor*p.gauge.objectiveFloor())
}

var rMargin = knob.F("RMARGIN", 1.5)
var rDecay = knob.F("RDECAY", 0.1)
var rMode = knob.F("RMODE", 1)

// choosePenalty replaces (15). As there, r exceeds ‖μ‖*, but it moves by
// factors and comes down again when the multipliers do.
func (p *practical) choosePenalty() {
	st, r := &p.step, p.merit.r
	switch {
	case p.escaping:
		return
	case p.opts.Algorithm == 1 && r > 0:
		return
	case p.opts.Algorithm == 1:
		p.merit.r = p.price
		return
	case st.relaxed:
		p.merit.r = p.price
		return
	}
	needed := rMargin * p.merit.dualNorm(st.mu)
	if v := p.merit.violation(p.now.c) - p.merit.violation(st.cd); v > 0 && rMode == 1 {
		needed = max(needed*rMin, min(needed, rMargin*(st.slope+max(st.curvature+st.alpha*st.squared, 0)/2)/v))
	}
	p.merit.r = max(needed, rDecay*r, 1e-6*p.objectiveScale())
}

var rMin = knob.F("RMIN", 0.1)

// descends replaces (10), which depends on the units of x, by asking that the
// model predicts a decrease, or at least no rise that rounding does not explain.
func (p *practical) descends() bool {
	return p.escaping || p.predicted() > -p.merit.rounding(p.now, p.gauge.rowSlope) || p.step.length < 1e-8
}

// predicted is Δ, plus what negative curvature along d adds to it.
func (p *practical) predicted() float64 {
	return p.decrease() - min(p.step.curvature, 0)/2
}

var grow = knob.F("GROW", 2)
var growExact = knob.F("GROWX", 5)
var cutK = knob.F("CUTK", 1)
var yMode = knob.F("YMODE", 1)

// updateAlpha replaces the additive steps of step 6. It moves the radius by
// factors, and the next subproblem finds the α that goes with it.
func (p *practical) updateAlpha() {
	st := &p.step
	p.exactModel = st.rho >= 1 && math.Abs(p.ratio-1) < 1e-6
	p.verified = st.alpha == 0 && !st.escape && st.length < 1e-3
	if p.cuts++; st.rho >= 1 {
		p.cuts = max(0, min(p.cuts-1, cutMem)-1)
	}
	taken := st.rho * st.length
	switch {
	case st.rho == 0:
		p.nulls++
		p.radius = min(p.radius*nullKeep, st.length*nullCut)
		p.alpha = st.alpha
		return
	case st.rho < 1:
		p.radius = cutK * taken
		p.alpha = st.alpha
	case math.Abs(p.ratio-1) < 0.02:
		p.radius = max(p.radius, growExact*taken)
		p.alpha = st.alpha / growExact / 2
	case p.ratio > 0.5:
		p.radius = max(p.radius, grow*taken)
		p.alpha = st.alpha / grow / 2
	case p.ratio < 0.1:
		p.radius = taken * poorK
		p.alpha = st.alpha
	default:
		p.radius = max(p.radius, taken)
		p.alpha = st.alpha / 2
	}
	if st.rho >= 1 && p.alpha*st.squared < 0.1*st.curvature {
		p.alpha = 0
	}
	p.nulls, p.escaping = 0, false
	if st.escape {
		p.alpha = 0
		return
	}
	share := min(st.rho, 1)
	if yMode == 1 {
		share = 1
	}
	floats.Scale(1-share, p.y)
	damp := 1.0
	if dampK > 0 && !st.relaxed && st.alpha > 0 {
		if size := st.alpha * st.length / (dampK * p.objectiveScale()); size > 1 {
			damp = 1 / size
		}
	}
	floats.AddScaled(p.y, share*damp, st.mu)
}

var objFloor = knob.F("OBJFLOOR", 1e-2)
var dampK = knob.F("DAMPK", 1)
var band = knob.F("BAND", 10)
var nullKeep = knob.F("NULLKEEP", 1)
var nullCut = knob.F("NULLCUT", 0.25)
var cutMem = knob.F("CUTMEM", 0)
var poorK = knob.F("POOR", 1)

// progress notices when a solve has stopped getting anywhere.
type progress struct {
	residual, f, violation float64
	idle                   int // passes since any of them improved
	restarts               int
}

func (p *practical) stuck() bool {
	g := &p.progress
	residual, violation := p.residuals.worst(), p.merit.violation(p.now.c)
	const noticeable = 1e-11
	moved := math.Abs(p.now.f-g.f) > noticeable*math.Abs(g.f) || math.Abs(violation-g.violation) > noticeable*(1+violation)
	if g.idle++; residual < 0.9*g.residual || g.residual == 0 || moved {
		g.residual, g.f, g.violation, g.idle = residual, p.now.f, violation, 0
	}
	return g.idle > 15
}

// multipliersLag reports whether x has settled at a feasible point while the
// residuals have not, as when the multipliers grow without bound.
func (p *practical) multipliersLag() bool {
	lagging := p.residuals.worst() > 0.3*p.lastResidual && p.step.rho > 0 && p.step.length < 1e-4
	p.lastResidual = p.residuals.worst()
	return p.model.m > 0 && p.residuals.Feasibility <= p.opts.Tol && (lagging || p.gauge.slope == 0)
}

// fitMultipliers returns the multipliers that best balance ∇f at x: those of
// the subproblem with M = 0 and with x counted as feasible.
func (p *practical) fitMultipliers(ctx context.Context) []float64 {
	q := p.qp
	if p.gauge.slope == 0 {
		return nil
	}
	q.lineariseAt(p.now)
	for k, lower := range q.Lower {
		q.Lower[k], q.Upper[k] = min(lower, 0), max(q.Upper[k], 0)
		if p.model.lower[k] == p.model.upper[k] {
			q.Lower[k], q.Upper[k] = 0, 0
		}
	}
	return q.solveWithoutModel(ctx, qpsolve.Request{Alpha: p.gauge.slope, Multipliers: p.y}).Multipliers
}

func (p *practical) conclude(ctx context.Context) ending {
	switch {
	case p.residuals.worst() <= p.opts.Tol || p.multipliersLag() && p.solvedWith(p.fitMultipliers(ctx)):
		return p.solvedUnlessSaddle(ctx)
	case p.unbounded():
		return ending{status: Unbounded}
	case !p.stuck():
		return ending{}
	case p.residuals.Feasibility > looseFactor*p.opts.Tol && p.violationIsStationary(ctx):
		return p.infeasibleUnlessSaddle(ctx)
	case p.best.nearest.residuals.worst() > looseFactor*p.opts.Tol && p.progress.restarts < 3 && p.hessian.forget():
		p.progress = progress{restarts: p.progress.restarts + 1}
		p.radius, p.alpha = radius0, 0
		return ending{}
	}
	return p.stalled("no step makes progress")
}
