// Package conflict explains why a problem is infeasible, by a small set of rows
// and bounds that cannot hold together.
package conflict

import (
	"context"
	"errors"
	"fmt"

	"github.com/sqppen/sqppen/internal/local"
	"github.com/sqppen/sqppen/solver"
)

// Set is a conflict.
type Set struct {
	// Rows and Bounds are its members, in the problem's order.
	Rows, Bounds []Member
	// Local marks a set with nonlinear rows, which was shown to conflict only near
	// one point. Any other set is irreducible: no point satisfies all of it, and
	// some point does once any one member is taken away.
	Local bool
}

// Member is a row or a variable of a conflict.
type Member struct {
	Index int
	// Side is the bound that conflicts: AtLower, AtUpper, or Fixed if the two are equal or crossed.
	Side solver.Activity
}

// ErrNotFound is wrapped by the error of a search that ends without a conflict.
var ErrNotFound = errors.New("no conflict was found")

// Find looks for a conflict in p, given the point x at which a solve of it
// ended. The bounds and the rows marked in LinearRows are tried alone first.
// If ctx ends while a local set is being reduced, that set is returned as it stands.
func Find(ctx context.Context, p *solver.Problem, x []float64) (*Set, error) {
	q, err := local.New(ctx, p)
	if err != nil {
		return nil, err
	}
	for k := range q.Low {
		if q.Low[k] > q.High[k] {
			return newSet(q, []member{{k, 1}}, false), nil
		}
	}
	if err := q.CheckPoint(x); err != nil {
		return nil, err
	}
	set, err := find(ctx, q, x)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNotFound, err)
	}
	return set, nil
}

// Explain is [Find] for the result of a solve. An irreducible conflict proves p infeasible
// wherever the solve stopped, so it also gives r the status Infeasible.
func Explain(ctx context.Context, p *solver.Problem, r *solver.Result) (*Set, error) {
	if r == nil {
		return nil, errors.New("the result is nil")
	}
	set, err := Find(ctx, p, r.X)
	if err == nil && !set.Local && r.Status != solver.Infeasible {
		r.Status, r.Message = solver.Infeasible, fmt.Sprintf("the solve itself ended with the status %q", r.Status)
	}
	return set, err
}

func find(ctx context.Context, p *local.Problem, x []float64) (*Set, error) {
	at, err := p.Expand(x)
	if err != nil {
		return nil, err
	}
	linear := local.Where(p.M, p.Linear)
	members, err := findLinear(ctx, at, linear)
	if err == nil || len(linear) == p.M {
		return newSet(p, members, false), err
	}
	members, err = findLocal(ctx, at, local.Where(p.M, func(int) bool { return true }))
	return newSet(p, members, true), err
}

// A member is a constraint, with a weight that is positive if its lower bound
// conflicts and negative if its upper bound does.
type member struct {
	k      int
	weight float64
}

func newSet(p *local.Problem, members []member, isLocal bool) *Set {
	set := &Set{Local: isLocal}
	for _, m := range members {
		side := solver.AtUpper
		switch {
		case p.Low[m.k] >= p.High[m.k]:
			side = solver.Fixed
		case m.weight > 0:
			side = solver.AtLower
		}
		if m.k < p.N {
			set.Bounds = append(set.Bounds, Member{m.k, side})
		} else {
			set.Rows = append(set.Rows, Member{m.k - p.N, side})
		}
	}
	return set
}
