package solve

// budget bounds all that Theorem 4.1 forbids. Each pass spends from it, whatever
// the practical rules or a restart do there, and only a halving of the best residual renews it.
type budget struct {
	best  float64
	spent int // passes since the last renewal
}

const (
	// allowance is the whole budget. Hardly a run that is solved goes half as long without a halving.
	allowance = 1000
	// lowerFor passes after a run's residual last halved, r may no longer fall. A cycle of two points then ends long before the budget.
	lowerFor = 20
)

// spend takes in the residual after a pass, which may be that of the whole problem, and reports whether it renews the budget.
func (b *budget) spend(residual float64, whole bool) (renewed bool) {
	if renewed = whole && residual < b.best/2; renewed {
		*b = budget{best: residual}
	} else {
		b.spent++
	}
	return renewed
}

func (b *budget) exhausted() bool { return b.spent >= allowance }
