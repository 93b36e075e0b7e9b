package expr

import (
	"fmt"
	"slices"

	"github.com/sqppen/sqppen/internal/memory"
)

// Functions are the rows and the objective that are defined on a tape.
//
// The terms of a row name each variable at most once, and are its entries in
// the Jacobian: they include, with a coefficient of zero, the variables that
// appear only in its expression.
type Functions struct {
	Tape      *Tape
	Terms     Terms
	Rows      []Function
	Objective Function
	// Unlisted says that the terms may lack such variables. [NewSystem] then adds them.
	Unlisted bool
}

// System is functions that have been analysed for evaluation. It does not
// change, and any number of evaluators may share it.
type System struct {
	source Functions
	// tape, rows and objective are those of source, or their contraction.
	tape      *Tape
	terms     Terms
	rows      []Function
	objective Function

	batches    []*batch
	forms      []*quadraticForm
	keptValues int
	// The second derivatives of the batches are numbered first, and then those of the forms.
	batchEntries, listedEntries int

	// objectiveNodes are those on which the objective's gradient depends, descending.
	objectiveNodes []int32

	// Most rows are sums of elements, and each of their partial derivatives goes straight to the Jacobian.
	direct []directEntry
	// plan gives the gradients of the other rows, which are listed in planned.
	plan    *gradientPlan
	planned []int32
	place   []int32 // for each entry of a row's gradient in plan, its place in the Jacobian
	entries int
	// inOrder says that the rows' terms follow one another, as in the Jacobian.
	inOrder bool
}

// directEntry adds a multiple of the partial derivative on an edge to an entry of the Jacobian.
type directEntry struct {
	place, edge int32
	coef        float64
}

// UnlistedError reports a variable on which a row depends, but which is not
// among the row's terms.
type UnlistedError struct{ Row, Var int }

func (e *UnlistedError) Error() string {
	return fmt.Sprintf("row %d uses variable %d, which its terms do not list", e.Row, e.Var)
}

// NewSystem keeps its argument.
func NewSystem(f Functions) (*System, error) {
	s := uncontracted(f)
	s.contract()
	return s, s.planGradients()
}

func uncontracted(f Functions) *System {
	return &System{source: f, tape: f.Tape, terms: f.Terms, rows: f.Rows, objective: f.Objective}
}

// Functions returns what the system was made from, with every variable of the rows listed. It is only to be read.
func (s *System) Functions() Functions { return s.source }

// ObjectiveRow stands for the objective where a row's index is expected.
const ObjectiveRow = -1

func (s *System) function(row int) Function {
	if row == ObjectiveRow {
		return s.objective
	}
	return s.rows[row]
}

func (s *System) planGradients() error {
	if t, root := s.tape, s.objective.Root; root != None && t.nodes[root].moves {
		needed := make([]bool, t.vars+root+1)
		needed[t.vars+root], s.objectiveNodes = true, make([]int32, 0, root+1) // room that is not used is never touched
		for k := root; k >= 0; k-- {
			if needed[t.vars+k] && t.nodes[k].moves {
				s.objectiveNodes = append(s.objectiveNodes, k)
				for _, operand := range t.operands(k) {
					needed[operand] = true
				}
			}
		}
	}
	return s.planJacobian()
}

func (s *System) planJacobian() error {
	t := s.tape
	ends, w := make([]int32, len(s.rows)), flattener{Tape: t}
	s.planned = nil
	for i, f := range s.rows {
		if f.Root != None && t.nodes[f.Root].moves {
			if w.entries == nil {
				w.entries = make([]directEntry, 0, int(t.nodes[t.computed].first)*5/4)
			}
			if !w.flatten(f) {
				s.planned = append(s.planned, int32(i))
			}
		}
		ends[i] = int32(len(w.entries))
	}
	plan, err := newGradientPlan(t, func(yield func(int32) bool) {
		for _, i := range s.planned {
			if !yield(s.rows[i].Root) {
				return
			}
		}
	})
	if err != nil {
		return fmt.Errorf("the gradients of the rows and their shared expressions need %w", err)
	}
	s.direct, s.place = w.entries, make([]int32, len(plan.vars))
	if s.source.Unlisted {
		s.listVariables(plan, ends)
	}
	s.inOrder, s.entries = true, 0
	for _, f := range s.rows {
		s.inOrder, s.entries = s.inOrder && (f.Lo == f.Hi || int(f.Lo) == s.entries), s.entries+int(f.Hi-f.Lo)
	}
	placeOf := make([]int32, t.vars) // 1 + the variable's place in the latest row that has it
	start, done := int32(0), int32(0)
	for i, f := range s.rows {
		if lo, hi := plan.span(f.Root); lo < hi || done < ends[i] {
			for k, j := range s.terms.Vars[f.Lo:f.Hi] {
				placeOf[j] = start + int32(k) + 1
			}
			for p := lo; p < hi; p++ {
				if s.place[p] = placeOf[plan.vars[p]] - 1; s.place[p] < start {
					return &UnlistedError{Row: i, Var: int(plan.vars[p])}
				}
			}
			for ; done < ends[i]; done++ {
				d := &s.direct[done]
				if d.place = placeOf[t.arg[d.edge]] - 1; d.place < start {
					return &UnlistedError{Row: i, Var: int(t.arg[d.edge])}
				}
			}
		}
		start += f.Hi - f.Lo
	}
	s.plan = plan
	return nil
}

