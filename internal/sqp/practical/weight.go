package practical

import "math"

// weight owns τ.
type weight struct {
	tau          float64
	first, least float64 // of the run
	rho          float64 // of the last pass
	// easy says that the last pass took its longest step, and troubled that some pass did not, or needed α.
	easy, troubled bool
	following      bool // τ followed the predictor in the last pass
	atFloor        int  // passes at the least τ
}

func newWeight(tau float64) weight {
	return weight{tau: tau, first: tau, least: tau, rho: 1, easy: true, following: true}
}

// note takes in a pass's ρ, and the longest that the bounds allowed.
func (w *weight) note(rho, longest float64) {
	w.rho, w.easy = rho, rho >= longest
	w.troubled = w.troubled || !w.easy
}

// follows reports whether τ may follow the predictor in a pass with the given α. That suits a problem that behaves
// as a convex one does. Unless the run is free to try again, one pass that does not behave so ends it for good.
func (w *weight) follows(alpha float64, free bool) bool {
	w.troubled = w.troubled || alpha > 0
	return !w.troubled || free && w.easy && alpha == 0
}

// follow sets τ by Mehrotra's rule, from the mean product of the pairs now and after the predictor.
func (w *weight) follow(product, predicted, floor float64) {
	// τ falls at most a hundredfold, and after a short step little. A small change is not worth a new filter.
	const fall, small = 0.01, 2
	share, left := min(predicted/product, 1), 1-w.rho
	tau := max(share*share*share*product, max(fall, left*left*left)*w.tau)
	if tau > w.tau/small && tau < w.tau*small {
		tau = w.tau
	}
	w.set(tau, floor, true)
}

// hold keeps τ until the barrier problem's error is near it, and then cuts it five- to a hundredfold, as
// Wächter and Biegler (2006) do. It starts from the pairs' mean product. The objective has the given scale.
func (w *weight) hold(product, err, scale, floor float64) {
	const start, near = 0.8, 10
	tau := w.tau
	if w.following {
		tau = max(tau, start*product)
	}
	if err <= near*tau {
		tau *= min(max(math.Sqrt(tau/scale), 0.01), 0.2)
	}
	w.set(tau, floor, false)
}

func (w *weight) set(tau, floor float64, following bool) {
	if tau <= floor {
		w.atFloor++
	}
	w.tau, w.following = max(tau, floor), following
	w.least = min(w.least, w.tau)
}

// offset returns the share of the rows' offsets that is left. It shrinks with τ, and is gone well before the floor.
func (w *weight) offset(floor float64) float64 {
	const wellBefore = 1e3
	if w.least <= wellBefore*floor {
		return 0
	}
	return w.least / w.first
}
