package nlfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"unicode"
)

// readNames returns the names in stub+ext, which should number at most limit.
// Names only label things, so a file that is unusable draws only a warning.
func (m *Model) readNames(stub, ext string, limit int) []string {
	parse := func(f *os.File) ([]string, error) {
		s, err := newScanner(f)
		if err != nil {
			return nil, err
		}
		var names []string
		for s.startLine() {
			if len(names) == limit {
				return nil, fmt.Errorf("it has more than the model's %s", plural(limit, "name"))
			}
			names = append(names, printable(s.restOfLine()))
		}
		return names, s.err
	}
	names, err := withFile(stub+ext, parse)
	if errors.Is(err, fs.ErrNotExist) {
		names, err = withFile(stub+strings.ToUpper(ext), parse)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		m.Warnings = append(m.Warnings, "names ignored: "+err.Error())
	}
	return names
}

// printable trims text, and replaces what is not UTF-8 or could steer a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r == '\t' {
			return ' '
		} else if unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, strings.TrimSpace(text))
}

// completeNames splits the .row file's names, and gives AMPL's generic names
// to whatever a short file leaves out.
func (m *Model) completeNames(stub string) {
	if n := len(m.VarNames); n > 0 && n < m.Sizes.Vars {
		m.Warnings = append(m.Warnings, fmt.Sprintf("%s.col names only %d of %d variables", stub, n, m.Sizes.Vars))
	}
	if n := len(m.RowNames); n > 0 && n < m.Sizes.Rows {
		m.Warnings = append(m.Warnings, fmt.Sprintf("%s.row names only %d of %d constraints", stub, n, m.Sizes.Rows))
	} else if n > m.Sizes.Rows {
		m.RowNames, m.ObjectiveNames = m.RowNames[:m.Sizes.Rows:m.Sizes.Rows], m.RowNames[m.Sizes.Rows:]
	}
	m.VarNames = padNames(m.VarNames, "_svar", m.Sizes.Vars)
	m.RowNames = padNames(m.RowNames, "_scon", m.Sizes.Rows)
	m.ObjectiveNames = padNames(m.ObjectiveNames, "_sobj", m.Sizes.Objectives)
}

func padNames(names []string, generic string, n int) []string {
	if len(names) == 0 {
		return nil
	}
	for i := len(names); i < n; i++ {
		names = append(names, nameOf(nil, generic, i))
	}
	return names
}

func nameOf(names []string, generic string, i int) string {
	if i < len(names) {
		return names[i]
	}
	return fmt.Sprintf("%s[%d]", generic, i+1)
}

func rowLabel(names []string, i int) string { return "constraint " + nameOf(names, "_scon", i) }

func (m *Model) objectiveLabel(i int) string {
	if i >= 0 && i < len(m.ObjectiveNames) {
		return "objective " + m.ObjectiveNames[i]
	}
	return "objective"
}
