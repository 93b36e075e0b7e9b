// Package card cuts the lines of a SIF file into cards and their fields, as
// sections 3.1 and 6 of Conn, Gould and Toint's "The SIF reference report" lay them out.
package card

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/sqppen/sqppen/internal/sif/source"
)

// Error is a fault on one line of a file.
type Error struct {
	Line int // from 1
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

func (e *Error) Unwrap() error { return e.Err }

// Errorf returns an [Error].
func Errorf(line int, format string, args ...any) error {
	return &Error{line, fmt.Errorf(format, args...)}
}

// The fields beside the ordinary ones, 1 to 6.
const (
	// Gap is the column between the fields 1 and 2.
	Gap = 0
	// Expression holds Fortran, and overlaps the fields 4 to 6.
	Expression = 7
)

// span returns the first and the last column of a field, counted from 1.
func span(field int) (lo, hi int) {
	s := [...][2]int{Gap: {4, 4}, 1: {2, 3}, 2: {5, 14}, 3: {15, 24}, 4: {25, 36}, 5: {40, 49}, 6: {50, 61}, Expression: {25, 65}}[field]
	return s[0], s[1]
}

// Card is an indicator, which starts a section, or a card of data.
type Card struct {
	Line int
	// text is an indicator, or data in fixed format. starts holds the byte at
	// which each column starts, and then the length; it is nil if a column is a byte.
	text   string
	starts []int
	// free holds the fields of data in free format, which have no columns. Its first string is any excess.
	free *[Expression + 1]string
}

// fixedCard reads text in fixed format. An editor shows a character of UTF-8 in
// one column, and SIFDecode gives one to each byte. The count that starts more
// words at the starts of fields is the one that the author used.
func fixedCard(line int, text string) Card {
	bytes := Card{Line: line, text: text}
	if utf8.RuneCountInString(text) == len(text) || !utf8.ValidString(text) {
		return bytes
	}
	characters := Card{Line: line, text: strings.TrimRight(strings.ReplaceAll(text, "\u00a0", " "), " ")} // pasted from a page
	for at := range characters.text + " " {
		characters.starts = append(characters.starts, at)
	}
	if bytes.aligned() > characters.aligned() {
		return bytes
	}
	return characters
}

// aligned counts the fields at whose first column a word starts.
func (c Card) aligned() (n int) {
	for field := 3; field <= 6; field++ {
		if lo, _ := span(field); c.blankAt(lo-1) && !c.blankAt(lo) {
			n++
		}
	}
	return n
}

// width is the number of columns.
func (c Card) width() int {
	if c.starts != nil {
		return len(c.starts) - 1
	}
	return len(c.text)
}

// columns returns the columns from lo to hi, less trailing blanks.
func (c Card) columns(lo, hi int) string {
	from, to := min(lo-1, c.width()), min(hi, c.width())
	if c.starts != nil {
		from, to = c.starts[from], c.starts[to]
	}
	return strings.TrimRight(c.text[from:to], " ")
}

func (c Card) blankAt(column int) bool { return c.columns(column, column) == "" }

// Indicator is the keyword of an indicator, and "" for a card of data.
func (c Card) Indicator() string {
	if c.free != nil || c.text[0] == ' ' {
		return ""
	}
	return c.columns(1, 12)
}

// Title is what follows an indicator's first word.
func (c Card) Title() string {
	_, title, _ := strings.Cut(c.text, " ")
	title, _, _ = strings.Cut(strings.TrimSpace(title), "  ")
	return title
}

// Code is field 1.
func (c Card) Code() string { return strings.TrimLeft(c.Field(1), " ") }

// Field is one of the fields 1 to 7. A $ at the start of field 3 or 5 makes the rest a comment.
func (c Card) Field(n int) string {
	switch {
	case c.free != nil:
		return c.free[n]
	case n != Expression && (n >= 3 && c.columns(15, 15) == "$" || n >= 5 && c.columns(40, 40) == "$"):
		return ""
	}
	return c.columns(span(n))
}

// Number is the value of field 4 or 6.
func (c Card) Number(n int) (float64, error) {
	v, err := source.ParseNumber(c.Field(n))
	if err == nil {
		return v, nil
	}
	if lo, hi := span(n); c.free == nil {
		err = fmt.Errorf("%w; the field is columns %d to %d", err, lo, hi)
	}
	return 0, Errorf(c.Line, "field %d: %w", n, err)
}

// CheckTabs refuses a tab among the fields, which an editor shows in other columns than those it fills.
func (c Card) CheckTabs() error {
	fields, _, _ := strings.Cut(c.columns(1, 61), "$")
	if at := strings.IndexByte(fields, '\t'); at >= 0 {
		return Errorf(c.Line, "a tab in column %d; SIF's fields are fixed columns, so use blanks", at+1)
	}
	return nil
}
