package sdif

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/internal/sif/internal/card"
)

// A statement is a card, parsed once however often a loop carries it out.
type statement struct {
	line int
	// loss describes the text of the card that is not read. It becomes a warning when the card is carried out.
	loss   string
	warned bool
	// One of these is set, unless the card is its section's own.
	assignment *assignment
	loop       *loop

	// code has no X or Z, which only say how to read the other fields.
	code     string
	computed bool   // it had a Z
	subject  name   // field 2
	pairs    []pair // fields 3 and 4, and 5 and 6, where they are used
}

// A pair is a name with its value.
type pair struct {
	name  name
	value operand
	// variable is field 5 of a card that binds an element's variable.
	variable name
}

// isStray picks out the cards with no meaning that CUTEst's files hold and SIFDecode passes over.
func (r *reader) isStray(c card.Card) bool {
	switch code := c.Code(); r.section.name {
	case "NAME":
		return (code == "" || code == "R") && c.Field(3) == "" && c.Field(4) == ""
	case "START POINT":
		return code == "FR" && c.Field(3) == fallback
	}
	return false
}

// parseStatement reads a card of the present section.
func (r *reader) parseStatement(c card.Card) (s statement, err error) {
	code := c.Code()
	if code == "" && r.section.name == "GROUP USES" && c.Field(2) == fallback {
		code = "T"
	}
	if r.section.read == nil {
		return s, fmt.Errorf("%q is not the code of a parameter or a loop, and no section has begun", code)
	}
	if !slices.Contains(strings.Fields(r.section.codes), cmp.Or(code, "_")) {
		return s, fmt.Errorf("%q is not a code of the section %s", code, r.section.name)
	}
	s.computed = strings.HasPrefix(code, "Z")
	array := s.computed || strings.HasPrefix(code, "X")
	if s.code = code; array {
		s.code = code[1:]
	}
	f := fields{reader: r, Card: c, array: array}
	s.subject = f.name(2)
	if r.section.declaresNames() || r.section.name == "ELEMENT USES" {
		f.loss = cmp.Or(f.loss, r.sameName(r.section.name, c.Field(2), &s.subject))
	} else if r.section.hasVectors && !strings.HasPrefix(c.Field(2), " ") {
		f.used = f.used.With(card.Gap) // a vector's name is only a label, and may lose its first letter
	}
	s.pairs = f.pairs(s.code, s.computed)
	if len(s.pairs) == 0 && !r.section.declaresNames() && r.section.name != "GROUP USES" {
		f.loss = fmt.Sprintf("the card sets nothing, since field 3 is blank and %q is read as one name; check its columns", c.Field(2))
	}
	s.loss = cmp.Or(c.Loss(f.used), f.loss)
	return s, f.err
}

// fields reads the fields of one card, and keeps the first fault and the first loss within them.
type fields struct {
	*reader
	card.Card
	array bool
	used  card.Fields
	loss  string
	err   error
}

func (f *fields) name(field int) name {
	if f.used = f.used.With(field); f.array {
		f.loss = cmp.Or(f.loss, strayNumber(f.Field(field)))
	}
	n, err := f.parseName(f.Field(field), f.array)
	f.err = cmp.Or(f.err, err)
	return n
}

// pairs reads the fields 3 to 6. The value of a computed card is a parameter.
func (f *fields) pairs(code string, computed bool) []pair {
	first := pair{name: f.name(3)}
	switch section := f.section.name; {
	case f.Field(3) == "":
		return nil
	case code == "T":
	case code == "V" && section == "ELEMENT USES":
		first.variable = f.name(5)
	case first.name.is(marker):
		first.variable.stem, f.used = f.Field(5), f.used.With(5)
	case computed:
		f.name(5)
		value, err := f.operand(&f.reals, f.Field(5), true)
		first.value, f.err = value, cmp.Or(f.err, err)
	default:
		first.value.number = f.number(4, code, &first.name)
		// SIFDecode reads no second pair after a bound or a reserved name.
		if f.Field(5) != "" && section != "BOUNDS" && section != "OBJECT BOUND" && !first.name.isReserved() {
			second := pair{name: f.name(5)}
			second.value.number = f.number(6, code, &second.name)
			return []pair{first, second}
		}
	}
	return []pair{first}
}

// number reads the value of the name n.
func (f *fields) number(field int, code string, n *name) float64 {
	section := f.section.name
	if strings.HasSuffix(section, " TYPE") {
		return 0
	}
	f.used = f.used.With(field)
	switch {
	case f.Field(field) != "":
	case section == "GROUP USES" && code == "E":
		return 1 // the weight of an element
	case f.section.declaresNames() && !n.marksInteger():
		f.loss = cmp.Or(f.loss, fmt.Sprintf("%q is dropped, since field %d gives it no coefficient; check the card's columns", f.Field(field-1), field))
	}
	v, err := f.Number(field)
	f.err = cmp.Or(f.err, errors.Unwrap(err))
	return v
}

// eachPair calls use with each of the card's names and its value.
func (r *reader) eachPair(s *statement, use func(n *name, v float64) error) error {
	for k := range s.pairs {
		v, err := r.value(&s.pairs[k].value)
		if err == nil && math.IsInf(v, 0) {
			err = errors.New("the value is infinite; SIF writes an absent bound as 1.0D+20")
		}
		if err == nil {
			err = use(&s.pairs[k].name, v)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
