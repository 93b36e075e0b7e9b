package practical

// goal is the right side of (14) and (28), and the rules for ρ that follow from it.
type goal struct {
	now      float64 // θ_r at the current point
	delta    float64 // the predicted decrease
	rounding float64
	gamma    float64
	beta     float64
}

// met reports whether θ_r has fallen enough at ρ.
func (g goal) met(value, rho float64) bool { return value <= g.now-g.gamma*rho*g.delta+g.rounding }

// cut returns the ρ to try after one at which θ_r had the given value: the minimiser
// of the parabola through the values, between a tenth of ρ and βρ.
func (g goal) cut(value, rho float64) float64 {
	fit := g.delta * rho * rho / (2 * (value - g.now + g.delta*rho))
	if !(fit > rho/10) {
		return min(rho/10, g.beta*rho)
	}
	return min(fit, g.beta*rho)
}
