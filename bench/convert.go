package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/internal/sif"
)

// ConvertConfig describes a conversion of SIF problems.
type ConvertConfig struct {
	// Dir receives NAME.nl for each problem, with the names of its variables and rows in NAME.col and NAME.row.
	Dir string
	// Select chooses the problems. Start from that of [DefaultConfig]. Files that are not SIF are passed over.
	Select Selection
	// Params are as in [Config].
	Params []string
	// Note, if set, is told of each problem that is changed, left out or cannot be converted.
	Note func(line string)
}

// Convert writes SIF problems as .nl files, and lists their names, sizes and
// parameters on out. If some cannot be converted it writes the others, and then fails.
func Convert(ctx context.Context, c ConvertConfig, out io.Writer) error {
	if c.Note == nil {
		c.Note = func(string) {}
	}
	problems, err := c.Select.problems("")
	if err != nil {
		return err
	}
	if problems = slices.DeleteFunc(problems, func(p *problem) bool { return !p.isSIF() }); len(problems) == 0 {
		return errors.New("no SIF file is selected")
	}
	list := table{Header: []string{"problem", "variables", "rows", "parameters"}}
	written, failed := 0, 0
	for _, p := range problems {
		switch selected, err := c.convert(ctx, p); {
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.As(err, new(inputError)):
			c.Note(printable(err.Error()))
			failed++
		case err != nil:
			return err
		case selected:
			list.add(p.Name, fmt.Sprint(p.sizes.Vars), fmt.Sprint(p.sizes.Rows), printable(strings.Join(p.params, ",")))
			written++
		}
	}
	if written > 0 {
		_, err = io.WriteString(out, list.String())
	} else if failed == 0 {
		err = fmt.Errorf("the filters leave none of the %d problems", len(problems))
	}
	if failed > 0 {
		err = errors.Join(err, fmt.Errorf("%d of %d problems could not be converted", failed, written+failed))
	}
	return err
}

// convert writes one problem, unless its size is not selected.
func (c *ConvertConfig) convert(ctx context.Context, p *problem) (selected bool, err error) {
	if strings.HasPrefix(p.Name, `"`) {
		return false, inputError{fmt.Errorf("%s: another problem has the same name and folder name; convert them apart", p.path)}
	}
	if !p.chooseSize(ctx, c.Params, c.Select.FitVars) {
		c.Note(fmt.Sprintf("%s is left out: it has no size within %d variables", p.Name, c.Select.FitVars))
		return false, nil
	}
	if p.fault != nil {
		return false, inputError{p.fault}
	}
	m, err := openToConvert(ctx, p.path, p.params)
	if err != nil {
		return false, err
	}
	if p.sizes.Vars, p.sizes.Rows, p.sizes.HasObjective = m.Sizes(); !c.Select.admits(p.sizes) {
		return false, nil
	}
	for _, warning := range m.Warnings {
		c.Note("warning: " + printable(warning))
	}
	if n := m.IntegerVars(); n > 0 {
		c.Note(fmt.Sprintf("%s: integer variables are relaxed to continuous (%d)", p.Name, n))
	}
	stub := filepath.Join(c.Dir, p.Name)
	if err := os.MkdirAll(filepath.Dir(stub), 0o777); err != nil {
		return false, err
	}
	if err := writeConverted(stub+".nl", m); err != nil {
		return false, fmt.Errorf("%s: %w", p.path, err)
	}
	vars, rows := m.Names()
	if p.sizes.HasObjective {
		rows = append(slices.Clip(rows), "objective")
	}
	return true, errors.Join(writeNames(stub+".col", vars), writeNames(stub+".row", rows))
}

func writeNames(path string, names []string) error {
	return writeFile(path, strings.Join(append(slices.Clip(names), ""), "\n"))
}

// openToConvert fails with an inputError.
func openToConvert(ctx context.Context, path string, params []string) (*sif.Model, error) {
	m, err := sif.Open(ctx, path, params)
	if errors.Is(err, sif.ErrNeedsFortran) {
		err = fmt.Errorf("%w, so it has no .nl form", err)
	}
	if err != nil {
		return nil, inputError{err}
	}
	return m, nil
}

// writeConverted leaves a whole file at path, or what was there before.
func writeConverted(path string, m *sif.Model) error {
	var fault error
	err := createFile(path, func(out io.Writer) error {
		fault = m.WriteNL(out)
		return fault
	})
	if fault != nil && !errors.As(fault, new(*fs.PathError)) {
		return inputError{fault}
	}
	return err
}
