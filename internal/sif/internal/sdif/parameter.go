package sdif

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/sqppen/sqppen/internal/sif/internal/card"
)

// parameters are the integers and the reals that a file computes as it is read.
type parameters struct {
	integers, reals store
	families        map[family]string // the first spelling of each
	spelling        []byte
}

// store holds parameters by slot, so that a loop looks up no name that has no
// index. Integers have 32 bits, and a float64 holds them exactly.
type store struct {
	Table
	values []float64 // NaN until set
}

func (s *store) slot(name []byte) int32 {
	i, fresh := s.add(name)
	if fresh {
		s.values = append(s.values, math.NaN())
	}
	return i
}

func (s *store) get(slot int32) (float64, error) {
	if v := s.values[slot]; !math.IsNaN(v) {
		return v, nil
	}
	return 0, s.unset(slot)
}

func (s *store) unset(slot int32) error {
	return fmt.Errorf("the parameter %q has no value", s.Names[slot])
}

// An operand is a parameter, or a number if it has no store.
type operand struct {
	store  *store
	name   name
	slot   int32 // unless the name has indices
	number float64
}

func (p *parameters) operand(s *store, field string, array bool) (operand, error) {
	n, err := p.parseName(field, array)
	if err == nil && n.blank() {
		err = errors.New("the name of a parameter is missing; check the card's columns")
	}
	o := operand{store: s, name: n}
	if len(n.indices) == 0 {
		o.slot = s.slot([]byte(n.stem))
	}
	return o, err
}

func (p *parameters) slotOf(o *operand) (int32, error) {
	if len(o.name.indices) == 0 {
		return o.slot, nil
	}
	text, err := p.expand(&o.name)
	if err != nil {
		return 0, err
	}
	if len(o.store.values) >= maxNames {
		return 0, tooMany("parameters")
	}
	return o.store.slot(text), nil
}

func (p *parameters) value(o *operand) (float64, error) {
	if o.store == nil {
		return o.number, nil
	}
	slot, err := p.slotOf(o)
	if err != nil {
		return 0, err
	}
	return o.store.get(slot)
}

// An assignment is target = a op b, where op is one of + - * /, or target = function(a).
type assignment struct {
	target, a, b operand
	op           byte
	function     func(float64) float64
}

// isAssignment says whether a code sets a parameter.
func isAssignment(code string) bool {
	return len(code) == 2 && (code[0] == 'I' && strings.Contains("ERASMD=+-*/", code[1:]) ||
		(code[0] == 'R' || code[0] == 'A') && strings.Contains("EIASMDF=+-*/(", code[1:]))
}

// parseAssignment also describes any text of the card that is lost.
func (p *parameters) parseAssignment(c card.Card) (a *assignment, loss string, err error) {
	kind, form := c.Code()[0], c.Code()[1]
	own := &p.reals
	if kind == 'I' {
		own = &p.integers
	}
	var faults []error
	var used card.Fields
	named := func(s *store, field int) operand {
		array := kind == 'A' && s == own
		if used = used.With(field); array {
			loss = cmp.Or(loss, strayNumber(c.Field(field)))
		}
		o, err := p.operand(s, c.Field(field), array)
		faults = append(faults, err)
		return o
	}
	number := func() operand {
		if used = used.With(4); c.Field(4) == "" && strings.Contains(c.Field(2), " ") {
			loss = cmp.Or(loss, fmt.Sprintf("%q is read as one name, with the value 0; check the card's columns", c.Field(2)))
		}
		v, err := c.Number(4)
		if err == nil && kind == 'I' && v != math.Trunc(v) {
			return operand{number: math.NaN()}
		}
		faults = append(faults, errors.Unwrap(err))
		return operand{number: v}
	}
	a = &assignment{target: named(own, 2), op: '+'}
	loss = cmp.Or(loss, p.sameName("parameters", c.Field(2), &a.target.name))
	switch form {
	case 'E':
		a.a = number()
	case '=':
		a.a = named(own, 3)
	case 'R':
		a.a = named(&p.reals, 3)
	case 'I':
		a.a = named(&p.integers, 3)
	case 'A', 'S', 'M', 'D':
		a.a, a.op, a.b = number(), "+-*/"[strings.IndexByte("ASMD", form)], named(own, 3)
	case 'F':
		a.a = number()
	case '(':
		a.a = named(own, 5)
	default:
		a.a, a.op, a.b = named(own, 3), form, named(own, 5)
	}
	if form == 'F' || form == '(' {
		used = used.With(3)
	}
	loss = cmp.Or(c.Loss(used), loss)
	if math.IsNaN(a.a.number) {
		return nil, loss, fmt.Errorf("%q is not a whole number", c.Field(4))
	}
	if form == 'F' || form == '(' {
		if a.function = function(c.Field(3)); a.function == nil {
			return nil, loss, fmt.Errorf("%q is not a function that parameters may use", c.Field(3))
		}
	}
	return a, loss, cmp.Or(faults...)
}

func function(name string) func(float64) float64 {
	return map[string]func(float64) float64{
		"ABS": math.Abs, "SQRT": math.Sqrt, "EXP": math.Exp, "LOG": math.Log, "LOG10": log10,
		"SIN": math.Sin, "COS": math.Cos, "TAN": math.Tan, "ARCSIN": math.Asin, "ARCCOS": math.Acos, "ARCTAN": math.Atan,
		"HYPSIN": math.Sinh, "HYPCOS": math.Cosh, "HYPTAN": math.Tanh,
	}[name]
}

// log10 is exact at powers of ten, where a file may truncate it to an integer.
func log10(a float64) float64 {
	v := math.Log10(a)
	if k := math.Round(v); math.Abs(k) < 300 && math.Pow10(int(k)) == a {
		return k
	}
	return v
}

func (p *parameters) assign(a *assignment) error {
	v, err := p.value(&a.a)
	if err != nil {
		return err
	}
	w, err := p.value(&a.b)
	if err != nil {
		return err
	}
	switch {
	case a.function != nil:
		v = a.function(v)
	case a.op == '+':
		v += w
	case a.op == '-':
		v -= w
	case a.op == '*':
		v *= w
	default:
		v /= w
	}
	slot, err := p.slotOf(&a.target)
	if err != nil {
		return err
	}
	s := a.target.store
	if s == &p.integers {
		if v = math.Trunc(v); !(math.Abs(v) <= math.MaxInt32) {
			return fmt.Errorf("the parameter %q would be %v, which is no integer of 32 bits", s.Names[slot], v)
		}
	} else if math.IsNaN(v) {
		return fmt.Errorf("the value of the parameter %q is undefined", s.Names[slot])
	}
	s.values[slot] = v
	return nil
}
