package cutest

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sqppen/sqppen/internal/sif"
)

// ErrNeedsFortran is wrapped by the error of [Read] for a file whose functions
// call Fortran routines of its own. [Compile] and [Open] take such a file.
var ErrNeedsFortran = sif.ErrNeedsFortran

// Read reads a SIF file without CUTEst. The derivatives are exact, whatever the
// file has written for them, and integer variables are relaxed with a warning.
// The functions share one workspace, so read the file once for each concurrent solve.
//
// Each of params is NAME=VALUE for a value that the file offers, NAME:=VALUE for
// any other, or several of those joined by commas. If ctx ends first, the error wraps ctx's.
func Read(ctx context.Context, file string, params ...string) (*Problem, error) {
	m, err := sif.Open(ctx, file, params)
	if err != nil {
		return nil, err
	}
	warnings := m.Warnings
	if n := m.IntegerVars(); n > 0 {
		warnings = append(warnings, fmt.Sprintf("integer variables are relaxed to continuous (%d)", n))
	}
	p, err := m.Problem(true)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return &Problem{Problem: *p, Name: m.Name, Warnings: warnings}, nil
}
