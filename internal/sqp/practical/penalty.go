package practical

// This file holds the rules for r and for the rows' weights in θ_r.

// penaltyMargin is the factor by which r exceeds what a step needs.
const penaltyMargin = 1.5

// descentPenalty returns the least r for which a step is one of descent, with half
// its curvature to spare. The slope is that of the objective, and drop the violation's.
func descentPenalty(slope, curvature, drop float64) float64 {
	if drop <= 0 {
		return 0
	}
	return max((slope+max(curvature, 0)/2)/drop, 0)
}

// nextPenalty replaces (15). It returns an r above the one that is needed, given the last and the objective's
// scale. Unlike (15) it may let r fall, since an r left high from the start makes the steps crawl.
func nextPenalty(r, needed, scale float64, mayFall bool) float64 {
	// r falls tenfold in a pass, and at once into a band a million times either side of the objective's scale.
	const fall, band = 0.1, 1e6
	if mayFall {
		r = min(fall*r, band*scale)
	}
	return max(r, penaltyMargin*needed, scale/band)
}

// rowWeight returns the weight in θ_r of a row with the given slope, unless the user gave one.
// It brings the slope to within a factor of 10 of 1, and otherwise trusts the modeller.
func rowWeight(given, slope float64) float64 {
	switch {
	case given > 0:
		return given
	case slope < 1e-100:
		return 1
	}
	return min(max(slope, 0.1), 10) / slope
}
