package cli

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"strings"

	"github.com/sqppen/sqppen/internal/keyword"
)

// sifArgs are the flags that concern CUTEst.
type sifArgs struct {
	name             string
	params           []string
	install, decoded bool
}

// flags lists them, bound to the fields of a.
func (a *sifArgs) flags() []flag {
	return []flag{
		{[]string{"-sif"}, "NAME", "solve the CUTEst problem NAME from $MASTSIF", func(name string) { a.name = name }},
		{[]string{"-param"}, "N=1000", "set a parameter of the SIF file; may be repeated", func(p string) { a.params = append(a.params, p) }},
		{[]string{"-install-cutest"}, "", "register sqppen as a package of runcutest", func(string) { a.install = true }},
		{[]string{"-runcutest"}, "", "solve the problem that runcutest has decoded here", func(string) { a.decoded = true }},
	}
}

// namesProblem says whether a flag stands in place of the model's file.
func (a *sifArgs) namesProblem() bool { return a.name != "" || a.decoded }

// isSIF says whether the model is CUTEst's to load.
func (inv *invocation) isSIF() bool {
	return inv.sif.namesProblem() || len(inv.sif.params) > 0 || strings.EqualFold(filepath.Ext(inv.file), ".sif")
}

var errNoCUTEst = errors.New("this build cannot read CUTEst problems")

// loadSIF prepares the problem of inv.file, inv.sif.name or inv.sif.decoded.
func loadSIF(_ context.Context, _ *invocation, _ *keyword.Settings) (*model, error) {
	return nil, errNoCUTEst
}

// installCUTEst registers sqppen as a package of runcutest.
func installCUTEst(_ context.Context, _ *invocation, _ io.Writer) error {
	return errNoCUTEst
}
