package cutest

import (
	"context"
	"fmt"
	"sync"

	"github.com/sqppen/sqppen/internal/sif"
	"github.com/sqppen/sqppen/solver"
)

// ErrNeedsFortran is wrapped by the error of [Read] for a file whose functions
// call Fortran routines of its own. [Compile] and [Open] take such a file.
var ErrNeedsFortran = sif.ErrNeedsFortran

// Read reads a SIF file without CUTEst. The derivatives are exact, whatever the
// file has written for them, and integer variables are relaxed with a warning.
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
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return &Problem{Problem: takingTurns(*p), Name: m.Name, Warnings: warnings}, nil
}

// takingTurns guards the workspace that the functions of p share.
func takingTurns(p solver.Problem) solver.Problem {
	var turn sync.Mutex
	guard := func(f func(out, x []float64) error) func(out, x []float64) error {
		if f == nil {
			return nil
		}
		return func(out, x []float64) error {
			turn.Lock()
			defer turn.Unlock()
			return f(out, x)
		}
	}
	p.Gradient, p.Constraints, p.Jacobian = guard(p.Gradient), guard(p.Constraints), guard(p.Jacobian)
	if objective := p.Objective; objective != nil {
		p.Objective = func(x []float64) (float64, error) {
			turn.Lock()
			defer turn.Unlock()
			return objective(x)
		}
	}
	if hessian := p.Hessian; hessian != nil {
		p.Hessian = func(values, x []float64, weight float64, y []float64) error {
			turn.Lock()
			defer turn.Unlock()
			return hessian(values, x, weight, y)
		}
	}
	return p
}