// listVariables adds the terms that the rows lack. The direct entries of row i end at ends[i].
func (s *System) listVariables(plan *gradientPlan, ends []int32) {
	old, most := s.terms, len(s.terms.Vars)+len(s.direct)+len(plan.vars)
	memory.Require(memory.Model, bytesOf[int32](most)+bytesOf[float64](most))
	terms, listedBy := Terms{make([]int32, 0, most), make([]float64, 0, most)}, make([]int32, s.tape.vars)
	s.rows, s.source.Rows = slices.Clone(s.rows), slices.Clone(s.source.Rows)
	done := int32(0)
	for i := range s.rows {
		f, first := &s.rows[i], int32(len(terms.Vars))
		list := func(j int32, coef float64) {
			if listedBy[j] != int32(i+1) {
				listedBy[j], terms.Vars, terms.Coefs = int32(i+1), append(terms.Vars, j), append(terms.Coefs, coef)
			}
		}
		for p := f.Lo; p < f.Hi; p++ {
			list(old.Vars[p], old.Coefs[p])
		}
		lo, hi := plan.span(f.Root)
		for _, j := range plan.vars[lo:hi] {
			list(j, 0)
		}
		for ; done < ends[i]; done++ {
			list(s.tape.arg[s.direct[done].edge], 0)
		}
		f.Lo, f.Hi = first, int32(len(terms.Vars))
		s.source.Rows[i].Lo, s.source.Rows[i].Hi = f.Lo, f.Hi
	}
	f, first := &s.objective, int32(len(terms.Vars))
	terms.Vars, terms.Coefs = append(terms.Vars, old.Vars[f.Lo:f.Hi]...), append(terms.Coefs, old.Coefs[f.Lo:f.Hi]...)
	f.Lo, f.Hi = first, int32(len(terms.Vars))
	s.source.Objective.Lo, s.source.Objective.Hi = f.Lo, f.Hi
	s.terms, s.source.Terms, s.source.Unlisted = terms, terms, false
}

// flattener lists the direct entries of rows, without their places.
type flattener struct {
	*Tape
	entries []directEntry
	open    []Operand // sums, with their factors in the row
}

// flatten adds a row's entries, if it is affine in variables and elements.
func (w *flattener) flatten(f Function) bool {
	// Sums that many rows share are better swept once, so nested ones may add only a few times the row's own length.
	const perTerm, spare = 4, 16
	first, budget := len(w.entries), perTerm*int(f.Hi-f.Lo)+spare+len(w.operands(f.Root))
	w.open = append(w.open[:0], Operand{w.vars + f.Root, 1})
	for len(w.open) > 0 {
		sum := w.open[len(w.open)-1]
		w.open = w.open[:len(w.open)-1]
		n, operands := &w.nodes[sum.Slot-w.vars], w.operands(sum.Slot-w.vars)
		if budget -= len(operands); budget < 0 || !n.op.affine() {
			w.entries = w.entries[:first]
			return false
		}
		for i, s := range operands {
			edge := n.first + int32(i)
			switch coef := sum.Coef * w.coef[edge]; {
			case s < w.vars:
				w.entries = append(grow(w.entries, 1), directEntry{edge: edge, coef: sum.Coef})
			case !w.moves(s):
			case w.nodes[s-w.vars].op == opElement:
				lo, hi := w.nodes[s-w.vars].first, w.nodes[s-w.vars+1].first
				w.entries = grow(w.entries, int(hi-lo))
				for p := lo; p < hi; p++ {
					w.entries = append(w.entries, directEntry{edge: p, coef: coef})
				}
			default:
				w.open = append(w.open, Operand{s, coef})
			}
		}
	}
	return true
}

// JacobianPattern returns the positions of the Jacobian's entries, row by row.
func (s *System) JacobianPattern() (rows, cols []int) {
	rows, cols = make([]int, 0, s.entries), make([]int, 0, s.entries)
	for i, f := range s.rows {
		for _, j := range s.terms.Vars[f.Lo:f.Hi] {
			rows, cols = append(rows, i), append(cols, int(j))
		}
	}
	return rows, cols
}

// AffineRows says of each row whether it is affine in the variables, whatever the parameters are.
func (s *System) AffineRows() []bool {
	t := s.source.Tape
	isAffine := func(k int32) bool { return t.nodes[k].affine }
	if t.params > 0 {
		degrees := t.degrees()
		isAffine = func(k int32) bool { return degrees[t.vars+k] <= 1 }
	}
	affine := make([]bool, len(s.rows))
	for i, f := range s.source.Rows {
		affine[i] = f.Root == None || isAffine(f.Root)
	}
	return affine
}

// degrees says of each slot whether it is free of the variables (0), affine in them (1), or neither (2).
func (t *Tape) degrees() []uint8 {
	degrees := append(slices.Repeat([]uint8{1}, int(t.vars)), make([]uint8, t.size())...)
	for k := range t.size() {
		op, operands, highest := t.nodes[k].op, t.operands(k), uint8(0)
		for _, s := range operands {
			highest = max(highest, degrees[s])
		}
		scaled := op == Mul && min(degrees[operands[0]], degrees[operands[1]]) == 0 || op == Div && degrees[operands[1]] == 0
		if highest > 0 && !op.affine() && !scaled {
			highest = 2
		}
		degrees[t.vars+k] = highest
	}
	return degrees
}
