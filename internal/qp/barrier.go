package qp

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/kkt"
	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// Barrier is the interior step as the main loop takes it: once for each
// linearisation, from d = 0, on pairs that carry over from one to the next. It is
// Newton's step on the barrier problem
//
//	minimise f − τ Σ log s  subject to  sign·(v − bound) − s = 0,
//
// where v is a variable or a row. Soft rows add ½(weight·residual)² to that objective
// in place of their equations. Arguments and results are in the problem's own units.
type Barrier struct {
	*interior
	// scale and objective are the scaling that the pairs are in.
	scale     []float64
	objective float64
	tau       float64 // scaled
	// offset is a sliver of each side's first residual. Rows that leave no room
	// inside the bounds would otherwise drive the multipliers to infinity.
	offset []float64
	lone   []int32 // the sides whose constraint has no other bound

	trial    []float64 // the slacks at the point on trial
	first    []float64 // the sides' residuals before any correction
	expected float64   // the largest residual that an exact step would have left
	passes   int
}

// Barrier returns the stepper. A call of [Solver.Solve] ends its use, until the next [Barrier.Enter].
func (s *Solver) Barrier() *Barrier { return &Barrier{interior: &s.interior} }

// Pairs returns the number of slacks.
func (b *Barrier) Pairs() int { return len(b.s) }

// Enter makes the pairs for variables that lie strictly inside their bounds. Each
// has the given multiplier. It sets y to the multipliers.
func (b *Barrier) Enter(multiplier float64, y []float64) {
	const push, sliver = 0.01, 1e-4 // the first as in Wächter and Biegler (2006)
	b.begin(Request{leastObjective: multiplier}, kkt.Static)
	b.layOut()
	b.setElastic(false)
	q := b.qp
	b.precision, b.passes, b.expected = precision{tol: directionTol}, 0, math.Inf(1)
	b.offset, b.lone = resized(b.offset, len(b.sides)), b.lone[:0]
	for i, e := range b.sides {
		room, scale := -float64(e.sign)*e.bound, q.scale[e.k]
		if i < b.equalities {
			if math.IsInf(q.upper[e.k]-q.lower[e.k], 0) {
				b.lone = append(b.lone, int32(i))
			}
			if b.s[i] = room; i >= b.rows {
				b.s[i] = max(room, min(push*scale, (q.upper[e.k]-q.lower[e.k])/4))
			}
			b.lambda[i], room = q.objective*multiplier/scale, room-b.s[i]
		}
		b.offset[i] = sliver * room / scale
	}
	b.keepScale()
	b.multipliers(y)
}

// FitMultipliers sets those of the equations in y to the ones that best balance ∇f, unless they are huge. It follows [Barrier.Enter].
func (b *Barrier) FitMultipliers(ctx context.Context, y []float64) {
	const huge, tol = 1e5, 1e-3
	q := b.qp
	clear(q.h.Values)
	clear(q.w)
	b.kkt.Load(&q.h, q.u, q.w, &q.a)
	b.measureAtZero()
	b.setDiagonal(1)
	if convex, _ := b.kkt.Factor(ctx); convex {
		clear(b.c)
		clear(b.residual)
		if b.direction(tol); vector.NormInf(b.step[q.n:]) <= huge {
			b.moveEquations(1, y)
		}
	}
}

// Centre gives each pair the product τ, with a multiplier of at most limit, and each equation the multiplier 0. It sets y to the multipliers.
func (b *Barrier) Centre(tau, limit float64, y []float64) {
	for i, s := range b.s {
		b.lambda[i] = b.objective * min(tau/s, limit/b.scale[b.sides[i].k])
	}
	clear(b.at.y)
	b.multipliers(y)
}

func (b *Barrier) keepScale() {
	b.scale, b.objective = append(b.scale[:0], b.qp.scale...), b.qp.objective
}

