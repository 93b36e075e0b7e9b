// Package latex writes tables that need no package. Each file can be given to
// \input, and also compiles by itself.
package latex

import (
	"fmt"
	"strings"
)

// Table holds LaTeX, as [Escape] and [Number] return it.
type Table struct {
	Label, Caption string
	Columns        []Column
	Rows           [][]string
}

// Column describes one column.
type Column struct {
	Heading string
	Right   bool
	// Wrapped gives long text the shape of a paragraph.
	Wrapped bool
}

// linesOnAPage fit an article's page below a caption, and a wrapped column holds at least lineLength characters.
const linesOnAPage, lineLength = 40, 24

// opening starts a document unless one has begun, which makes \@nodocument \relax.
// The rules are those of booktabs if it is loaded.
const opening = `% Give this file to \input, or compile it by itself. With booktabs it gets
% finer rules, and with graphicx it shrinks to the width of the text if need be.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\BenchBegin{}\def\BenchEnd{}%
\else
  \def\BenchBegin{\documentclass{article}\usepackage{graphicx}%
    \IfFileExists{booktabs.sty}{\usepackage{booktabs}}{}\begin{document}}%
  \def\BenchEnd{\end{document}}%
\fi
\BenchBegin
\providecommand{\BenchRule}[1]{\ifcsname #1\endcsname\csname #1\expandafter\endcsname\else\expandafter\hline\fi}%
\providecommand{\BenchFit}{\ifdim\wd0>\linewidth\ifdefined\resizebox\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi\usebox0}%
`

// String returns the file. A long table is continued from page to page.
func (t *Table) String() string {
	var b strings.Builder
	b.WriteString(opening)
	for page, rows := range t.pages() {
		b.WriteString("\\begin{table}[htbp]\n\\centering\n")
		if page == 0 {
			fmt.Fprintf(&b, "\\caption{%s}\n\\label{%s}\n", t.Caption, t.Label)
		} else {
			b.WriteString("\\tablename~\\thetable, continued.\\par\n")
		}
		t.tabular(&b, rows)
		b.WriteString("\\end{table}\n")
		if (page+1)%floatsAtOnce == 0 {
			b.WriteString("\\clearpage\n")
		}
	}
	return b.String() + "\\BenchEnd\n"
}

func (t *Table) pages() (pages [][][]string) {
	room := 0
	for _, row := range t.Rows {
		lines := 1
		for i, cell := range row {
			if t.Columns[i].Wrapped {
				lines = max(lines, 1+len(cell)/lineLength)
			}
		}
		if room -= lines; room < 0 {
			pages, room = append(pages, nil), linesOnAPage-lines
		}
		pages[len(pages)-1] = append(pages[len(pages)-1], row)
	}
	return pages
}

// floatsAtOnce stays well below the number of floats that LaTeX can hold back.
const floatsAtOnce = 6

func (t *Table) tabular(b *strings.Builder, rows [][]string) {
	var alignment string
	var headings []string
	for _, c := range t.Columns {
		alignment, headings = alignment+map[bool]string{false: "l", true: "r"}[c.Right], append(headings, c.Heading)
	}
	fmt.Fprintf(b, "\\smallskip\\small\n\\sbox0{\\begin{tabular}{%s}\n\\BenchRule{toprule}\n%s \\\\\n\\BenchRule{midrule}\n", alignment, strings.Join(headings, " & "))
	for _, row := range rows {
		for i, cell := range row {
			if t.Columns[i].Wrapped && cell != "" {
				cell = `\parbox[t]{0.36\linewidth}{\raggedright ` + cell + `\strut}`
			}
			if i > 0 {
				b.WriteString(" & ")
			}
			b.WriteString(cell)
		}
		b.WriteString(" \\\\\n")
	}
	b.WriteString("\\BenchRule{bottomrule}\n\\end{tabular}}\\BenchFit\n")
}
