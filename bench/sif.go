package bench

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/sqppen/sqppen/cutest"
	"github.com/sqppen/sqppen/internal/load"
	"github.com/sqppen/sqppen/internal/sif"
)

func (p *problem) isSIF() bool { return isSIF(p.path) }

// chooseSize sets a SIF problem's parameters. It returns false if no size is within fitVars.
func (p *problem) chooseSize(ctx context.Context, params []string, fitVars int) bool {
	if !p.isSIF() {
		return true
	}
	if p.params = params; fitVars == 0 {
		return true
	}
	fitted, err := sif.Fit(ctx, p.path, params, fitVars)
	if err == nil {
		p.params = fitted
	}
	p.fault = err
	return !errors.Is(err, sif.ErrNoFit)
}

// checkSIFFlags rejects the flags that would otherwise be ignored.
func (c *Config) checkSIFFlags(problems []*problem) error {
	const unused = " applies only to SIF problems, and none is selected"
	switch {
	case slices.ContainsFunc(problems, (*problem).isSIF):
		return nil
	case len(c.Params) > 0:
		return errors.New("-param" + unused + "; the built-in families take -size")
	case c.Select.FitVars > 0:
		return errors.New("-fit-vars" + unused + "; -max-vars filters the others")
	case c.SIFReader != "":
		return errors.New("-sif-reader" + unused)
	}
	return nil
}

// probe is the least SIF problem.
const probe = `NAME          PROBE
VARIABLES
    X
GROUPS
 N  OBJ       X         1.0
ENDATA
`

// checkCUTEst tells a missing tool, which is an error if every problem needs
// it, from a problem that does not decode, which is a row.
func (s *sweep) checkCUTEst(ctx context.Context, problems []*problem) error {
	if load.Reader(s.SIFReader) != load.CUTEst || !slices.ContainsFunc(problems, (*problem).isSIF) {
		return nil
	}
	path := filepath.Join(s.store.scratch(), "PROBE.SIF")
	if err := os.WriteFile(path, []byte(probe), 0o666); err != nil {
		return err
	}
	_, err := cutest.Compile(ctx, path)
	return err
}
