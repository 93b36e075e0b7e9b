package sensitivity

import (
	"context"
	"slices"

	"github.com/sqppen/sqppen/internal/local"
)

// setIdleAside looks for variables that do not bear on the objective and outnumber
// the held rows that they enter, as a control at time 0 does in most discretised
// models. They can satisfy those rows whatever the others do, so the rest of the
// solution does not depend on them, and may be regular although (29) fails for
// the whole. The spare ones are held where they are.
func (a *Analysis) setIdleAside(ctx context.Context) error {
	at, influential := a.at, a.at.Influential()
	held := func(k int) bool {
		_, found := slices.BinarySearch(a.held, k)
		return found
	}
	_, idle, spare := at.Decompose(local.Part{
		Rows: local.Where(at.M, func(i int) bool { return held(at.N + i) }),
		Vars: local.Where(at.N, func(j int) bool { return !held(j) && !influential[j] }),
	})
	if len(spare) == 0 || len(idle.Vars) == at.N {
		return nil
	}

	// The pattern is not enough: the rows must be solvable for the others at this point.
	for k := range idle.Rows {
		idle.Rows[k] += at.N
	}
	isSpare, solves := make([]bool, at.N+at.M), make([]bool, at.N)
	for _, j := range spare {
		isSpare[j] = true
	}
	for _, j := range idle.Vars {
		solves[j] = !isSpare[j]
	}
	block := at.Gradients(idle.Rows)
	for p, j := range block.Index {
		if !solves[j] {
			block.Values[p] = 0
		}
	}
	d, err := local.NewDependence(ctx, block, at.N, a.dependent)
	if err != nil || d.Count > 0 {
		return err
	}
	a.idle, a.pinned = idle.Vars, spare
	a.weak = slices.DeleteFunc(a.weak, func(k int) bool { return isSpare[k] || k < at.N && solves[k] })
	return nil
}

// Idle returns the variables that the solution leaves undetermined, and on which
// nothing else in it depends. They have no sensitivities: their entries of [Point.X] are NaN.
func (a *Analysis) Idle() []int { return slices.Clone(a.idle) }
