// Package cutest presents the problems of the CUTEst collection, written in
// SIF, as a [solver.Problem].
//
// [Read] needs nothing but Go. [Compile] and [Open] go through the CUTEst library,
// and also take the few files that hold Fortran routines. They need cgo, a Unix
// system, and CUTEst, SIFDecode and a Fortran compiler, as docs/cutest.md describes.
//
// A few of those routines contain a STOP, which ends the whole process. It then
// prints a line and exits with status 1. To survive that, solve each problem in
// a process of its own.
package cutest

import (
	"context"

	"github.com/sqppen/sqppen/internal/sif/source"
	"github.com/sqppen/sqppen/internal/sif/toolchain"
	"github.com/sqppen/sqppen/solver"
)

// Compile decodes and compiles a SIF file, unless the cache already has the
// result, and returns the directory to pass to [Open], in this process or
// another. Each of params is NAME=VALUE, or several joined by commas; it must
// be one of the settings that the file offers.
//
// The cache is $SQPPEN_CACHE, or sqppen in the user's cache directory.
// Concurrent calls and processes share it safely.
func Compile(ctx context.Context, file string, params ...string) (dir string, err error) {
	if err := toolchain.Supported(); err != nil {
		return "", err
	}
	return toolchain.Compile(ctx, file, params)
}

// Problem is an open CUTEst problem, with exact sparse derivatives. Objective
// and Gradient are nil if it has no objective, and Y0 is nil if it gives no
// multipliers.
type Problem struct {
	solver.Problem
	// Name is the name inside the SIF file.
	Name string
	// Warnings, from [Read], say where the problem departs from what the file seems to say.
	Warnings []string

	release func() error
}

// Open loads the problem that [Compile] left in dir. Open problems are
// independent of each other, even if they come from one directory. A problem's
// functions are safe for concurrent use, and take turns.
func Open(dir string) (*Problem, error) {
	if err := toolchain.Supported(); err != nil {
		return nil, err
	}
	if err := toolchain.Verify(dir); err != nil {
		return nil, err
	}
	return open(dir)
}

// Close frees a problem from [Open], whose functions then return errors. One from [Read] needs no closing.
func (p *Problem) Close() error {
	if p.release == nil {
		return nil
	}
	return p.release()
}

// Classification returns a SIF file's classification code, such as
// "OOR2-AY-4-2", or "" if it states none. It needs no CUTEst.
func Classification(file string) (string, error) {
	return source.Classification(file)
}
