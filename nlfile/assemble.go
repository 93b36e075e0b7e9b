package nlfile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sqppen/sqppen/internal/expr"
)

// assemble checks that the segments make a whole and consistent model, and builds it.
func (r *reader) assemble() {
	if r.checkCounts(); r.err != nil {
		return
	}
	rows := r.functionsOf(r.rowExprs, r.rowTerms, "CJ")
	objectives := r.functionsOf(r.objectiveExprs, r.objectiveTerms, "OG")
	if r.checkColumns(); r.err != nil {
		return
	}
	m := r.model
	m.objectives = make([]objective, r.Objectives)
	for _, s := range r.objectiveExprs {
		m.objectives[s.index] = objective{objectives[s.index], s.maximize}
	}
	var err error
	first, _, _ := m.objective(1) // which every model accepts
	m.system, err = expr.NewSystem(expr.Functions{Tape: r.builder.Tape(), Terms: r.terms, Rows: rows, Objective: first.Function})
	if unlisted := (*expr.UnlistedError)(nil); errors.As(err, &unlisted) {
		at := slices.IndexFunc(r.rowExprs, func(s exprSegment) bool { return int(s.index) == unlisted.Row })
		r.failAt(int64(r.rowExprs[at].place), fmt.Errorf("%s uses v%d, which segment J%d does not list",
			rowLabel(m.RowNames, unlisted.Row), unlisted.Var, unlisted.Row))
	} else {
		r.err = err
	}
}

func (r *reader) checkCounts() {
	entries := func(segments []termSegment) (n int) {
		for _, s := range segments {
			n += int(s.hi - s.lo)
		}
		return n
	}
	for _, c := range []struct {
		what            string
		declared, found int
	}{
		{"constraint", r.Rows, len(r.rowExprs)},
		{"objective", r.Objectives, len(r.objectiveExprs)},
		{"constraint bound", r.Rows, len(r.model.rowLower)},
		{"variable bound", r.Vars, len(r.model.lower)},
		{"Jacobian nonzero", r.jacobianNonzeros, entries(r.rowTerms)},
		{"objective gradient nonzero", r.gradientNonzeros, entries(r.objectiveTerms)},
		{"logical constraint", r.logicalRows, 0},
	} {
		if c.found < c.declared {
			r.fail(fmt.Errorf("%w: the header declares %s, and it has %d", errTruncated, plural(c.declared, c.what), c.found))
		} else if c.found > c.declared {
			r.fail(fmt.Errorf("the header declares %s, but the file has %d", plural(c.declared, c.what), c.found))
		}
	}
	if r.Vars == 0 {
		r.fail(errors.New("the model has no variables"))
	}
}

// functionsOf pairs expressions with linear parts. letters name their segments.
func (r *reader) functionsOf(exprs []exprSegment, terms []termSegment, letters string) []expr.Function {
	functions := make([]expr.Function, len(exprs))
	seen := make([]bool, len(exprs))
	for _, s := range exprs {
		if seen[s.index] {
			r.failAt(int64(s.place), fmt.Errorf("a second %c%d segment", letters[0], s.index))
		}
		seen[s.index], functions[s.index].Root = true, s.root
	}
	clear(seen)
	listedBy := make([]int32, r.Vars)
	for _, s := range terms {
		if seen[s.index] {
			r.failAt(int64(s.place), fmt.Errorf("a second %c%d segment", letters[1], s.index))
		}
		seen[s.index], functions[s.index].Lo, functions[s.index].Hi = true, s.lo, s.hi
		for _, j := range r.terms.Vars[s.lo:s.hi] {
			if listedBy[j] == s.index+1 {
				r.failAt(int64(s.place), fmt.Errorf("segment %c%d lists variable %d twice", letters[1], s.index, j))
			}
			listedBy[j] = s.index + 1
		}
	}
	return functions
}

// checkColumns compares the k segment, which is otherwise not needed, with the J segments.
func (r *reader) checkColumns() {
	if len(r.columnEnds) == 0 || r.err != nil {
		return
	}
	counts := make([]int32, r.Vars)
	for _, s := range r.rowTerms {
		for _, j := range r.terms.Vars[s.lo:s.hi] {
			counts[j]++
		}
	}
	start := int32(0)
	for j, end := range r.columnEnds {
		if end-start != counts[j] {
			r.failAt(r.columnsAt, fmt.Errorf("the column counts give variable %d %s, but the J segments give it %d",
				j, plural(int(end-start), "nonzero"), counts[j]))
			return
		}
		start = end
	}
}
