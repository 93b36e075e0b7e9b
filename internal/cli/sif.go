package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/load"
	"github.com/sqppen/sqppen/internal/sif/source"
	"github.com/sqppen/sqppen/internal/sif/toolchain"
	"github.com/sqppen/sqppen/internal/solvelog"
)

// sifArgs are the flags that concern SIF problems.
type sifArgs struct {
	name, reader     string
	params           []string
	install, decoded bool
}

// flags lists them, bound to the fields of a.
func (a *sifArgs) flags() []flag {
	return []flag{
		{[]string{"-sif"}, "NAME", "solve the CUTEst problem NAME from $MASTSIF", func(name string) { a.name = name }},
		{[]string{"-param"}, "N=1000", "set a parameter of the SIF file, with N:=500 for any value; may be repeated", func(p string) {
			a.params = append(a.params, p)
		}},
		{[]string{"-sif-reader"}, "WHICH", "read SIF with native or cutest (default: native, unless the file needs Fortran)", func(r string) {
			a.reader = r
		}},
		{[]string{"-install-cutest"}, "", "register sqppen as a package of runcutest", func(string) { a.install = true }},
		{[]string{"-runcutest"}, "", "solve the problem that runcutest has decoded here", func(string) { a.decoded = true }},
	}
}

// namesProblem says whether a flag stands in place of the model's file.
func (a *sifArgs) namesProblem() bool { return a.name != "" || a.decoded }

// isSIF says whether the model is a SIF problem.
func (inv *invocation) isSIF() bool {
	return inv.sif.namesProblem() || len(inv.sif.params) > 0 || inv.sif.reader != "" || strings.EqualFold(filepath.Ext(inv.file), ".sif")
}

// findSIF returns the file of inv.file, inv.sif.name or inv.sif.decoded.
func (inv *invocation) findSIF() (string, error) {
	switch err := inv.checkSIF(); {
	case err != nil:
		return "", err
	case inv.sif.decoded:
		return toolchain.DataFile, nil
	case inv.sif.name != "":
		return source.Find(inv.sif.name)
	}
	return inv.file, nil
}

// loadSIF prepares a SIF problem.
func loadSIF(ctx context.Context, inv *invocation, s *keyword.Settings) (*model, error) {
	if inv.sif.decoded {
		return loadDecoded(ctx, inv)
	}
	reader, err := load.ParseReader(inv.sif.reader)
	if err != nil {
		return nil, err
	}
	p, err := reader.Load(ctx, inv.path, inv.sif.params, load.Needs{Hessian: s.NeedsHessian(), Threads: s.EvaluationThreads()})
	if err != nil {
		return nil, err
	}
	return sifModel(inv.path, p), nil
}

// checkSIF rejects flags that would otherwise be ignored.
func (inv *invocation) checkSIF() error {
	switch a := inv.sif; {
	case a.decoded && (a.name != "" || len(a.params) > 0):
		return errors.New("-runcutest solves a problem that is already decoded, and takes neither -sif nor -param")
	case a.decoded && a.reader != "" && a.reader != string(load.CUTEst):
		return errors.New("-runcutest solves a problem that CUTEst has read, and takes no other -sif-reader")
	case a.namesProblem() || strings.EqualFold(filepath.Ext(inv.file), ".sif"):
		return nil
	case len(a.params) > 0:
		return errors.New("-param needs a SIF problem: give PROBLEM.SIF or -sif NAME")
	default:
		return errors.New("-sif-reader needs a SIF problem: give PROBLEM.SIF or -sif NAME")
	}
}

func sifModel(name string, p *load.Loaded) *model {
	m := &model{name: name, problem: p.Problem, close: p.Close, rebuild: p.Rebuild, warnings: p.Warnings, integers: p.Integers}
	if p.IntegerVars > 0 {
		m.warnings = append(m.warnings, solvelog.Count(p.IntegerVars, "integer variable")+relaxed)
	}
	return m
}

// installCUTEst registers sqppen as a package of runcutest.
func installCUTEst(ctx context.Context, _ *invocation, stdout io.Writer) error {
	if err := toolchain.Supported(); err != nil {
		return err
	}
	program, err := os.Executable()
	if err != nil {
		return err
	}
	root, err := toolchain.Register(ctx, program)
	if err != nil {
		return fmt.Errorf("-install-cutest: %w", err)
	}
	return write(stdout, fmt.Sprintf("Registered %s in %s.\nTry: runcutest -p sqppen -D HS71\n", program, root))
}
