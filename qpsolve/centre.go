package qpsolve

import "math"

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
	for i := range p.sides {
		b := &p.sides[i]
		violation := q.violation(int(b.k), p.value[b.k])
		squares += violation * violation
		if !b.equality {
			products += max(b.sign*(p.value[b.k]-b.bound), 0) * max(b.sign*at.y[b.k], 0)
		}
	}
	size := float64(q.n + q.m)
	// A pair must be free to move by a few times the typical residual.
	mu := (10*squares + products) / size
	if normInf(at.y[q.n:]) == 0 && q.m > 0 {
		mu = max(mu, 0.01) // cold: small residuals say nothing of the distance to go
	}
	p.centre(at, min(max(mu, 1e3*leastMu), 1))
	p.steadying, p.dualPeak = 0, 0
}

// centre puts every pair at the product mu. Each side keeps the difference
// between its slack and its multiplier, so a clear status survives.
func (p *interior) centre(at *iterate, mu float64) {
	for i := range p.sides {
		b := &p.sides[i]
		price, y := p.price(b.k), at.y[b.k]
		room := b.sign * (p.value[b.k] - b.bound)
		if b.equality {
			y = min(max(y, -0.9*price), 0.9*price)
			at.y[b.k], b.lambda, b.nu = y, price+y, price-y
		} else {
			_, b.lambda = split(max(room, 0)-max(b.sign*y, 0), mu)
			if b.nu = 1; b.elastic {
				b.lambda = min(b.lambda, 0.9*price)
				b.nu = price - b.lambda
			}
		}
		if b.s = mu / b.lambda; b.elastic {
			b.e = mu / b.nu
		}
	}
	for k, lower := range p.qp.lower {
		if lower != p.qp.upper[k] {
			at.y[k] = 0
		}
	}
	for i := range p.sides {
		if b := &p.sides[i]; !b.equality {
			at.y[b.k] += b.sign * b.lambda
		}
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

// loosen restarts a jammed run from a point where the excesses absorb all
// violation, which is what an inconsistent program needs.
func (p *interior) loosen(at *iterate) {
	q := p.qp
	q.values(p.value, at.d)
	cost := 0.0
	for k := q.n; k < len(p.value); k++ {
		cost += p.price(int32(k)) * q.violation(k, p.value[k])
	}
	mu := max(cost/p.pairs, 100*p.mu)
	clear(at.y)
	p.centre(at, mu)
	for i := range p.sides {
		if b := &p.sides[i]; b.elastic {
			room := b.sign * (p.value[b.k] - b.bound)
			b.s, b.e = max(b.s, room+b.e), max(b.e, b.s-room)
		}
	}
}

// watchdog follows the progress of one interior solve.
type watchdog struct {
	best, longest float64 // the least distance from the goal, and ‖d‖ at that time
	idle          int
	jam           float64 // grows with each short step, the more the shorter
	recentred     int
	loosened      bool
}

// stalled reports whether several steps have neither approached the goal nor run off along a ray.
func (w *watchdog) stalled(distance, length float64) bool {
	const patience = 5
	if w.idle++; distance < w.best/2 || length > 2*w.longest {
		w.best, w.longest, w.idle = min(w.best, distance), length, 0
	}
	return w.idle > patience
}

// unjam reacts to a run of short steps. The usual cause is a start with too
// small a μ; if a larger one does not help, it is that the rows conflict.
func (p *interior) unjam(at *iterate, w *watchdog, length float64) {
	// Two steps below 0.02 make a jam, as do ten just below 0.1.
	const short, jammed = 0.1, 10
	if length < short {
		w.jam += min(short/length, jammed/2)
	} else if length > 0.5 {
		w.jam = 0
	}
	switch {
	case w.jam < jammed || w.loosened:
	case w.recentred < 3 && p.mu < 0.1:
		w.jam, w.recentred = 0, w.recentred+1
		p.qp.values(p.value, at.d)
		p.centre(at, min(1, 1e3*p.mu))
	case w.jam >= 4*jammed:
		w.loosened = true
		p.loosen(at)
	}
}