// multipliers sums the pairs' multipliers, and sets y to all of them.
func (b *Barrier) multipliers(y []float64) {
	b.sumMultipliers(&b.at)
	inverse := 1 / b.qp.objective
	for k, v := range b.at.y {
		y[k] = v * b.qp.scale[k] * inverse
	}
}

// Error is how far the iterate is from solving the barrier problem. Like τ, each part is in the objective's units.
type Error struct {
	Product float64 // the mean of sλ
	Primal  float64 // the mean of the rows' residuals times their multipliers
	Dual    float64 // the largest residual of stationarity over a unit, less in proportion where the multipliers are large
}

// Linearise reads the problem at a new point, for about the given τ and that share of the offsets.
// It carries the pairs over to the new scaling. With weights the rows are soft.
func (b *Barrier) Linearise(req Request, tau, offset float64, weights []float64) Error {
	const large = 100 // times ∇f, as a mean multiplier (Wächter and Biegler's smax)
	req.leastObjective = tau
	b.begin(req, b.nextStability())
	q := b.qp
	factor := q.objective / b.objective
	for i := range b.sides {
		e := &b.sides[i]
		if e.bound = q.lower[e.k]; e.sign < 0 {
			e.bound = q.upper[e.k]
		}
		if e.bound += float64(e.sign) * b.offset[i] * offset * q.scale[e.k]; i < b.equalities {
			ratio := q.scale[e.k] / b.scale[e.k]
			b.s[i], b.lambda[i] = b.s[i]*ratio, b.lambda[i]*factor/ratio
		}
	}
	b.keepScale()
	b.sumMultipliers(&b.at)
	priced := b.measureAtZero()
	b.soften(weights)
	sides := float64(len(b.sides) + 1)
	size := max(1, floats.Norm(b.at.y, 1)/sides/large/(vector.NormInf(q.g)+math.SmallestNonzeroFloat64))
	return Error{Product: b.now.mu / q.objective, Primal: priced / sides / q.objective, Dual: b.now.dual / size / q.objective}
}

// measureAtZero computes the residuals at d = 0, and returns those of the rows times their multipliers.
// Where the last step left more of a binding row's than an exact one would, later ones are solved better.
func (b *Barrier) measureAtZero() (priced float64) {
	const small = 1e-6 // a larger residual is the rows' curvature
	clear(b.hd)
	b.measureDual(&b.at)
	clear(b.residual[:b.rows]) // x holds a variable's slack, up to rounding
	worst := 0.0
	for i := b.rows; i < len(b.sides); i++ {
		e := b.sides[i]
		r := -float64(e.sign) * e.bound
		if i < b.equalities {
			r -= b.s[i]
		}
		if b.residual[i], priced = r, priced+math.Abs(r*b.at.y[e.k]); math.Abs(r) > worst && (i >= b.equalities || b.s[i] < b.lambda[i]) {
			worst = math.Abs(r)
		}
	}
	if b.now.primal = worst; worst > b.expected && worst < small {
		b.precision.tighten()
	}
	b.expected = math.Inf(1)
	return priced
}

// soften lets each row give way by its multiplier over its squared weight.
func (b *Barrier) soften(weights []float64) {
	q := b.qp
	b.soft = b.soft[:0]
	for i, weight := range weights {
		scale := q.scale[q.n+i] / weight
		b.soft = append(b.soft, scale*scale/q.objective)
	}
	for i := b.rows; i < len(b.sides) && weights != nil; i++ {
		k := int(b.sides[i].k)
		if i < b.equalities {
			b.residual[i] += b.soft[k-q.n] * b.lambda[i]
		} else {
			b.residual[i] += b.soft[k-q.n] * b.at.y[k]
		}
	}
}

func (b *Barrier) nextStability() kkt.Stability {
	const relapse = 5 // passes after which cheaper factors get another chance
	if b.passes++; b.passes%relapse == 0 {
		return max(b.kkt.Stability-1, kkt.Static)
	}
	return b.kkt.Stability
}

