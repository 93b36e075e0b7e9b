package bench

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// table is text in columns, for the terminal, the page and the files.
type table struct {
	Title, Note string
	Header      []string
	Rows        [][]string
	// file names its files, and scope tells their reader which problems it covers.
	file, scope string
	// names lists the columns, beside the first, that hold the user's own words.
	names []int
}

func (t *table) add(cells ...string) { t.Rows = append(t.Rows, cells) }

// Trimmed returns the table without the columns that say nothing. Only its CSV and its print keep them, for programs.
func (t table) Trimmed() table {
	out := t
	out.Header, out.names, out.Rows = nil, nil, make([][]string, len(t.Rows))
	for i, heading := range t.Header {
		if i > 0 && !slices.ContainsFunc(t.Rows, func(cells []string) bool { return cells[i] != "" && cells[i] != unknown }) {
			continue
		}
		if slices.Contains(t.names, i) {
			out.names = append(out.names, len(out.Header))
		}
		out.Header = append(out.Header, heading)
		for k, cells := range t.Rows {
			out.Rows[k] = append(out.Rows[k], cells[i])
		}
	}
	return out
}

// Path is that of its files from the page, less the extension.
func (t table) Path() string { return tablesFolder + "/" + t.file }

// String draws the table with aligned columns. It is also Markdown.
func (t *table) String() string {
	lines := append([][]string{t.Header}, t.Rows...)
	widths := make([]int, len(t.Header))
	clean := func(cell string) string { return strings.ReplaceAll(printable(cell), "|", `\|`) }
	for _, cells := range lines {
		for i, cell := range cells {
			widths[i] = max(widths[i], utf8.RuneCountInString(clean(cell)))
		}
	}
	var b strings.Builder
	for k, cells := range lines {
		for i, cell := range cells {
			cell = clean(cell)
			b.WriteString("| " + cell + strings.Repeat(" ", 1+widths[i]-utf8.RuneCountInString(cell)))
		}
		b.WriteString("|\n")
		if k == 0 {
			for _, width := range widths {
				b.WriteString("|" + strings.Repeat("-", width+2))
			}
			b.WriteString("|\n")
		}
	}
	return b.String()
}
