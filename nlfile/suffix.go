package nlfile

import (
	"slices"

	"github.com/sqppen/sqppen/solver"
)

// SuffixKind says what a suffix is attached to.
type SuffixKind int

// The kinds of suffix.
const (
	VarSuffix SuffixKind = iota
	RowSuffix
	ObjectiveSuffix
	ProblemSuffix
)

// In a file, a suffix's kind is its SuffixKind plus flags.
const (
	suffixKindMask = 3
	suffixIsReal   = 4
)

// A suffix is a named value for each variable, row or objective, or for the problem.
type suffix struct {
	name string
	kind SuffixKind
	entries
}

// Suffix returns a new slice with a value for every item of the kind, or nil
// if the file has no such suffix.
func (m *Model) Suffix(kind SuffixKind, name string) []float64 {
	return suffixValues(m.suffixes, kind, name, m.Sizes.items(kind))
}

func (s Sizes) items(kind SuffixKind) int {
	switch kind {
	case VarSuffix:
		return s.Vars
	case RowSuffix:
		return s.Rows
	case ObjectiveSuffix:
		return s.Objectives
	}
	return 1
}

func suffixValues(suffixes []suffix, kind SuffixKind, name string, n int) []float64 {
	var values []float64
	for _, s := range suffixes {
		if s.kind != kind || s.name != name {
			continue
		}
		if values == nil {
			values = make([]float64, n)
		}
		s.scatter(values)
	}
	return values
}

// entries are some of the values of a vector whose others are 0.
type entries struct {
	index  []int
	values []float64
}

func (e entries) scatter(dst []float64) {
	for k, i := range e.index {
		if i < len(dst) {
			dst[i] = e.values[k]
		}
	}
}

func (e entries) dense(n int) []float64 {
	v := make([]float64, n)
	e.scatter(v)
	return v
}

const statusSuffix = "sstatus"

// statusOf gives AMPL's sstatus for each activity: bas, low, upp and equ.
var statusOf = [...]float64{solver.Inactive: 1, solver.AtLower: 3, solver.AtUpper: 4, solver.Fixed: 5}

// activities is nil if every status is 0, which stands for none.
func activities(status []float64) []solver.Activity {
	if !slices.ContainsFunc(status, func(v float64) bool { return v != 0 }) {
		return nil
	}
	a := make([]solver.Activity, len(status))
	for i, v := range status {
		a[i] = solver.Activity(max(slices.Index(statusOf[:], v), int(solver.Inactive)))
	}
	return a
}
