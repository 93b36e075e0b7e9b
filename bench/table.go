package bench

import (
	"strings"
	"unicode/utf8"
)

// table is text in columns, for the terminal and for the page.
type table struct {
	Title, Note string
	Header      []string
	Rows        [][]string
}

func (t *table) add(cells ...string) { t.Rows = append(t.Rows, cells) }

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