// Factor factorises the matrix with the least α, at or above the request's, that makes the program convex.
func (b *Barrier) Factor(ctx context.Context) (alpha float64, ok bool) {
	b.setDiagonal(b.at.alpha)
	shift, ok := b.factorConvex(ctx, b.at.alpha)
	b.at.alpha += shift
	b.first = append(b.first[:0], b.residual...)
	return b.at.alpha / b.qp.objective, ok
}

// Prediction describes the step that aims at τ = 0.
type Prediction struct {
	Product float64 // the mean of sλ after the longest step
	Length  float64 // of that step
	Unclear int     // the pairs of which neither half is plainly on its way to 0
}

// Predict takes Mehrotra's predictor.
func (b *Barrier) Predict() Prediction {
	const plain = 0.4 // from a half, in the share of s that the step takes
	b.aim(0, 0)
	b.direction(b.precision.guide())
	t := b.longest(1)
	p := Prediction{Length: t.shorter(), Product: b.productAfter(t) / float64(max(len(b.s), 1)) / b.qp.objective}
	for i, s := range b.s {
		if math.Abs(b.ds[i]+s/2) < plain*s {
			p.Unclear++
		}
	}
	return p
}

// Direction is a step of the barrier problem.
type Direction struct {
	D       []float64
	Longest float64 // the ρ, up to 1, that keeps off the bounds
	Slope   float64 // of the barrier
}

// Aim finds the step towards products of τ, less a weight of the second-order term of a predictor
// just taken. It drops any correction, and reports whether the step is finite.
func (b *Barrier) Aim(ctx context.Context, tau, weight float64) (Direction, bool) {
	// A slope of restraint·τ keeps the barrier from pushing a value with one bound to infinity.
	const restraint, nearlyAll = 1e-5, 0.999
	b.tau = tau * b.qp.objective
	copy(b.residual, b.first)
	b.aim(b.tau, weight)
	for _, i := range b.lone {
		b.c[i] -= b.tau * min(restraint*b.s[i]/b.scale[b.sides[i].k], nearlyAll)
	}
	residual := b.direction(b.precision.tol)
	if b.kkt.Stability == kkt.Static && b.sharpens(ctx, residual.Relative) { // the next step corrects what pivoting leaves
		if _, ok := b.Factor(ctx); !ok {
			return Direction{}, false
		}
		residual = b.direction(b.precision.tol)
	}
	b.precision.trusted = !residual.Refined
	return b.describe(), !math.IsInf(residual.Relative, 0)
}

// Kept returns the share of each slack and multiplier that a step must leave.
func (b *Barrier) Kept() float64 { return min(0.01, max(b.tau, 1e-8)) }

func (b *Barrier) describe() Direction {
	q, share, rates := b.qp, 1-b.Kept(), 0.0
	q.unscaleStep(b.solution.D, b.step[:q.n])
	for i, s := range b.s {
		rates += b.ds[i] / s
	}
	return Direction{D: b.solution.D, Longest: share * reach(b.s, b.ds, 1/share), Slope: -b.tau * rates / q.objective}
}

// Residuals sets each row's residual in the barrier problem.
func (b *Barrier) Residuals(residuals []float64) {
	b.trial = append(b.trial[:0], b.s...)
	clear(residuals)
	for i := b.rows; i < len(b.sides); i++ {
		k := int(b.sides[i].k)
		residuals[k-b.qp.n] += math.Abs(b.residualAt(i, 0)) / b.qp.scale[k]
	}
}

