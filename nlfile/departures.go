package nlfile

import (
	"bytes"
	"fmt"
	"math"
	"slices"
)

// This file holds the ways in which a problem may not be what its file's author meant.

// Integers lists the variables that the file marks as integer, and that a problem relaxes.
func (m *Model) Integers() (vars []int) {
	for _, block := range m.integers {
		for j := block[0]; j < block[1]; j++ {
			vars = append(vars, j)
		}
	}
	return vars
}

// WithOppositeSense returns the model that maximises what this one minimises, and the reverse.
func (m *Model) WithOppositeSense() *Model {
	other := *m
	other.objectives = slices.Clone(m.objectives)
	for k, f := range m.objectives {
		other.objectives[k].maximize = !f.maximize
	}
	return &other
}

// WithSignedScaling returns the model as Ipopt reads it under user-scaling, where
// an objective with a negative scaling_factor has the opposite sense.
func (m *Model) WithSignedScaling() *Model {
	other := *m
	other.objectives, other.suffixes = slices.Clone(m.objectives), slices.Clone(m.suffixes)
	for k, factor := range m.Suffix(ObjectiveSuffix, scalingSuffix) {
		if factor < 0 {
			other.objectives[k].maximize = !m.objectives[k].maximize
		}
	}
	for i, s := range m.suffixes {
		if s.kind == ObjectiveSuffix && s.name == scalingSuffix {
			other.suffixes[i].values = make([]float64, len(s.values))
			for k, factor := range s.values {
				other.suffixes[i].values[k] = math.Abs(factor)
			}
		}
	}
	if !other.hasUnusableFactor() {
		other.Warnings = slices.DeleteFunc(slices.Clone(m.Warnings), func(w string) bool { return w == unusableFactors })
	}
	return &other
}

const unusableFactors = "negative, infinite or NaN values of " + scalingSuffix + " ignored"

func (m *Model) hasUnusableFactor() bool {
	return slices.ContainsFunc(m.suffixes, func(s suffix) bool {
		return s.name == scalingSuffix && slices.ContainsFunc(s.values, unusableFactor)
	})
}

// surplus counts the lines of a text file that go on after their last field, and keeps the first.
type surplus struct {
	lines, firstLine int
	firstText        string
}

func (s *surplus) add(line int, rest []byte) {
	if s.lines++; s.lines == 1 {
		text, _, _ := bytes.Cut(rest, []byte{'#'})
		s.firstLine, s.firstText = line, string(bytes.TrimSpace(text))
	}
}

func (s *surplus) warnings() []string {
	if s.lines == 0 {
		return nil
	}
	text := fmt.Sprintf("%.40q ignored after the last field of line %d", s.firstText, s.firstLine)
	if s.lines > 1 {
		text += ", and likewise on " + plural(s.lines-1, "more line")
	}
	return []string{text}
}

// pairWarnings finds what Pyomo writes for a range in a complementarity condition: it
// loses the range, and pairs a row that holds one helper variable with a free variable.
func (m *Model) pairWarnings() []string {
	var rows, cols []int
	for _, pair := range m.pairs {
		if m.rowLower[pair.Row] != m.rowUpper[pair.Row] {
			continue
		}
		if rows == nil {
			rows, cols = m.system.JacobianPattern()
		}
		first, _ := slices.BinarySearch(rows, pair.Row)
		if end, _ := slices.BinarySearch(rows, pair.Row+1); end == first+1 && cols[first] != pair.Var {
			return []string{fmt.Sprintf("%s complements the free variable %s, and so is an equation; "+
				"if Pyomo wrote it for a range, the range is lost: put the range on a variable's bounds",
				rowLabel(m.RowNames, pair.Row), nameOf(m.VarNames, "_svar", pair.Var))}
		}
	}
	return nil
}
