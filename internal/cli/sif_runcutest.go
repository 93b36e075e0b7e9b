package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/sqppen/sqppen/cutest"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/load"
	"github.com/sqppen/sqppen/internal/sif/toolchain"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
)

// loadDecoded prepares the problem that runcutest has left in the working
// directory. Its solution is reported as CUTEst's block of statistics.
func loadDecoded(ctx context.Context, inv *invocation) (*model, error) {
	if err := toolchain.Supported(); err != nil {
		return nil, err
	}
	// Here, unlike in the temporary directory, code is known to be allowed to run.
	dir, err := os.MkdirTemp(".", "sqppen")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }() // a leftover does no harm
	if err := toolchain.Link(ctx, ".", dir); err != nil {
		return nil, err
	}
	start := time.Now()
	p, err := cutest.Open(dir)
	if err != nil {
		return nil, err
	}
	ready := time.Now()

	// The block takes the place of the .sol file, and is printed after the log.
	m, block := sifModel(p.Name, load.FromCUTEst(dir, p)), ""
	m.writeSolution = func(_ string, r *solver.Result, _ ...nlfile.OutputSuffix) error {
		block = statistics(p, r, ready.Sub(start), time.Since(ready))
		return nil
	}
	out, release := os.Stdout, m.close
	if inv.json {
		out = os.Stderr
	}
	m.close = func() {
		_, _ = out.WriteString(block) // a failure to print the log is already reported
		release()
	}
	return m, nil
}

// applySpecFile applies SQPPEN.SPC under runcutest, if there is one.
func (a *sifArgs) applySpecFile(s *keyword.Settings) error {
	if !a.decoded {
		return nil
	} else if _, err := os.Stat(toolchain.SpecFile); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return s.Set("option_file_name", toolchain.SpecFile)
}

// statistics has the labels and the order that scripts expect of CUTEst's packages.
func statistics(p *cutest.Problem, r *solver.Result, setUp, solve time.Duration) string {
	var objective, rows solver.Counts
	if p.Objective != nil {
		objective = r.Counts
	}
	if len(p.RowLower) > 0 {
		rows = r.Counts
	}
	var b strings.Builder
	stars := strings.Repeat("*", 24)
	fmt.Fprintf(&b, "\n%s CUTEst statistics %s\n\n", stars, stars)
	fmt.Fprintf(&b, " %-23s :  SQPPEN\n %-23s :  %s\n", "Package used", "Problem", p.Name)
	for _, line := range []struct {
		label string
		value int
	}{
		{"# variables", len(p.X0)},
		{"# constraints", len(p.RowLower)},
		{"# objective functions", objective.Evaluations},
		{"# objective gradients", objective.Gradients},
		{"# objective Hessians", objective.Hessians},
		{"# Hessian-vector prdct", 0}, // the solver asks only for whole Hessians
		{"# constraints functions", rows.Evaluations},
		{"# constraints gradients", rows.Gradients},
		{"# constraints Hessians", rows.Hessians},
		{"Exit code", nlfile.ResultCode(r)},
	} {
		fmt.Fprintf(&b, " %-23s = %16d\n", line.label, line.value)
	}
	fmt.Fprintf(&b, " %-23s = %16.9E\n", "Final f", r.Objective)
	fmt.Fprintf(&b, " %-23s = %16.2f seconds\n", "Set up time", setUp.Seconds())
	fmt.Fprintf(&b, " %-23s = %16.2f seconds\n", "Solve time", solve.Seconds())
	fmt.Fprintf(&b, "\n%s\n", strings.Repeat("*", 66))
	return b.String()
}
