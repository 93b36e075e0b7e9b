package bench

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/bench/internal/latex"
)

const tablesFolder = "tables"

// save writes the table as CSV and LaTeX. An empty one removes its files, which an earlier report may have left.
func (t *table) save(dir string) error {
	stem := filepath.Join(dir, t.file)
	if len(t.Rows) > 0 {
		if err := writeFile(stem+".csv", t.csv()); err != nil {
			return err
		}
		trimmed := t.Trimmed()
		return writeFile(stem+".tex", trimmed.latex())
	}
	for _, path := range []string{stem + ".csv", stem + ".tex"} {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

var (
	numberCell = regexp.MustCompile(`^-?\d+(\.\d+)?(e[-+]\d+|%)?$`)
	// tolerance is a power of ten in a table's note.
	tolerance = regexp.MustCompile(`\b1e-\d+\b`)
)

// numeric marks the columns that hold figures. A name is text, whatever it looks like.
func (t *table) numeric() []bool {
	marks := make([]bool, len(t.Header))
	for i := 1; i < len(marks); i++ {
		marks[i] = !slices.Contains(t.names, i) &&
			slices.ContainsFunc(t.Rows, func(cells []string) bool { return cells[i] == unknown || numberCell.MatchString(cells[i]) })
	}
	return marks
}

// csv leaves an unknown figure empty.
func (t *table) csv() string {
	var b strings.Builder
	numeric := t.numeric()
	for k, cells := range append([][]string{t.Header}, t.Rows...) {
		cells = slices.Clone(cells)
		for i, cell := range cells {
			if k == 0 || !numeric[i] || cell != unknown && !numberCell.MatchString(cell) {
				cells[i] = guardFormula(cell)
			} else if cell == unknown {
				cells[i] = ""
			}
		}
		b.Write(csvLine(',', cells))
	}
	return b.String()
}

func (t *table) latex() string {
	const longestLine = 36 // characters; a longer cell wraps
	caption := latex.Escape(t.Title+".") + " " + tolerance.ReplaceAllStringFunc(latex.Escape(t.Note), latex.Number)
	out := latex.Table{Label: "tab:" + t.file, Caption: strings.TrimSpace(caption + " " + latex.Escape(t.scope))}
	numeric := t.numeric()
	for i, heading := range t.Header {
		wrapped := slices.ContainsFunc(t.Rows, func(cells []string) bool { return len(cells[i]) > longestLine && strings.Contains(cells[i], " ") })
		out.Columns = append(out.Columns, latex.Column{Heading: latex.Escape(heading), Right: numeric[i], Wrapped: wrapped})
	}
	for _, cells := range t.Rows {
		cells = slices.Clone(cells)
		for i, cell := range cells {
			switch {
			case numeric[i] && cell == unknown:
				cells[i] = "--"
			case numeric[i] && numberCell.MatchString(cell):
				cells[i] = latex.Number(cell)
			default:
				cells[i] = latex.Escape(cell)
			}
		}
		out.Rows = append(out.Rows, cells)
	}
	return out.String()
}

// problemTables hold the views of the page's table of problems: a row for each problem, and a column for each solver.
func (r *results) problemTables() []table {
	number := func(format string, value func(*row) float64) func(*row) string {
		return func(run *row) string { return figure(format, value(run)) }
	}
	var all []table
	add := func(name, title, note string, cell func(*row) string) {
		t := table{
			file: "problems-" + name, Title: title + " on each problem", Header: []string{"problem", "variables", "rows"},
			Note: strings.TrimSpace("A run that is not solved shows its verdict. " + note),
		}
		for _, solver := range r.solvers {
			t.Header = append(t.Header, solver.Name)
		}
		for _, rows := range r.rows {
			cells := []string{rows[0].problem, figure("%.0f", rows[0].vars), figure("%.0f", rows[0].rows)}
			for _, run := range rows {
				if isSolved(run) {
					cells = append(cells, cell(run))
				} else {
					cells = append(cells, string(run.verdict))
				}
			}
			t.add(cells...)
		}
		all = append(all, t)
	}
	for _, m := range metrics() {
		add(m.name, m.title, r.remarkOn(m), number(m.format, m.cost))
	}
	add("memory", "Peak memory in MiB", "", number("%.1f", func(run *row) float64 { return run.peakMiB }))
	add("objective", "The objective", "", number("%.7g", func(run *row) float64 { return run.objective }))
	add("rate", "The rate of convergence", "", func(run *row) string { return string(run.rate) })
	return all
}
