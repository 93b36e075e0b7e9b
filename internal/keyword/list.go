package keyword

import (
	"fmt"
	"strings"
)

// Listing describes every keyword, with its present value as the default, for sqppen -=.
func (s *Settings) Listing() string {
	const indent, width = 24, 56 // 80 columns
	margin := "\n" + strings.Repeat(" ", indent)
	var b strings.Builder
	for _, g := range s.table() {
		fmt.Fprintf(&b, "%s\n", g.title)
		for _, k := range g.keywords {
			text := k.help
			if k.value.form != "" {
				text += " [" + strings.ReplaceAll(k.value.form, "|", ", ")
				if v := k.defaultValue(); v != "" {
					text += "; default " + v
				}
				text += "]"
			}
			lines := strings.Join(wrap(text, width), margin)
			if len(k.name) >= indent-2 {
				lines = margin + lines
			}
			fmt.Fprintf(&b, "  %-*s%s\n", indent-2, k.name, lines)
		}
	}
	b.WriteString("Ipopt's tuning keywords, such as mu_init and linear_solver, are accepted\nand have no effect.\n")
	return b.String()
}

// defaultValue is the value of a keyword from the table of [Defaults].
func (k keyword) defaultValue() string {
	if k.value.get == nil {
		return ""
	}
	return k.value.get()
}

// wrap breaks text between words into lines of at most width bytes.
func wrap(text string, width int) []string {
	var lines []string
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+1+len(word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}
