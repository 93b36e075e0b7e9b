package sdif

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/sif/internal/card"
)

// untyped is the type of an element or a group that has none yet, and unbound is a missing variable.
const (
	untyped = -2
	unbound = -1
)

// elementType reads a card of ELEMENT TYPE.
func (r *reader) elementType(s *statement) error { return r.declareType(&r.ElementTypes, s) }

// groupType reads a card of GROUP TYPE.
func (r *reader) groupType(s *statement) error { return r.declareType(&r.GroupTypes, s) }

func (r *reader) declareType(types *Types, s *statement) error {
	i, fresh, err := r.declare(&types.Table, &s.subject, "types")
	if err != nil {
		return err
	}
	if fresh {
		types.List = append(types.List, &Type{Line: s.line})
	}
	t := types.List[i]
	if t.used {
		return fmt.Errorf("the type %s is changed after its use", s.subject.stem)
	}
	list := map[string]*Table{"EV": &t.Vars, "GV": &t.Vars, "IV": &t.Internal, "EP": &t.Params, "GP": &t.Params}[s.code]
	for _, p := range s.pairs {
		if _, fresh := list.add([]byte(p.name.stem)); !fresh {
			return fmt.Errorf("the type %s has %s twice", s.subject.stem, p.name.stem)
		}
	}
	if types == &r.GroupTypes && len(t.Vars.Names) > 1 {
		return fmt.Errorf("the group type %s has more than one variable", s.subject.stem)
	}
	return nil
}

var errNoField3 = errors.New("field 3 is blank")

// elementUse reads a card of ELEMENT USES.
func (r *reader) elementUse(s *statement) error {
	if len(s.pairs) == 0 {
		return errNoField3
	}
	kind := r.defaultElement
	if s.code == "T" {
		var err error
		if kind, err = r.find(&r.ElementTypes.Table, &s.pairs[0].name, "element type"); err != nil {
			return err
		}
		if s.subject.is(fallback) {
			r.defaultElement = kind
			return nil
		}
	}
	e, err := r.element(s, kind)
	if err != nil {
		return err
	}
	t := r.ElementTypes.List[e.Type]
	switch s.code {
	case "T":
		if e.Type != kind {
			return fmt.Errorf("the element already has the type %s", r.ElementTypes.Names[e.Type])
		}
		return nil
	case "V":
		k, err := r.find(&t.Vars, &s.pairs[0].name, "variable of the element's type called")
		if err != nil {
			return err
		}
		r.Bindings[e.Vars+k], err = r.declareVar(s, &s.pairs[0].variable)
		return err
	}
	return r.setParams(s, t, e.Params)
}

// element returns the card's element, which has the given type if it is new.
func (r *reader) element(s *statement, kind int32) (Element, error) {
	i, fresh, err := r.declare(&r.elements, &s.subject, "elements")
	if err != nil {
		return Element{}, err
	}
	if !fresh {
		return r.Elements[i], nil
	}
	if kind == untyped {
		return Element{}, fmt.Errorf("the element %q has no type", r.elements.Names[i])
	}
	t := r.ElementTypes.List[kind]
	e := Element{Type: kind, Vars: int32(len(r.Bindings)), line: int32(s.line)}
	for range t.Vars.Names {
		r.Bindings = push(r.Bindings, unbound)
	}
	e.Params, err = r.newParams(t)
	r.Elements = push(r.Elements, e)
	return e, err
}

// newParams returns the place of a new instance's parameters, which are NaN until set.
func (r *reader) newParams(t *Type) (int32, error) {
	t.used = true
	first := int32(len(r.Params))
	for range t.Params.Names {
		r.Params = push(r.Params, math.NaN())
	}
	return first, r.makeRoom(0)
}

func (r *reader) setParams(s *statement, t *Type, first int32) error {
	return r.eachPair(s, func(n *name, v float64) error {
		k, err := r.find(&t.Params, n, "parameter of the type called")
		if err == nil {
			r.Params[first+k] = v
		}
		return err
	})
}

// groupUse reads a card of GROUP USES.
func (r *reader) groupUse(s *statement) (err error) {
	if len(s.pairs) == 0 && s.code == "E" { // a group with no elements
		_, err = r.find(&r.groups, &s.subject, "group")
		return err
	}
	if len(s.pairs) == 0 {
		return errNoField3
	}
	kind := r.defaultGroup
	if s.code == "T" {
		if kind, err = r.find(&r.GroupTypes.Table, &s.pairs[0].name, "group type"); err != nil {
			return err
		}
		if s.subject.is(fallback) {
			r.defaultGroup = kind
			return nil
		}
	}
	i, err := r.find(&r.groups, &s.subject, "group")
	if err != nil {
		return err
	}
	if s.code == "E" {
		return r.eachPair(s, func(n *name, weight float64) error {
			e, err := r.find(&r.elements, n, "element")
			if err != nil {
				return err
			}
			return r.addEntry(&r.Uses, Entry{i, e, weight})
		})
	}
	g := &r.Groups[i]
	if g.Type == untyped || s.code == "T" && g.Type != kind {
		err = r.setType(g, kind)
	}
	switch {
	case err != nil || s.code == "T":
		return err
	case g.Type == Trivial:
		return fmt.Errorf("the group %q has no type, and so no parameters", r.groups.Names[i])
	}
	return r.setParams(s, r.GroupTypes.List[g.Type], g.Params)
}

func (r *reader) setType(g *Group, kind int32) (err error) {
	if g.Type = kind; kind != Trivial {
		g.Params, err = r.newParams(r.GroupTypes.List[kind])
	}
	return err
}

// unsetParam names a parameter that has no value, of the instance whose first is at first.
func (r *reader) unsetParam(t *Type, first int32) (string, bool) {
	if k := slices.IndexFunc(r.Params[first:][:len(t.Params.Names)], math.IsNaN); k >= 0 {
		return t.Params.Names[k], true
	}
	return "", false
}

func (r *reader) checkElements() error {
	for i, e := range r.Elements {
		t := r.ElementTypes.List[e.Type]
		if k := slices.Index(r.Bindings[e.Vars:][:len(t.Vars.Names)], unbound); k >= 0 {
			return card.Errorf(int(e.line), "the element %q is given no variable for %s", r.elements.Names[i], t.Vars.Names[k])
		}
		if name, unset := r.unsetParam(t, e.Params); unset {
			return card.Errorf(int(e.line), "the element %q is given no value for %s", r.elements.Names[i], name)
		}
	}
	return nil
}

// checkGroups gives the default type to the groups that have none.
func (r *reader) checkGroups(line int) error {
	for i := range r.Groups {
		g := &r.Groups[i]
		if g.Type == untyped {
			if err := r.setType(g, r.defaultGroup); err != nil {
				return &card.Error{Line: line, Err: err}
			}
		}
		if g.Type == Trivial {
			continue
		}
		t := r.GroupTypes.List[g.Type]
		if len(t.Vars.Names) == 0 {
			return card.Errorf(t.Line, "the group type %s has no GV card", r.GroupTypes.Names[g.Type])
		}
		if name, unset := r.unsetParam(t, g.Params); unset {
			return card.Errorf(t.Line, "the group %q is given no value for %s", r.groups.Names[i], name)
		}
	}
	return nil
}
