package sdif

import (
	"cmp"
	"errors"
	"fmt"
)

// firstVector picks the cards of the first vector that a section names.
type firstVector struct {
	name  string
	named bool
	// given marks the variables and the groups that have an entry of their own, which a default leaves alone.
	givenVars, givenGroups marks
	// sides marks the bounds that are given: 2j for the lower one of variable j, and 2j+1 for its upper one.
	sides      marks
	hasDefault bool
}

// marks is a set of numbers.
type marks []bool

func (m *marks) add(i int32) {
	*m = append(*m, make([]bool, max(0, int(i)+1-len(*m)))...)
	(*m)[i] = true
}

func (m marks) has(i int32) bool { return int(i) < len(m) && m[i] }

// entries calls set for each pair of a card of the first vector, with nil for the name 'DEFAULT'.
func (r *reader) entries(f *firstVector, s *statement, set func(n *name, v float64) error) error {
	if len(s.pairs) == 0 && !f.named {
		return nil
	}
	text, err := r.expand(&s.subject)
	if err != nil {
		return err
	}
	if !f.named {
		f.name, f.named = string(text), true
	}
	if f.name != string(text) {
		r.noteLaterVector(f, s, string(text))
		return nil
	}
	return r.eachPair(s, func(n *name, v float64) error {
		if !n.is(fallback) {
			return set(n, v)
		}
		f.hasDefault = true
		if r.program.steps += int64(len(r.Vars) + len(r.Groups)); r.program.steps > maxSteps {
			return errTooManySteps
		}
		return set(nil, v)
	})
}

// setGroups calls set for the group of a name or, for nil, for each that has no entry of its own.
func (r *reader) setGroups(f *firstVector, n *name, set func(*Group)) error {
	if n == nil {
		for i := range r.Groups {
			if !f.givenGroups.has(int32(i)) {
				set(&r.Groups[i])
			}
		}
		return nil
	}
	i, err := r.find(&r.groups, n, "group")
	if err == nil {
		f.givenGroups.add(i)
		set(&r.Groups[i])
	}
	return err
}

// errLateDefault is SIFDecode's rule for bounds and starts.
var errLateDefault = errors.New("'DEFAULT' must come before the other entries of its vector")

// setVars calls set for the variable of a name, or for all of them for nil.
func (r *reader) setVars(f *firstVector, n *name, set func(j int32, x *Var)) error {
	if n == nil {
		if len(f.givenVars) > 0 {
			return errLateDefault
		}
		for j := range r.Vars {
			set(int32(j), &r.Vars[j])
		}
		return nil
	}
	j, err := r.find(&r.vars, n, "variable")
	if err == nil {
		f.givenVars.add(j)
		set(j, &r.Vars[j])
	}
	return err
}

// constant reads a card of CONSTANTS.
func (r *reader) constant(s *statement) error {
	return r.entries(&r.constants, s, func(n *name, v float64) error {
		return r.setGroups(&r.constants, n, func(g *Group) { g.Constant = v })
	})
}

// rangeOf reads a card of RANGES.
func (r *reader) rangeOf(s *statement) error {
	return r.entries(&r.ranges, s, func(n *name, v float64) error {
		var kind Kind
		err := r.setGroups(&r.ranges, n, func(g *Group) { g.Range, kind = v, g.Kind })
		if err == nil && n != nil && kind != AtLeast && kind != AtMost {
			return fmt.Errorf("a group of kind %c takes no range", kind)
		}
		return err
	})
}

// bound reads a card of BOUNDS.
func (r *reader) bound(s *statement) error {
	if len(s.pairs) == 0 {
		return errors.New("field 3 names no variable")
	}
	return r.entries(&r.bounds, s, func(n *name, v float64) error {
		if n == nil {
			r.setDefaultBound(s, v)
			return r.setVars(&r.bounds, nil, func(_ int32, x *Var) { x.Lower, x.Upper = r.defaultBounds.Lower, r.defaultBounds.Upper })
		}
		return r.setVars(&r.bounds, n, func(j int32, x *Var) {
			x.setBound(s.code, v)
			first, last := sides(s.code, j)
			r.bounds.sides.add(first)
			r.bounds.sides.add(last)
		})
	})
}

// sides returns the first and the last mark in [firstVector.sides] of the bounds that a code sets on variable j.
func sides(code string, j int32) (first, last int32) {
	switch code {
	case "LO", "L", "MI", "M":
		return 2 * j, 2 * j
	case "UP", "U", "PL", "P":
		return 2*j + 1, 2*j + 1
	}
	return 2 * j, 2*j + 1
}

// setDefaultBound follows SIFDecode, where MI always makes the upper bound 0, and PL does nothing.
func (r *reader) setDefaultBound(s *statement, v float64) {
	typed := r.defaultBounds
	typed.setBound(s.code, v)
	switch x := &r.defaultBounds; s.code {
	case "MI", "M":
		x.Lower, x.Upper = -infinity, 0
	case "PL":
	default:
		*x = typed
	}
	if r.defaultBounds != typed {
		r.warnf(s, "%s on 'DEFAULT' leaves the upper bounds at %v, as in SIFDecode; FR and UP set both sides plainly", s.code, r.defaultBounds.Upper)
	}
}

// setBound follows MPS: where the bounds are still 0 and ∞, an upper bound of 0
// or no lower bound makes the variable nonpositive.
func (x *Var) setBound(code string, v float64) {
	untouched := x.Lower == 0 && x.Upper == infinity
	switch code {
	case "LO", "L":
		x.Lower = v
	case "UP", "U":
		if x.Upper = v; untouched && v == 0 {
			x.Lower = -infinity
		}
	case "FX", "X":
		x.Lower, x.Upper = v, v
	case "FR", "R":
		x.Lower, x.Upper = -infinity, infinity
	case "MI", "M":
		if x.Lower = -infinity; untouched {
			x.Upper = 0
		}
	default:
		x.Upper = infinity
	}
}

// start reads a card of START POINT. Without the code V or M, a name is a variable's or else a group's.
func (r *reader) start(s *statement) error {
	return r.entries(&r.starts, s, func(n *name, v float64) error {
		var noVar error
		if s.code != "M" {
			noVar = r.setVars(&r.starts, n, func(_ int32, x *Var) { x.Start = v })
			if n != nil && noVar == nil || n == nil && (noVar != nil || s.code == "V") {
				return noVar
			}
		}
		if n == nil && len(r.starts.givenGroups) > 0 {
			return errLateDefault
		}
		if err := r.setGroups(&r.starts, n, func(g *Group) { g.Multiplier = v }); err != nil {
			return cmp.Or(noVar, err)
		}
		return nil
	})
}