// Try moves the slacks by ρ times the step, to a point where the variables have changed by move and the rows
// from c to next. It returns the change in the barrier, and sets each row's residual there.
func (b *Barrier) Try(rho float64, move, c, next, residuals []float64) float64 {
	q, kept := b.qp, b.Kept()
	for i, e := range b.sides[:b.rows] {
		b.trial[i] = max(b.s[i]+float64(e.sign)*move[e.k]*q.scale[e.k], kept*b.s[i])
	}
	clear(residuals)
	for i := b.rows; i < len(b.sides); i++ {
		row := int(b.sides[i].k) - q.n
		if i < b.equalities {
			b.trial[i] = max(b.s[i]+rho*b.ds[i], kept*b.s[i])
		}
		if r := b.residualAt(i, next[row]-c[row]); i < b.equalities && r > 0 {
			b.trial[i] += r // a slack that can follow its row away from the bound does so
		} else {
			residuals[row] += math.Abs(r) / q.scale[q.n+row]
		}
	}
	return -b.tau * sumLogRatios(b.trial, b.s) / q.objective
}

// residualAt returns the residual of side i at the slacks on trial, where its row has changed by the given amount.
func (b *Barrier) residualAt(i int, change float64) float64 {
	e := b.sides[i]
	r := float64(e.sign) * (change*b.qp.scale[e.k] - e.bound)
	if i < b.equalities {
		return r - b.trial[i]
	}
	return r
}

// sumLogRatios returns Σ log(a/b). One logarithm serves a run of ratios, for as long as their product stays in range.
func sumLogRatios(a, b []float64) (sum float64) {
	const wide = 1e100
	product := 1.0
	for i, v := range a {
		if product *= v / b[i]; !(product > 1/wide && product < wide) {
			sum, product = sum+math.Log(product), 1
		}
	}
	return sum + math.Log(product)
}

// Bend adds to the step the v of (22), for what the linearised rows missed at
// the point on trial, which lies at ρ. It uses the same factors.
func (b *Barrier) Bend(rho float64, c, next []float64) Direction {
	for i := b.rows; i < len(b.sides); i++ {
		row := int(b.sides[i].k) - b.qp.n
		b.residual[i] = rho*b.residual[i] + b.residualAt(i, next[row]-c[row])
	}
	b.direction(b.precision.guide())
	return b.describe()
}

// Move takes the slacks on trial, which lie at ρ, and the longest step in their
// multipliers. It sets y to the new multipliers.
func (b *Barrier) Move(rho float64, y []float64) {
	share := 1 - b.Kept()
	dual := share * reach(b.lambda, b.dlambda, 1/share)
	floats.AddScaled(b.lambda, dual, b.dlambda)
	b.s, b.trial, b.expected = b.trial, b.s, max(b.now.primal*(1-rho/2), residualFloor)
	b.moveEquations(rho, y)
}

func (b *Barrier) moveEquations(rho float64, y []float64) {
	for _, e := range b.sides[b.equalities:] {
		b.at.y[e.k] -= rho * b.step[e.k]
	}
	b.multipliers(y)
}

// Leave sets set to the constraints that the latest step shows to be active.
func (b *Barrier) Leave(set []Activity) {
	b.finish(&b.at)
	copy(set, b.at.set)
	b.unsettled = false
}

// Equations sets d to Newton's step for a program with equations alone, and reports whether it meets them.
// The step for rows that conflict is only long.
func (b *Barrier) Equations(ctx context.Context, d []float64) bool {
	const alpha = 1e-10 // picks the shortest step when the system is singular
	const aim, accurate, met = 1e-9, 1e-6, 0.01
	b.begin(Request{Alpha: alpha, leastObjective: 1}, b.nextStability())
	b.holdWorkingSet(b.at.set, b.at.alpha)
	for {
		residual := math.Inf(1)
		if convex, err := b.kkt.Factor(ctx); convex && err == nil {
			b.setResiduals(&b.at)
			residual = b.kkt.Solve(b.rhs, aim).Relative
		}
		if residual <= accurate || ctx.Err() != nil || !b.kkt.Sharpen() {
			b.qp.unscaleStep(d, b.rhs[:len(d)])
			return residual <= met
		}
	}
}

// Reset forgets what earlier steps needed of the factors.
func (b *Barrier) Reset() { b.passes, b.kkt.Stability = 0, kkt.Static }
