package cli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
)

// loadNL prepares the problem of a .nl file.
func loadNL(_ context.Context, inv *invocation, s *keyword.Settings) (*model, error) {
	path, stub, err := nlfile.Resolve(inv.file)
	if err != nil {
		return nil, err
	}
	prepareHeap(path)
	nl, err := nlfile.Open(path)
	if err != nil {
		return nil, err
	}
	nl, release, err := inv.linkFunctions(nl.WithInfiniteBounds(s.NoLower, s.NoUpper).WithThreads(s.EvaluationThreads()))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	build := nl.Problem
	if !s.NeedsHessian() {
		build = nl.FirstOrderProblem
	}
	p, err := build(s.ObjNo)
	if err != nil {
		release()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &model{
		name:     path,
		problem:  p,
		warnings: nl.Warnings,
		close:    release,
		rebuild:  func() (*solver.Problem, error) { return build(s.ObjNo) },
		suffix:   nl.Suffix,
		writeSolution: func(message string, r *solver.Result, more ...nlfile.OutputSuffix) error {
			return nl.WriteSolutionWithCode(cmp.Or(inv.solPath, stub+".sol"), s.ObjNo, ipopt.ResultCode(s, r), message, r, more...)
		},
	}, nil
}
