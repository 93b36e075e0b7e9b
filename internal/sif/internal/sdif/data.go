// Package sdif reads the data part of a SIF file, from NAME to the first
// ENDATA, as section 3 of Conn, Gould and Toint's "The SIF reference report"
// defines it. Where SIFDecode departs from the report, so does this package.
package sdif

import "math"

// Data is a problem but for the formulas of its types. Group i has the value
//
//	g(Σ weight·element + Σ coefficient·variable − constant) / scale.
type Data struct {
	Name       string
	VarNames   []string
	Vars       []Var
	Groups     []Group
	GroupNames []string
	Elements   []Element
	// Linear joins groups to variables, and Uses joins groups to elements. Repeated entries add up.
	Linear, Uses []Entry
	// Quadratic joins variables: the objective gains ½ x′Qx, with each pair given once.
	Quadratic []Entry

	ElementTypes, GroupTypes Types
	// Bindings holds the elements' variables, and Params the elements' and the groups' parameters.
	Bindings []int32
	Params   []float64
}

// Var is a variable.
type Var struct {
	Lower, Upper, Start float64
	Integer             bool
}

// Kind says what a group is for. The values are SIF's letters.
type Kind byte

// The kinds of group.
const (
	Objective Kind = 'N'
	Equal     Kind = 'E'
	AtLeast   Kind = 'G'
	AtMost    Kind = 'L'
)

// Trivial is the type of a group whose function is the identity.
const Trivial = -1

// Group is a row, or a term of the objective.
type Group struct {
	Scale, Constant, Range, Multiplier float64
	// Params is the place of its first parameter in [Data.Params].
	Type, Params int32
	Kind         Kind
}

// Element is an instance of an element type.
type Element struct {
	Type int32
	// Vars and Params are its first places in [Data.Bindings] and [Data.Params].
	Vars, Params int32
	line         int32
}

// Entry is an entry of a sparse matrix.
type Entry struct {
	Row, Col int32
	Value    float64
}

// Type names the arguments of an element's function or a group's.
type Type struct {
	Line                   int
	Vars, Internal, Params Table
	used                   bool
}

// Types are the types of elements, or those of groups.
type Types struct {
	Table
	List []*Type
}

// Table numbers names in the order in which they come.
type Table struct {
	Names []string
	index map[string]int32
}

// Find returns the number of a name.
func (t *Table) Find(name string) (int32, bool) {
	i, ok := t.index[name]
	return i, ok
}

// add returns the number of a name, and whether it is new.
func (t *Table) add(name []byte) (int32, bool) {
	if i, ok := t.index[string(name)]; ok {
		return i, false
	}
	if t.index == nil {
		t.index = map[string]int32{}
	}
	i, kept := int32(len(t.Names)), string(name)
	t.index[kept], t.Names = i, push(t.Names, kept)
	return i, true
}

// push appends to a long list. It doubles, where append adds a quarter: the
// first touch of fresh memory is much of the time of reading a problem.
func push[T any](list []T, item T) []T {
	if len(list) == cap(list) {
		list = append(make([]T, 0, 2*len(list)+1), list...)
	}
	return append(list, item)
}

// infinity is the size from which SIF takes a bound as absent.
const infinity = 1e20

func bound(v float64) float64 {
	if math.Abs(v) >= infinity {
		return math.Copysign(math.Inf(1), v)
	}
	return v
}

// Limits on a problem. A short file can ask for any amount of time and memory.
const (
	// maxNames bounds the variables, the groups, the elements and the real parameters, each.
	maxNames = 10_000_000
	// maxEntries bounds the coefficients, and the arguments of elements and groups, together.
	maxEntries = 50_000_000
	// maxSteps bounds the cards that are carried out, counting each pass of a loop.
	maxSteps = 250_000_000
	// maxDepth is SIF's own limit on nested loops, and on the indices of a name.
	maxDepth = 3
)
