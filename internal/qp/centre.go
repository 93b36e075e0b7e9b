package qp

import (
	"math"

	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// This file starts the interior method, and starts it again when it jams.

// start centres the warm start, at a μ that reflects how far it is from optimal.
func (p *interior) start(at *iterate) {
	q := p.qp
	q.values(p.value, at.d)
	q.reducedGradient(p.dual, at)
	products, squares := 0.0, 0.0
	for j, r := range p.dual {
		if q.lower[j] != q.upper[j] {
			squares += (r - at.y[j]) * (r - at.y[j])
		}
	}
	p.reach = 0
	for i, b := range p.sides {
		sign := float64(b.sign)
		room := sign * (p.value[b.k] - b.bound)
		if y := sign * at.y[b.k]; room < 0 || i >= p.equalities {
			squares += room * room
			p.reach = max(p.reach, math.Abs(room))
		} else if y > 0 {
			products += room * y
		}
	}
	// A pair must be free to move by a few times the typical residual.
	mu := (10*squares + products) / float64(q.n+q.m)
	if vector.NormInf(at.y[q.n:]) == 0 && q.m > 0 {
		mu = max(mu, 0.01) // cold: small residuals say nothing of the distance to go
	}
	p.unit, p.precision = 1, precision{tol: directionTol}
	clear(p.step)
	p.setElastic(p.nearPrice(at, 0))
	// Beyond the program's own scale, μ would lead away from the nearby local solution.
	scale := max(1, p.reach, vector.NormInf(at.y))
	p.centre(at, min(mu, scale*scale))
	p.dualPeak = p.now.dual
}

// cheap reports whether an equality's excesses matter at mu: they put mu/price² on its diagonal.
func (p *interior) cheap(mu float64) bool {
	const negligible = 1e-8
	for _, b := range p.sides[p.equalities:] {
		if price := p.price(b.k); negligible*price*price < mu {
			return true
		}
	}
	return false
}

// centre puts every pair at the product mu. Each side keeps the difference
// between its slack and its multiplier, so a clear status survives.
func (p *interior) centre(at *iterate, mu float64) {
	mu = max(mu, 1e3*leastMu)
	p.setElastic(p.elastic || p.cheap(mu))
	for i, b := range p.paired() {
		sign := float64(b.sign)
		room, y := sign*(p.value[b.k]-b.bound), sign*at.y[b.k]
		if i < p.rows || !p.elastic {
			p.lambda[i] = p.lift(room, y, mu)
			continue
		}
		// λ and ν have a fixed sum, and the smaller one decides.
		total, x := p.price(b.k), p.excess(i)
		if i >= p.equalities {
			total, y = 2*total, y+total
		}
		if y < total/2 {
			p.lambda[i] = min(p.lift(room, y, mu), total/2)
			p.lambda[x] = total - p.lambda[i]
		} else {
			p.lambda[x] = min(p.lift(-room, total-y, mu), total/2)
			p.lambda[i] = total - p.lambda[x]
		}
		if i >= p.equalities {
			at.y[b.k] = (p.lambda[i] - p.lambda[x]) / 2
		}
	}
	for i, lambda := range p.lambda {
		p.s[i] = mu / lambda
	}
	p.sumMultipliers(at)
	p.measure(at)
}

// lift returns the multiplier of the pair with product mu that is nearest to s and λ.
func (p *interior) lift(s, lambda, mu float64) float64 {
	_, lambda = split(p.unit*max(s, 0)-max(lambda, 0), p.unit*mu)
	return lambda
}

// sumMultipliers sets the inequalities' multipliers from their sides'.
func (p *interior) sumMultipliers(at *iterate) {
	for k, lower := range p.qp.lower {
		if lower != p.qp.upper[k] {
			at.y[k] = 0
		}
	}
	for i, b := range p.sides[:p.equalities] {
		at.y[b.k] += float64(b.sign) * p.lambda[i]
	}
}

// split returns the positive a and b with the given difference a − b and product.
func split(difference, product float64) (a, b float64) {
	large := (math.Abs(difference) + math.Sqrt(difference*difference+4*product)) / 2
	if difference > 0 {
		return large, product / large
	}
	return product / large, large
}

// stretch makes the rows elastic. An excess may have to take over what is left
// of a row's residual, at its price, and μ must allow for a share of that.
func (p *interior) stretch(at *iterate) {
	const share = 0.1
	cost := 0.0
	for i := p.rows; i < len(p.sides); i++ {
		if k := p.sides[i].k; math.Abs(at.y[k]-p.step[k]) > p.price(k)/2 {
			cost += p.price(k) * p.qp.violation(int(k), p.value[k])
		}
	}
	p.setElastic(true)
	p.centre(at, max(p.now.mu, share*cost/float64(len(p.s))))
}

// unjam answers a run of short steps, whose cause is too small a μ for the way
// still to go. That way's scale shows in how far d and the multipliers have come.
func (p *interior) unjam(at *iterate) {
	const rise = 1e3
	p.unit = (1 + p.now.y) / (1 + p.now.length)
	p.centre(at, rise*p.now.mu)
}

// watchdog follows the progress of one interior solve.
type watchdog struct {
	best, longest float64 // the least distance from the goal since μ ran out, and ‖d‖ at that time
	idle          int
	jam           float64 // grows with each short step, the more the shorter
	jams          int
}

// stalled reports whether, with μ at its end, several steps have neither
// approached the goal nor run off along a ray.
func (w *watchdog) stalled(distance float64, now summary) bool {
	const patience = 5
	if w.idle++; now.mu > 1e3*leastMu || w.best == 0 || distance < w.best/2 || now.length > 2*w.longest {
		w.best, w.longest, w.idle = distance, now.length, 0
	}
	return w.idle > patience
}

// jammed notes the length of a step, and reports whether to start again with a larger μ.
func (w *watchdog) jammed(length float64) bool {
	// Two steps below 0.03 make a jam, as do ten just below 0.15. Six new starts cross the whole range of μ.
	const short, full, most = 0.15, 10, 6
	if length < short {
		w.jam += min(short/length, full/2)
	} else if length > 0.5 {
		w.jam = 0
	}
	if w.jam < full || w.jams == most {
		return false
	}
	w.jam, w.jams = 0, w.jams+1
	return true
}
