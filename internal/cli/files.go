package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/sqppen/sqppen/internal/atomicfile"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/nlfile/funclib"
)

// This file settles what a run reads and writes, before any time is spent on it.

// A usedFile is a path, and what it is to the run.
type usedFile struct{ path, role string }

// locate sets inv.path and inv.solution, and refuses an output that cannot be written or would destroy something.
func (inv *invocation) locate(s *keyword.Settings) error {
	inputs, err := inv.findModel(s.WantSol&keyword.WantFile != 0)
	if err != nil {
		return err
	}
	for _, path := range s.FilesRead {
		inputs = append(inputs, usedFile{path, "an option file"})
	}
	for _, path := range slices.Concat(inv.libraries, funclib.Environment()) {
		inputs = append(inputs, usedFile{path, "a function library"})
	}
	for _, output := range []usedFile{{inv.solution, "the .sol file"}, {s.Trace, "the trace"}, {s.OutputFile.Path, "output_file"}} {
		if output.path == "" {
			continue
		}
		if i := slices.IndexFunc(inputs, func(input usedFile) bool { return sameFile(input.path, output.path) }); i >= 0 {
			return fmt.Errorf("writing %s to %s would overwrite %s", output.role, output.path, inputs[i].role)
		}
		inputs = append(inputs, output)
	}
	if inv.solution == "" {
		return nil
	}
	if err := atomicfile.Check(inv.solution); err != nil {
		return outputError{fmt.Errorf("cannot write %s: %w", inv.solution, err)}
	}
	return nil
}

// findModel returns the files that make up the model.
func (inv *invocation) findModel(wantSolution bool) (inputs []usedFile, err error) {
	if inv.isSIF() {
		if wantSolution && !inv.sif.decoded { // there the statistics take its place
			return nil, errors.New("only a .nl model has a .sol file; use -json or wantsol=2")
		}
		inv.path, err = inv.findSIF()
		return []usedFile{{inv.path, "the model"}}, err
	}
	var stub string
	if inv.path, stub, err = nlfile.Resolve(inv.file); err != nil {
		return nil, err
	}
	if wantSolution {
		inv.solution = cmp.Or(inv.solPath, stub+".sol")
	}
	return []usedFile{{inv.path, "the model"}, {stub + ".row", "the model's names"}, {stub + ".col", "the model's names"}}, nil
}

// sameFile says whether two paths lead to one regular file, or will once it is created. Outputs may share a device.
func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	if errFirst == nil || errSecond == nil {
		return errFirst == nil && errSecond == nil && first.Mode().IsRegular() && os.SameFile(first, second)
	}
	if filepath.Base(a) != filepath.Base(b) {
		return false
	}
	first, errFirst = os.Stat(filepath.Dir(a))
	second, errSecond = os.Stat(filepath.Dir(b))
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}
