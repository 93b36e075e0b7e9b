package sif

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/internal/sif/internal/card"
	"github.com/sqppen/sqppen/internal/sif/internal/fortran"
	"github.com/sqppen/sqppen/internal/sif/internal/sdif"
)

// library holds the functions of the types, by their numbers. A function's
// inputs are the type's variables and then its parameters.
type library struct {
	elements, groups []*fortran.Function
}

// checks says on which cards lost text earns a warning.
type checks bool

// The written derivatives matter only to CUTEst.
const functionsOnly, derivativesToo checks = false, true

// readLibrary reads the parts ELEMENTS and GROUPS: sections 4 and 5 of the
// reference report. It passes over the Fortran that may follow them.
func readLibrary(ctx context.Context, deck *card.Deck, data *sdif.Data, check checks) (*library, error) {
	lib := &library{
		elements: make([]*fortran.Function, len(data.ElementTypes.List)),
		groups:   make([]*fortran.Function, len(data.GroupTypes.List)),
	}
	deck.Functions = true
	for c, more := deck.Next(); more; c, more = deck.Next() {
		var err error
		switch word, _, _ := strings.Cut(c.Indicator(), " "); word {
		case "ELEMENTS":
			err = readPart(ctx, deck, &data.ElementTypes, lib.elements, check)
		case "GROUPS":
			err = readPart(ctx, deck, &data.GroupTypes, lib.groups, check)
		default:
			if sdif.IsSection(c.Indicator()) {
				deck.Warnf(c.Line, "the section %s is not read, since it follows ENDATA", c.Indicator())
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return lib, nil
}

// A statement is a card with the text of its continuation cards.
type statement struct {
	card.Card
	text string
	more []card.Card // the continuation cards
}

// maxContinuations and maxExpression, in bytes, bound the depth of an expression. SIF allows 19 continuation cards.
const maxContinuations, maxExpression = 200, 100_000

// readStatements reads up to ENDATA.
func readStatements(deck *card.Deck) ([]statement, error) {
	var all []statement
	for {
		c, more := deck.Next()
		if !more {
			return nil, card.Errorf(c.Line, "the file ends before the ENDATA of its functions")
		}
		if err := c.CheckTabs(); err != nil || c.Indicator() == "ENDATA" {
			return all, err
		}
		code, continued := strings.CutSuffix(c.Code(), "+")
		if !continued || c.Indicator() != "" {
			all = append(all, statement{Card: c})
		} else if len(all) == 0 || all[len(all)-1].Code() != code {
			return nil, card.Errorf(c.Line, "%s+ does not follow a card %[1]s", code)
		} else {
			all[len(all)-1].more = append(all[len(all)-1].more, c)
		}
		s := &all[len(all)-1]
		text, _, _ := strings.Cut(c.Field(card.Expression), "!")
		switch s.text += text; {
		case len(s.more) > maxContinuations:
			return nil, card.Errorf(c.Line, "more than the limit of %d continuation cards", maxContinuations)
		case len(s.text) > maxExpression:
			return nil, card.Errorf(c.Line, "the expression is longer than the limit of %d characters", maxExpression)
		}
	}
}

// part reads the functions of the elements, or those of the groups.
type part struct {
	check     checks
	deck      *card.Deck
	types     *sdif.Types
	functions []*fortran.Function
	globals   *fortran.Scope

	// The type that is being read. Its scope is nil once it has its function.
	number   int32
	scope    *fortran.Scope
	internal [][]term // by internal variable
}

func readPart(ctx context.Context, deck *card.Deck, types *sdif.Types, functions []*fortran.Function, check checks) error {
	statements, err := readStatements(deck)
	if err != nil {
		return err
	}
	p := &part{deck: deck, check: check, types: types, functions: functions, globals: fortran.NewScope(nil), number: -1}
	section := ""
	for _, s := range statements {
		if err := ctx.Err(); err != nil {
			return err
		}
		switch {
		case s.Indicator() != "":
			if section = s.Indicator(); section != "TEMPORARIES" && section != "GLOBALS" && section != "INDIVIDUALS" {
				err = fmt.Errorf("%q is not TEMPORARIES, GLOBALS, INDIVIDUALS or ENDATA", section)
			}
		case section == "TEMPORARIES":
			err = p.temporary(s)
		case section == "GLOBALS":
			err = p.assign(p.globals, s)
		case section == "INDIVIDUALS":
			err = p.individual(s)
		case !slices.Contains([]string{"EV", "IV", "EP", "GV", "GP"}, s.Code()): // some files repeat their types here
			err = errors.New("no section has begun")
		}
		if errors.As(err, new(*card.Error)) {
			return err
		} else if err != nil {
			return &card.Error{Line: s.Line, Err: err}
		}
	}
	return nil
}

// reads warns of the text that is lost when only the given fields of a statement are read.
func (p *part) reads(s statement, fields ...int) {
	if loss := s.Loss(card.Uses(fields...)); loss != "" {
		p.deck.Warnf(s.Line, "%s", loss)
	}
	for _, c := range s.more {
		// A continuation card may repeat the names of its first card.
		used := card.Uses(card.Expression)
		for _, field := range fields {
			if c.Field(field) == s.Field(field) {
				used = used.With(field)
			}
		}
		if loss := c.Loss(used); loss != "" {
			p.deck.Warnf(c.Line, "%s", loss)
		}
	}
}

func (p *part) temporary(s statement) error {
	switch name := s.Field(2); s.Code() {
	case "R":
		p.globals.Declare(name, fortran.Double)
	case "I":
		p.globals.Declare(name, fortran.Integer)
	case "L":
		p.globals.Declare(name, fortran.Logical)
	case "F":
		p.globals.DeclareForeign(name)
	case "M":
	default:
		return fmt.Errorf("%q is not a code of the section TEMPORARIES", s.Code())
	}
	return nil
}

func (p *part) assign(scope *fortran.Scope, s statement) error {
	a := fortran.Assignment{Line: s.Line, Target: s.Field(2), Text: s.text}
	switch s.Code() {
	case "A":
		p.reads(s, 2, card.Expression)
	case "I", "E":
		p.reads(s, 2, 3, card.Expression)
		a.Condition, a.When, a.Target = s.Field(2), s.Code() == "I", s.Field(3)
		if a.Condition == "" {
			return errors.New("field 2 names no condition")
		}
	default:
		return fmt.Errorf("%q is not a code of this section", s.Code())
	}
	return scope.Assign(a)
}

// individual reads a card of INDIVIDUALS. What follows a type's F card serves
// only its written derivatives, which are not needed.
func (p *part) individual(s statement) error {
	switch code := s.Code(); {
	case code == "T":
		return p.begin(s.Field(2))
	case p.number < 0:
		return errors.New("no T card has named a type")
	case code == "G" || code == "H" || p.scope == nil && (code == "A" || code == "I" || code == "E"):
		if p.check == derivativesToo && (code == "G" || code == "A") {
			p.reads(s, 2, card.Expression)
		} else if p.check == derivativesToo {
			p.reads(s, 2, 3, card.Expression)
		}
		return nil
	case p.scope == nil:
		return fmt.Errorf("the code %q cannot follow the type's F card", code)
	case code == "R":
		return p.transform(s)
	case code == "F":
		if s.Field(2) == p.types.Names[p.number] { // some files repeat the type's name
			p.reads(s, 2, card.Expression)
		} else {
			p.reads(s, card.Expression)
		}
		value, err := p.scope.Parse(s.text, s.Line)
		if err == nil {
			p.functions[p.number], err = fortran.NewFunction(value)
		}
		p.scope = nil
		return err
	}
	return p.assign(p.scope, s)
}

func (p *part) begin(name string) error {
	var declared bool
	if p.number, declared = p.types.Find(name); !declared {
		return fmt.Errorf("the data declare no type %q", name)
	}
	if p.functions[p.number] != nil {
		return fmt.Errorf("the type %s is defined twice", name)
	}
	t := p.types.List[p.number]
	p.scope, p.internal = fortran.NewScope(p.globals), make([][]term, len(t.Internal.Names))
	for k, name := range t.Vars.Names {
		p.scope.Bind(name, fortran.Input(k))
	}
	for k, name := range t.Params.Names {
		p.scope.Bind(name, fortran.Input(len(t.Vars.Names)+k))
	}
	for _, name := range t.Internal.Names {
		p.scope.Bind(name, fortran.Zero())
	}
	return nil
}

// A term is a multiple of an elemental variable.
type term struct {
	variable    int32
	coefficient float64
}

// transform reads an R card, which gives an internal variable multiples of
// elemental ones. As in SIFDecode, a second coefficient replaces the first.
func (p *part) transform(s statement) error {
	t := p.types.List[p.number]
	i, ok := t.Internal.Find(s.Field(2))
	if !ok {
		return fmt.Errorf("the type has no internal variable %q", s.Field(2))
	}
	used := []int{2, 3}
	for field := 3; field <= 5 && s.Field(field) != ""; field += 2 {
		used = append(used, field, field+1)
	}
	p.reads(s, used...)
	for field := 3; field <= 5 && s.Field(field) != ""; field += 2 {
		k, ok := t.Vars.Find(s.Field(field))
		if !ok {
			return fmt.Errorf("the type has no elemental variable %q", s.Field(field))
		}
		c, err := s.Number(field + 1)
		if err != nil {
			return err
		}
		if s.Field(field+1) == "" {
			p.deck.Warnf(s.Line, "%q has no number in field %d, and is given 0", s.Field(field), field+1)
		}
		at := slices.IndexFunc(p.internal[i], func(old term) bool { return old.variable == k })
		if at < 0 {
			p.internal[i] = append(p.internal[i], term{k, c})
		} else if old := &p.internal[i][at].coefficient; *old != c {
			p.deck.Warnf(s.Line, "the coefficient %v of %s in %s replaces %v, and is not added to it", c, s.Field(field), s.Field(2), *old)
			*old = c
		}
	}
	var sum *fortran.Node
	for _, term := range p.internal[i] {
		sum = fortran.AddMultiple(sum, term.coefficient, fortran.Input(int(term.variable)))
	}
	if sum != nil {
		p.scope.Bind(s.Field(2), sum)
	}
	return nil
}
