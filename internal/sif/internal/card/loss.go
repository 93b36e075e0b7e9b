package card

import (
	"fmt"
	"math"
	"strings"

	"github.com/sqppen/sqppen/internal/sif/source"
)

// Fields is a set of fields.
type Fields uint8

// With returns the set with more fields.
func (f Fields) With(fields ...int) Fields {
	for _, n := range fields {
		f |= 1 << n
	}
	return f
}

// Uses returns the set of the given fields.
func Uses(fields ...int) Fields { return Fields(0).With(fields...) }

func (f Fields) has(field int) bool { return f&(1<<field) != 0 }

// lastDigits is the relative change below which a number has lost only its last
// digits. It is about single precision, which SIF's own expressions have.
const lastDigits = 1e-6

// Loss describes what was typed on the card and is lost when only the given
// fields are read. It is empty if that is a comment, or a number's last digits.
func (c Card) Loss(used Fields) string {
	if c.free != nil {
		return c.freeLoss(used)
	}
	// read[k] says that column k is accounted for.
	var room [96]bool
	read := append(room[:0], make([]bool, max(c.width(), 65)+1)...)
	for field := Gap; field <= Expression; field++ {
		if !used.With(1).has(field) || c.Field(field) == "" {
			continue
		}
		lo, hi := span(field)
		if field == 4 || field == 6 {
			hi = c.numberEnd(field, used)
			if loss := c.numberLoss(field, hi); loss != "" {
				return loss
			}
		}
		for k := lo; k <= hi; k++ {
			read[k] = true
		}
	}
	for k := 2; k <= c.width(); k++ {
		switch text := c.columns(k, k); {
		case read[k] && text == "!" && used.has(Expression), !read[k] && (text == "$" || text == "!"):
			return ""
		case !read[k] && strings.TrimSpace(text) != "":
			end := k
			for end < c.width() && !read[end+1] && c.columns(end+1, end+1) != "$" {
				end++
			}
			if first, _ := span(4); end == first-1 && used.has(4) && OnlyPads(c.columns(k, end)) {
				k = end
				continue
			}
			return fmt.Sprintf("%q in column %d is not read; this card's fields are the columns %s", c.columns(k, end), k, used.spans())
		}
	}
	return ""
}

// OnlyPads says that a number is the same without text at its start.
func OnlyPads(text string) bool { return strings.Trim(text, " +0") == "" }

func (f Fields) spans() string {
	var all []string
	for field := 1; field <= Expression; field++ {
		if lo, hi := span(field); f.With(1).has(field) {
			all = append(all, fmt.Sprintf("%d-%d", lo, hi))
		}
	}
	return strings.Join(all, ", ")
}

// numberEnd is the last column of the number that starts in a field, which may lie beyond the field.
func (c Card) numberEnd(field int, used Fields) int {
	lo, hi := span(field)
	end := hi
	for !c.blankAt(end) && !c.blankAt(end+1) && c.columns(end+1, end+1) != "$" {
		end++
	}
	next, _ := span(5)
	if field == 4 && end >= next && used.has(5) {
		// A name may follow with no blank between.
		if _, err := source.ParseNumber(c.columns(lo, end)); err != nil || c.Field(6) != "" {
			return next - 1
		}
	}
	return end
}

// numberLoss compares the number that ends in the given column with the one in its field.
func (c Card) numberLoss(field, end int) string {
	lo, hi := span(field)
	typed := strings.TrimSpace(c.columns(lo, end))
	kept, _ := source.ParseNumber(c.Field(field)) // the card's reader reports a fault
	words := strings.Fields(strings.TrimLeft(typed, "+- "))
	if len(words) > 1 && !strings.ContainsAny(words[0][len(words[0])-1:]+words[1][:1], "EeDd") {
		return fmt.Sprintf("%q is read as one number, %v, since blanks do not count in the columns %d-%d", typed, kept, lo, hi)
	}
	if end == hi {
		return ""
	}
	if whole, err := source.ParseNumber(typed); err == nil && math.Abs(whole-kept) <= lastDigits*math.Abs(whole) {
		return ""
	}
	return fmt.Sprintf("%q is read as %v: its field ends in column %d, and %q is cut off", typed, kept, hi, c.columns(hi+1, end))
}

func (c Card) freeLoss(used Fields) string {
	for field := 2; field <= Expression; field++ {
		if c.free[field] != "" && !used.has(field) {
			return fmt.Sprintf("%q is not read, since this card does not use field %d; _ stands for an empty field", c.free[field], field)
		}
	}
	if c.free[0] != "" {
		return fmt.Sprintf("%q is not read, since a card has six fields; a semicolon starts another", c.free[0])
	}
	return ""
}

// IndicatorLoss describes what follows the keyword of a section's indicator, unless it is a comment.
func (c Card) IndicatorLoss() string {
	rest, _, _ := strings.Cut(c.columns(13, max(13, c.width())), "$")
	if rest = strings.TrimSpace(rest); rest == "" {
		return ""
	}
	return fmt.Sprintf("%q is not read, since data cannot share the card that starts a section", rest)
}
