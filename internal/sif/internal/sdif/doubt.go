package sdif

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/internal/sif/internal/card"
)

// This file finds what is valid SIF, and what its author cannot have meant.

// warnf notes that the card of s is not read as it was typed.
func (r *reader) warnf(s *statement, format string, args ...any) {
	if !s.warned { // spares the later passes of a loop
		s.warned = true
		r.deck.Warnf(s.line, format, args...)
	}
}

// A paddedName is one that holds blanks, which count in fixed format.
type paddedName struct {
	line int
	name string
	// own is the table that holds it, and partners that of the names that may follow it on its card.
	own, partners *Table
}

// notePadding keeps the newest name of own for checkPadding, if it holds a blank.
func (r *reader) notePadding(s *statement, n *name, own, partners *Table) {
	if len(n.indices) == 0 && strings.Contains(n.stem, " ") {
		r.padded = append(r.padded, paddedName{s.line, n.stem, own, partners})
	}
}

// checkPadding warns of a name that is another one moved to the right, or that has swallowed the next field.
func (r *reader) checkPadding() {
	for _, p := range r.padded {
		words := strings.Fields(p.name)
		if _, twin := p.own.Find(strings.TrimLeft(p.name, " ")); twin && p.name[0] == ' ' {
			r.deck.Warnf(p.line, "%q is a new name, since it starts after its field does", p.name)
		} else if len(words) > 1 {
			if _, swallowed := p.partners.Find(words[1]); swallowed {
				r.deck.Warnf(p.line, "%q is read as one name; field 3 starts in column 15", p.name)
			}
		}
	}
}

// checkName warns of a name with a coefficient of 0 that is not in its table, which SIFDecode never looks up.
func (r *reader) checkName(s *statement, t *Table, n *name, what string) {
	if !s.warned {
		if _, err := r.find(t, n, what); err != nil {
			r.warnf(s, "%v, and the entry is dropped as its value is read as 0; check the card's columns", err)
		}
	}
}

// afterBracket returns the text that follows the indices of an array name, and is no part of the name.
func afterBracket(field string) string {
	_, indices, _ := strings.Cut(field, "(")
	_, rest, _ := strings.Cut(indices, ")")
	return rest
}

// strayNumber describes the start of a number that has slid into the field of an array name.
func strayNumber(field string) string {
	if rest := afterBracket(field); strings.IndexAny(rest, " +-.0123456789") == 0 && !card.OnlyPads(rest) {
		return fmt.Sprintf("%q is not read, since it lies in the field of the name %q; check the card's columns", strings.TrimSpace(rest), field)
	}
	return ""
}

// A family holds the array names of one kind that differ only in the values of their indices.
type family struct {
	kind, stem string
	indices    int
}

// sameName describes a field that declares the array name n, if another spelling has declared it already.
func (p *parameters) sameName(kind, field string, n *name) string {
	if len(n.indices) == 0 {
		return ""
	}
	key := family{kind, n.stem, len(n.indices)}
	first, seen := p.families[key]
	if !seen {
		p.families[key] = field
	} else if afterBracket(first) != afterBracket(field) {
		return fmt.Sprintf("%q and %q are one name, since what follows the bracket is not read", first, field)
	}
	return ""
}

// A laterVector is a set of constants, ranges, bounds or starts that is not the problem's.
type laterVector struct {
	first *firstVector
	name  string
}

// A vectorUse tells an alternative to the first vector, which gives some of the same
// entries again, from a continuation of it under another name, which is a slip.
type vectorUse struct {
	line        int
	alternative bool
}

// noteLaterVector passes over a card of a later vector.
func (r *reader) noteLaterVector(f *firstVector, s *statement, vector string) {
	if len(s.pairs) == 0 {
		return
	}
	s.loss = ""
	key := laterVector{f, vector}
	use := cmp.Or(r.laterVectors[key], vectorUse{line: s.line})
	for k := range s.pairs {
		use.alternative = use.alternative || r.restates(f, s.code, &s.pairs[k].name)
	}
	r.laterVectors[key] = use
}

// restates says that the first vector has an entry for n already.
func (r *reader) restates(f *firstVector, code string, n *name) bool {
	if n.is(fallback) || f == &r.starts && f.hasDefault {
		return true
	}
	if j, err := r.find(&r.vars, n, "variable"); err == nil && f == &r.bounds {
		first, last := sides(code, j)
		return f.sides.has(first) || f.sides.has(last)
	} else if err == nil && f == &r.starts {
		return f.givenVars.has(j)
	}
	i, err := r.find(&r.groups, n, "group")
	return err == nil && f.givenGroups.has(i)
}

// checkLaterVectors warns of those that are no alternative to the first.
func (r *reader) checkLaterVectors() {
	byLine := func(a, b laterVector) int {
		return cmp.Or(r.laterVectors[a].line-r.laterVectors[b].line, strings.Compare(a.name, b.name))
	}
	for _, v := range slices.SortedFunc(maps.Keys(r.laterVectors), byLine) {
		if use := r.laterVectors[v]; !use.alternative {
			r.deck.Warnf(use.line, "the cards with %q in field 2 are not read: only the section's first vector, %q, counts", v.name, v.first.name)
		}
	}
}
