package sdif

import (
	"errors"
	"fmt"

	"github.com/sqppen/sqppen/internal/sif/internal/card"
)

// program holds the cards of a loop until its end is read.
type program struct {
	statements []statement
	open       []int // the loops that have not ended, outermost first
	steps      int64 // carried out so far
}

// A loop repeats the statements that follow it.
type loop struct {
	index, first, last, step operand
	length                   int // of its body, in statements
}

// take reads a card of data, and carries it out unless a loop is open.
func (r *reader) take(c card.Card) error {
	p := &r.program
	if err := r.add(c); err != nil {
		return &card.Error{Line: c.Line, Err: err}
	}
	if len(p.open) > 0 {
		return nil
	}
	err := r.run(p.statements)
	p.statements = p.statements[:0]
	return err
}

func (r *reader) add(c card.Card) (err error) {
	p := &r.program
	var s statement
	switch code := c.Code(); {
	case code == "DI":
		return r.setStep(c)
	case code == "OD":
		p.closeTo(max(0, len(p.open)-1))
		return nil
	case code == "ND":
		p.closeTo(0)
		return nil
	case code == "DO":
		if len(p.open) == maxDepth {
			return fmt.Errorf("loops are nested more than %d deep", maxDepth)
		}
		p.open = append(p.open, len(p.statements))
		s.loop, err = r.parseLoop(c)
		s.loss = c.Loss(card.Uses(2, 3, 5))
	case r.isStray(c):
		return nil
	case isAssignment(code):
		s.assignment, s.loss, err = r.parseAssignment(c)
	default:
		s, err = r.parseStatement(c)
	}
	if err != nil && s.loss != "" {
		r.deck.Warnf(c.Line, "%s", s.loss)
	}
	s.line = c.Line
	p.statements = append(p.statements, s)
	return err
}

// setStep reads a DI card.
func (r *reader) setStep(c card.Card) (err error) {
	all := r.program.statements
	if len(all) == 0 || all[len(all)-1].loop == nil {
		return errors.New("DI does not follow a DO")
	}
	l := all[len(all)-1].loop
	if index := l.index.name.stem; c.Field(2) != index {
		r.deck.Warnf(c.Line, "DI %s does nothing, since it follows DO %s", c.Field(2), index)
		return nil
	}
	if loss := c.Loss(card.Uses(2, 3)); loss != "" {
		r.deck.Warnf(c.Line, "%s", loss)
	}
	l.step, err = r.operand(&r.integers, c.Field(3), false)
	return err
}

func (r *reader) parseLoop(c card.Card) (l *loop, err error) {
	l = &loop{step: operand{number: 1}}
	if l.index, err = r.operand(&r.integers, c.Field(2), false); err != nil {
		return nil, err
	}
	if l.first, err = r.operand(&r.integers, c.Field(3), false); err != nil {
		return nil, err
	}
	l.last, err = r.operand(&r.integers, c.Field(5), false)
	return l, err
}

// closeTo ends loops until depth of them are open.
func (p *program) closeTo(depth int) {
	for _, at := range p.open[depth:] {
		p.statements[at].loop.length = len(p.statements) - at - 1
	}
	p.open = p.open[:depth]
}

var errTooManySteps = fmt.Errorf("the loops carry out more than the limit of %d cards", maxSteps)

func (r *reader) run(statements []statement) error {
	for k := 0; k < len(statements); k++ {
		s := &statements[k]
		var err error
		switch {
		case s.assignment != nil:
			err = r.assign(s.assignment)
		case s.loop == nil:
			err = r.section.read(r, s)
		default:
			if err := r.repeat(s, statements[k+1:][:s.loop.length]); err != nil {
				return err
			}
			k += s.loop.length
		}
		if s.loss != "" {
			r.deck.Warnf(s.line, "%s", s.loss)
			s.loss = ""
		}
		if err != nil {
			return &card.Error{Line: s.line, Err: err}
		}
	}
	return nil
}

func (r *reader) repeat(s *statement, body []statement) error {
	// Looking ahead costs about one pass, and a nest of loops shorter than this is soon over.
	const worthForeseeing = 32
	first, step, passes, err := r.span(s.loop)
	if err == nil && passes >= worthForeseeing {
		err = r.foresee(s.loop, body, passes)
	}
	if err != nil {
		return &card.Error{Line: s.line, Err: err}
	}
	for pass := range passes {
		if r.program.steps += int64(len(body)) + 1; r.program.steps > maxSteps {
			return &card.Error{Line: s.line, Err: errTooManySteps}
		}
		if err := r.ctx.Err(); err != nil {
			return err
		}
		r.integers.values[s.loop.index.slot] = float64(first + pass*step)
		if err := r.run(body); err != nil {
			return err
		}
	}
	return nil
}

// span evaluates a loop's limits.
func (r *reader) span(l *loop) (first, step, passes int64, err error) {
	var v [3]int64
	for k, o := range []*operand{&l.first, &l.last, &l.step} {
		value, err := r.value(o)
		if err != nil {
			return 0, 0, 0, err
		}
		v[k] = int64(value)
	}
	if v[2] == 0 {
		return 0, 0, 0, errors.New("the loop's increment is 0")
	}
	return v[0], v[2], max(0, (v[1]-v[0]+v[2])/v[2]), nil
}
