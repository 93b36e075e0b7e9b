package sdif

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/internal/sif/internal/card"
)

// The names that SIF reserves.
const (
	scale    = "'SCALE'"
	marker   = "'MARKER'"
	fallback = "'DEFAULT'"
)

func (n *name) isScale() bool { return strings.TrimLeft(n.stem, " ") == scale }

func (n *name) marksInteger() bool { return n.is("'INTEGER'") || n.is("'ZERO-ONE'") || n.is("INTEGER") }

func (n *name) isReserved() bool {
	return n.isScale() || n.is(fallback) || n.is("'INTEGER'") || n.is("'ZERO-ONE'")
}

func (r *reader) declareVar(s *statement, n *name) (int32, error) {
	j, fresh, err := r.declare(&r.vars, n, "variables")
	if fresh {
		if len(r.Vars) == r.mostVars {
			return 0, r.tooManyVars()
		}
		r.Vars = push(r.Vars, r.defaultBounds)
		r.Vars[j].Integer = r.inIntegers
		r.notePadding(s, n, &r.vars, &r.groups)
	}
	return j, err
}

// variable reads a card of VARIABLES.
func (r *reader) variable(s *statement) error {
	if len(s.pairs) > 0 && s.pairs[0].name.is(marker) {
		r.inIntegers = s.pairs[0].variable.is("'INTORG'")
		return nil
	}
	j, err := r.declareVar(s, &s.subject)
	if err != nil {
		return err
	}
	return r.eachPair(s, func(n *name, v float64) error {
		switch {
		case n.marksInteger() && (n.isReserved() || v == 0):
			r.Vars[j].Integer = true
		case n.isScale(): // a variable's scale is advice to solvers
		case v == 0:
			r.checkName(s, &r.groups, n, "group")
		default:
			i, err := r.find(&r.groups, n, "group")
			if err != nil {
				return err
			}
			return r.addEntry(&r.Linear, Entry{i, j, v})
		}
		return nil
	})
}

func (r *reader) addEntry(to *[]Entry, e Entry) error {
	*to = push(*to, e)
	return r.makeRoom(0)
}

// A combination gives a group multiples of the linear terms of others.
type combination struct {
	line  int
	terms []Entry
}

// group reads a card of GROUPS. The first card of a group settles its kind.
func (r *reader) group(s *statement) error {
	i, fresh, err := r.declare(&r.groups, &s.subject, "groups")
	if err != nil {
		return err
	}
	kind := Kind(s.code[len(s.code)-1])
	if fresh {
		r.Groups = push(r.Groups, Group{Scale: 1, Range: infinity, Type: untyped, Kind: kind})
		r.notePadding(s, &s.subject, &r.groups, &r.vars)
	} else if first := r.Groups[i].Kind; kind != first && (!s.computed || i != r.latestGroup) {
		// CUTEst's files are careless of the kind where a Z card only adds to the card before.
		r.warnf(s, "the group %q keeps the kind %c of its first card, and %c is not read", r.groups.Names[i], first, kind)
	}
	if r.latestGroup = i; s.code[0] == 'D' && (len(s.pairs) == 0 || !s.pairs[0].name.isScale()) {
		return r.combination(s, i)
	}
	return r.eachPair(s, func(n *name, v float64) error {
		switch {
		case n.isScale() && v == 0:
			return errors.New("a group's scale is 0")
		case n.isScale():
			r.Groups[i].Scale = v
		case v == 0:
			r.checkName(s, &r.vars, n, "variable")
		default:
			j, err := r.find(&r.vars, n, "variable")
			if err != nil {
				return err
			}
			return r.addEntry(&r.Linear, Entry{i, j, v})
		}
		return nil
	})
}

// combination reads a D card of group i. As in SIFDecode, it replaces an earlier one.
func (r *reader) combination(s *statement, i int32) error {
	if old := r.combinations[i]; len(old.terms) > 0 {
		r.warnf(s, "this D card replaces that of line %d; a group is made from at most two others", old.line)
	}
	c := combination{line: s.line}
	err := r.eachPair(s, func(n *name, v float64) error {
		if v == 0 {
			r.checkName(s, &r.groups, n, "group")
			return nil
		}
		from, err := r.find(&r.groups, n, "group")
		if err == nil && from >= i {
			err = fmt.Errorf("the group %q is not older than the one that is made from it", r.groups.Names[from])
		}
		c.terms = append(c.terms, Entry{i, from, v})
		return err
	})
	r.combinations[i] = c
	return err
}

// combine gives the groups of D cards their linear terms.
func (r *reader) combine() error {
	if len(r.combinations) == 0 {
		return nil
	}
	rows := make([][]Entry, len(r.Groups))
	for _, e := range r.Linear {
		rows[e.Row] = append(rows[e.Row], e)
	}
	for _, i := range slices.Sorted(maps.Keys(r.combinations)) {
		if err := r.ctx.Err(); err != nil {
			return err
		}
		for _, term := range r.combinations[i].terms {
			if err := r.makeRoom(len(rows[term.Col])); err != nil {
				return &card.Error{Line: r.combinations[i].line, Err: err}
			}
			for _, e := range rows[term.Col] {
				e = Entry{i, e.Col, term.Value * e.Value}
				rows[i], r.Linear = append(rows[i], e), append(r.Linear, e)
			}
		}
	}
	return nil
}

// quadratic reads a card of QUADRATIC.
func (r *reader) quadratic(s *statement) error {
	i, err := r.find(&r.vars, &s.subject, "variable")
	if err != nil {
		return err
	}
	return r.eachPair(s, func(n *name, v float64) error {
		j, err := r.find(&r.vars, n, "variable")
		if err != nil || v == 0 {
			return err
		}
		return r.addEntry(&r.Quadratic, Entry{i, j, v})
	})
}
