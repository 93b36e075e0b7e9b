package conflict

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/local"
)

const (
	// firstIterations limits the solve over all the rows, and trialIterations each
	// one over a subset, which starts from the last compromise.
	firstIterations, trialIterations = 1000, 100
	// maxTrials limits the rows that the deletion filter tries to do without. A
	// larger set is past reading, and each trial is a solve.
	maxTrials = 100
	// weightless is the share of the largest multiplier that counts as none, ten times the solver's tolerance.
	weightless = 1e-7
)

// A suspects holds rows whose violation has a positive local minimum within the bounds.
type suspects struct {
	at   *local.Expansion
	rows []int
	*compromise
}

// findLocal returns a local conflict among the given rows and the bounds. It is
// Chinneck's deletion filter, with the multipliers to drop many rows at a time.
// The bounds are never lifted, since the functions may need them.
func findLocal(ctx context.Context, at *local.Expansion, rows []int) ([]member, error) {
	c, err := newMinimax(at, rows).solve(ctx, at.X(), firstIterations)
	if err != nil {
		return nil, err
	}
	s := &suspects{at, rows, c}
	s.dropWeightless(ctx)
	order := slices.Clone(s.rows)
	pull := func(i int) float64 { return math.Abs(s.weights[at.N+i]) * unit(at, at.N+i) }
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(pull(a), pull(b)) })
	for _, i := range order[:min(len(order), maxTrials)] {
		if s.narrow(ctx, slices.DeleteFunc(slices.Clone(s.rows), func(row int) bool { return row == i })) {
			s.dropWeightless(ctx)
		}
	}
	return s.members()
}

// narrow adopts fewer rows if they still conflict.
func (s *suspects) narrow(ctx context.Context, rows []int) bool {
	if len(rows) == 0 || len(rows) == len(s.rows) || ctx.Err() != nil {
		return false
	}
	c, err := newMinimax(s.at, rows).solve(ctx, s.x, trialIterations)
	if err == nil {
		s.rows, s.compromise = rows, c
	}
	return err == nil
}

// dropWeightless tries the rows that have a multiplier. The others may be needed
// to second order, so failing that it keeps those that are violated or active too.
func (s *suspects) dropWeightless(ctx context.Context) {
	var rows []int
	for _, m := range s.support(s.at, weightless) {
		if m.k >= s.at.N {
			rows = append(rows, m.k-s.at.N)
		}
	}
	if len(rows) == len(s.rows) || s.narrow(ctx, rows) {
		return
	}
	if here, err := s.at.Evaluate(s.x); err == nil {
		s.narrow(ctx, slices.DeleteFunc(slices.Clone(s.rows), func(i int) bool { return !here.Touches(here.N + i) }))
	}
}

// members returns the rows, and the bounds that have a multiplier or hold a
// variable of a nonlinear row, where they may matter to second order.
func (s *suspects) members() ([]member, error) {
	here, err := s.at.Evaluate(s.x)
	if err != nil {
		return nil, err
	}
	in := make([]bool, here.N+here.M)
	for _, m := range s.support(s.at, weightless) {
		in[m.k] = true
	}
	for _, i := range s.rows {
		in[here.N+i] = true
		index, _ := here.A.Row(i)
		for _, j := range index {
			in[j] = in[j] || !here.Linear(i) && here.Touches(int(j))
		}
	}
	var members []member
	for k := range in {
		if _, side := here.Nearest(k); in[k] {
			members = append(members, member{k, side})
		}
	}
	return members, nil
}
