package nlp

import (
	"cmp"
	"math"
)

// start sets at to x0 within the bounds. If the functions are undefined there it
// tries points further and further inside the bounds, and returns the first
// error if all fail.
func (m *Model) start(at *Point, x0 []float64) error {
	const attempts = 40 // ten directions, each at four distances
	var first error
	for attempt := range attempts {
		for k, j := range m.vars {
			at.X[k] = m.Clamp(k, x0[j])
			if attempt > 0 {
				at.X[k] = m.Nudge(k, at.X[k], startOffset(k, m.N, attempt-1)*m.unit(k, at.X[k], 1))
			}
		}
		err := m.Evaluate(at)
		if err == nil {
			err = m.Differentiate(at)
		}
		if err == nil {
			return nil
		}
		if first = cmp.Or(first, err); m.source.Context != nil && m.source.Context.Err() != nil {
			break
		}
	}
	return first
}

// startOffset returns how many units to move variable j of n at an attempt to
// find a defined start: from 0.01 to 10 in each of a series of directions.
func startOffset(j, n, attempt int) float64 {
	reach, ramp := math.Pow10(attempt%4-2), float64(j+1)/float64(n)
	switch attempt / 4 {
	case 0: // most domains are positive
		return reach * (1 + Scatter(j, attempt)/2)
	case 1:
		return -reach * (1 + Scatter(j, attempt)/2)
	case 2: // or ask for ordered variables
		return reach * ramp
	case 3:
		return reach * (1 + 1/float64(n) - ramp)
	}
	return reach * Scatter(j, attempt)
}

// Nudge moves variable j from x. It turns back from a near bound, and stops half way to the other.
func (m *Model) Nudge(j int, x, move float64) float64 {
	below, above := x-m.Lower[j], m.Upper[j]-x
	if move >= above && below > above || -move >= below && above > below {
		move = -move
	}
	return x + min(max(move, -below/2), above/2)
}

// Scatter returns a number in [−1, 1) that follows no pattern in j or in round.
func Scatter(j, round int) float64 {
	h := uint64(j+1)*0x9e3779b97f4a7c15 + uint64(round)*0xd1b54a32d192ed03
	h = (h ^ h>>31) * 0xbf58476d1ce4e5b9
	return float64((h^h>>29)>>11)/(1<<52) - 1
}
