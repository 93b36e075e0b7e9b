package card

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Deck yields the cards of a file, and keeps the warnings about them.
type Deck struct {
	lines   []string
	line    int // the number of lines taken
	free    bool
	pending []string // the rest of a line in free format
	// Functions says that the deck has reached the functions, where the last string of a free card is Fortran.
	Functions bool

	warned   map[int]bool // by line
	warnings []Error
}

// NewDeck starts at the first of the lines.
func NewDeck(lines []string) *Deck { return &Deck{lines: lines, warned: map[int]bool{}} }

// Line is the number of the latest line.
func (d *Deck) Line() int { return d.line }

// Next returns the next card that is neither blank nor a comment, or false at the end.
func (d *Deck) Next() (Card, bool) {
	for {
		text, more := d.nextText()
		if !more {
			return Card{Line: d.line}, false
		}
		text = strings.TrimRight(text, " \t\x1a")
		if rest := strings.TrimLeft(text, " \u00a0"); rest == "" || text[0] == '*' || rest[0] == '$' {
			continue
		}
		var c Card
		if d.free {
			c = freeCard(d.line, text, d.Functions)
		} else {
			c = fixedCard(d.line, text)
		}
		switch c.Indicator() {
		case "FREE FORMAT":
			d.free = true
		case "FIXED FORMAT":
			d.free = false
		case "ENDATA":
			d.free = false
			return c, true
		default:
			return c, true
		}
	}
}

func (d *Deck) nextText() (text string, more bool) {
	if len(d.pending) == 0 {
		if d.line == len(d.lines) {
			return "", false
		}
		text = d.lines[d.line]
		d.line++
		if !d.free || strings.HasPrefix(text, "*") {
			return text, true
		}
		text, _, _ = strings.Cut(text, "$")
		d.pending = strings.Split(text, ";")
	}
	text, d.pending = d.pending[0], d.pending[1:]
	return text, true
}

// maxWarnings keeps a file that repeats one slip on every line from burying the log.
const maxWarnings = 10

// Warnf notes that a line is not read as it was typed. A line keeps its first warning.
func (d *Deck) Warnf(line int, format string, args ...any) {
	if d.warned[line] {
		return
	}
	if d.warned[line] = true; len(d.warnings) < maxWarnings {
		d.warnings = append(d.warnings, Error{line, fmt.Errorf(format, args...)})
	}
}

// Warnings returns the warnings so far, in the order of their lines.
func (d *Deck) Warnings() []string {
	var all []string
	for _, w := range slices.SortedFunc(slices.Values(d.warnings), func(a, b Error) int { return cmp.Compare(a.Line, b.Line) }) {
		all = append(all, w.Error())
	}
	if more := len(d.warned) - len(all); more > 0 {
		all = append(all, fmt.Sprintf("further lines that are not read as they were typed: %d", more))
	}
	return all
}
