// Package load opens a model for the commands. It links the functions that a .nl
// file imports, and chooses between the two readers of SIF, and so lies above both.
package load

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/sqppen/sqppen/cutest"
	"github.com/sqppen/sqppen/internal/sif"
	"github.com/sqppen/sqppen/internal/sif/toolchain"
	"github.com/sqppen/sqppen/solver"
)

// Reader says who reads a file.
type Reader string

// The readers.
const (
	// Either reads natively, and turns to CUTEst for a file that needs Fortran.
	Either Reader = ""
	Native Reader = "native"
	CUTEst Reader = "cutest"
)

// ParseReader reads the operand of -sif-reader.
func ParseReader(text string) (Reader, error) {
	if r := Reader(text); r == Either || r == Native || r == CUTEst {
		return r, nil
	}
	return "", fmt.Errorf("-sif-reader is %q; it must be native or cutest", text)
}

// Loaded is a problem from either reader.
type Loaded struct {
	*solver.Problem
	// Integers lists the IntegerVars integer variables. CUTEst gives only their number.
	IntegerVars int
	Integers    []int
	// Warnings say what the file holds that is not read as it was typed.
	Warnings []string
	// Close releases the problem.
	Close func()
	// Rebuild returns the problem with a workspace of its own. It is nil if CUTEst holds the problem.
	Rebuild func() (*solver.Problem, error)
}

// Needs say how a problem will be evaluated.
type Needs struct {
	// Without Hessian the problem need have none.
	Hessian bool
	// Threads is the most goroutines that may share an evaluation.
	Threads int
}

// Load reads the file at path.
func (r Reader) Load(ctx context.Context, path string, params []string, needs Needs) (*Loaded, error) {
	if r == CUTEst {
		return compileWithCUTEst(ctx, path, params)
	}
	m, err := sif.Open(ctx, path, params)
	if errors.Is(err, sif.ErrNeedsFortran) {
		if r == Native {
			return nil, fmt.Errorf("%w; use -sif-reader cutest", err)
		}
		loaded, fault := compileWithCUTEst(ctx, path, params)
		if fault != nil {
			return nil, fmt.Errorf("%w, so the file needs CUTEst: %w", err, fault)
		}
		return loaded, nil
	}
	if err != nil {
		return nil, err
	}
	m.Threads = needs.Threads
	p, err := m.Problem(needs.Hessian)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	rebuild := func() (*solver.Problem, error) { return m.Problem(needs.Hessian) }
	return &Loaded{Problem: p, IntegerVars: m.IntegerVars(), Integers: m.Integers(), Warnings: m.Warnings, Close: func() {}, Rebuild: rebuild}, nil
}

func compileWithCUTEst(ctx context.Context, path string, params []string) (*Loaded, error) {
	dir, err := cutest.Compile(ctx, path, params...)
	if err != nil {
		return nil, err
	}
	p, err := cutest.Open(dir)
	if err != nil {
		return nil, err
	}
	loaded := FromCUTEst(dir, p)
	loaded.Warnings = sif.Warnings(ctx, path, params)
	return loaded, nil
}

// FromCUTEst wraps p, which was opened from dir.
func FromCUTEst(dir string, p *cutest.Problem) *Loaded {
	integers, _ := toolchain.IntegerVariables(filepath.Join(dir, toolchain.DataFile)) // opening has verified the file
	return &Loaded{Problem: &p.Problem, IntegerVars: integers, Close: func() {
		_ = p.Close() // the answer is already out
	}}
}
