package cli

import (
	"context"
	"fmt"

	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
)

// loadNL prepares the problem of a .nl file.
func loadNL(ctx context.Context, inv *invocation, s *keyword.Settings) (*model, error) {
	prepareHeap(inv.path)
	nl, err := nlfile.OpenContext(ctx, inv.path)
	if err != nil {
		return nil, err
	}
	if nl = nl.WithInfiniteBounds(s.NoLower, s.NoUpper).WithThreads(s.EvaluationThreads()); s.SignedScaling() {
		nl = nl.WithSignedScaling()
	}
	m := &model{name: inv.path, warnings: nl.Warnings, integers: nl.Integers(), suffix: nl.Suffix}
	if nl, err = inv.linkFunctions(nl, m); err != nil {
		return nil, fmt.Errorf("%s: %w", inv.path, err)
	}
	build := nl.Problem
	if !s.NeedsHessian() {
		build = nl.FirstOrderProblem
	}
	if m.problem, err = build(s.ObjNo); err != nil {
		if m.close != nil {
			m.close()
		}
		return nil, fmt.Errorf("%s: %w", inv.path, err)
	}
	if len(nl.Imports()) == 0 { // copies would call the libraries from other threads
		m.rebuild = func() (*solver.Problem, error) { return build(s.ObjNo) }
	}
	if s.ReversesSense() {
		nl = nl.WithOppositeSense() // which tells the .sol file the bound that each multiplier belongs to
	}
	if inv.solution != "" {
		m.writeSolution = func(message string, r *solver.Result, more ...nlfile.OutputSuffix) error {
			return nl.WriteSolutionWithCode(inv.solution, s.ObjNo, ipopt.ResultCode(s, r), message, r, more...)
		}
	}
	return m, nil
}
