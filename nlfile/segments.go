package nlfile

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/expr"
	"github.com/sqppen/sqppen/internal/memory"
)

// reader collects a file's segments in the order they come. Nothing is sized by
// the header alone: the arrays indexed by row or variable are made by assemble,
// once the file has shown that it holds that many.
type reader struct {
	*scanner
	header
	expressions
	model *Model

	rowExprs, objectiveExprs []exprSegment
	rowTerms, objectiveTerms []termSegment
	terms                    expr.Terms
	columnEnds               []int32 // the k segment
	columnsAt                int64   // its place, or 0
}

// exprSegment is a C or O segment.
type exprSegment struct {
	index, root int32
	place       uint32
	maximize    bool
}

// termSegment is a J or G segment.
type termSegment struct {
	index, lo, hi int32
	place         uint32
}

// read reads a .nl file and, given a stub, its name files.
func read(ctx context.Context, src io.Reader, stub string) (_ *Model, err error) {
	defer memory.Recover(&err)
	s, err := newScanner(src)
	if err != nil {
		return nil, err
	}
	h := readHeader(s)
	if s.err != nil {
		return nil, s.err
	}
	s.src, s.surplus = &stoppableReader{ctx: ctx, r: s.src}, new(surplus)
	m := h.emptyModel()
	if stub != "" {
		m.VarNames = m.readNames(stub, ".col", h.Vars)
		m.RowNames = m.readNames(stub, ".row", h.Rows+h.logicalRows+h.Objectives)
	}
	r := newReader(s, h, m)
	for s.hasRecord() {
		r.segment()
	}
	if r.assemble(); s.err != nil {
		return nil, s.err
	}
	m.completeNames(stub)
	m.addWarnings()
	m.Warnings = slices.Concat(m.Warnings, s.surplus.warnings(), m.pairWarnings())
	return m, nil
}

func newReader(s *scanner, h header, m *Model) *reader {
	bytesPerNode := 20 // a little under what most files take
	if s.binary {
		bytesPerNode = 12
	}
	nodes, terms := 0, s.room(h.jacobianNonzeros+h.gradientNonzeros, 4)
	if h.nonlinearRows+h.nonlinearObjectives > 0 {
		nodes = s.room(maxCount, bytesPerNode)
	}
	return &reader{
		scanner: s, header: h, model: m,
		expressions: expressions{builder: expr.NewBuilder(h.Vars, nodes)},
		rowExprs:    make([]exprSegment, 0, s.room(h.Rows, 8)),
		rowTerms:    make([]termSegment, 0, s.room(h.Rows, 8)),
		terms:       expr.Terms{Vars: make([]int32, 0, terms), Coefs: make([]float64, 0, terms)},
	}
}

func (r *reader) segment() {
	m, place := r.model, uint32(r.place())
	switch letter := r.letter(); letter {
	case 'C':
		i := r.index(r.Rows, "constraint")
		r.end()
		r.rowExprs = append(r.rowExprs, exprSegment{index: int32(i), root: r.root(), place: place})
	case 'O':
		i, maximize := r.index(r.Objectives, "objective"), r.index(2, "objective sense") == 1
		r.end()
		r.objectiveExprs = append(r.objectiveExprs, exprSegment{int32(i), r.root(), place, maximize})
	case 'V':
		r.definedVariable()
	case 'J':
		r.rowTerms = append(r.rowTerms, r.linearPart(r.index(r.Rows, "constraint"), place))
	case 'G':
		r.objectiveTerms = append(r.objectiveTerms, r.linearPart(r.index(r.Objectives, "objective"), place))
	case 'b':
		r.once(letter, m.lower != nil)
		m.lower, m.upper = r.bounds(r.Vars, false)
	case 'r':
		r.once(letter, m.rowLower != nil)
		m.rowLower, m.rowUpper = r.bounds(r.Rows, true)
	case 'x':
		r.start(&m.x0, r.Vars, "variable")
	case 'd':
		r.start(&m.y0, r.Rows, "constraint")
	case 'k', 'K':
		r.once(letter, r.columnsAt != 0)
		r.columnsAt = int64(place)
		r.columnCounts(letter == 'k')
	case 'S':
		r.suffix()
	case 'F':
		r.importedFunction()
	case 'L':
		i := r.index(r.logicalRows, "logical constraint")
		name := nameOf(m.RowNames[min(r.Rows, len(m.RowNames)):], "_slogcon", i)
		r.fail(fmt.Errorf("%s is a logical constraint, and those are not supported", name))
	default:
		r.failAt(int64(place), fmt.Errorf("expected the start of a segment, found %q", letter))
	}
}

func (r *reader) once(letter byte, seen bool) {
	if seen {
		r.fail(fmt.Errorf("a second %c segment", letter))
	}
}

// finiteReal reads a coefficient or a starting value.
func (r *reader) finiteReal() float64 {
	v := r.anyReal()
	if v-v != 0 {
		r.fail(fmt.Errorf("expected a finite number, found %g", v))
	}
	return v
}

func (r *reader) linearPart(index int, place uint32) termSegment {
	n := r.index(r.Vars+1, "count")
	r.end()
	vars, coefs := r.terms.Vars, r.terms.Coefs
	lo := len(vars)
	for ; n > 0 && r.err == nil; n-- {
		j, coef, plain := r.plainTerm(r.Vars)
		if !plain {
			r.begin()
			j, coef = r.index(r.Vars, "variable"), r.finiteReal()
			r.end()
		}
		vars, coefs = append(vars, int32(j)), append(coefs, coef)
	}
	r.terms = expr.Terms{Vars: vars, Coefs: coefs}
	return termSegment{int32(index), int32(lo), int32(len(vars)), place}
}

func (r *reader) bounds(n int, rows bool) (lower, upper []float64) {
	r.end()
	lower, upper = make([]float64, 0, r.room(n, 2)), make([]float64, 0, r.room(n, 2))
	for i := 0; i < n && r.err == nil; i++ {
		lo, hi := math.Inf(-1), math.Inf(1)
		code := r.letter()
		if !r.binary && r.err == nil && !endsField[r.window[r.pos]] {
			r.pos--
			r.expected("a bound's code from 0 to 4")
		}
		switch {
		case code == '0':
			lo, hi = r.real(), r.real()
		case code == '1':
			hi = r.real()
		case code == '2':
			lo = r.real()
		case code == '3':
		case code == '4':
			lo = r.real()
			hi = lo
		case code == '5' && rows:
			lo, hi = r.pair(i)
		default:
			r.fail(fmt.Errorf("expected a bound's code from 0 to 4, found %q", code))
		}
		r.end()
		lower, upper = append(lower, lo), append(upper, hi)
	}
	return lower, upper
}

// pairs appends count records of an index below n and a value.
func (s *scanner) pairs(e *entries, count, n int, what string, value func() float64) {
	room := s.room(count, 4)
	e.index, e.values = slices.Grow(e.index, room), slices.Grow(e.values, room)
	for ; count > 0 && s.err == nil; count-- {
		s.begin()
		e.index = append(e.index, s.index(n, what))
		e.values = append(e.values, value())
		s.end()
	}
}

func (r *reader) start(e *entries, n int, what string) {
	count := r.index(n+1, "count")
	r.end()
	r.pairs(e, count, n, what, r.finiteReal)
}

func (r *reader) suffix() {
	flags, count := r.count(), r.count()
	s := suffix{name: r.name(), kind: SuffixKind(flags & suffixKindMask)}
	n := r.items(s.kind)
	if s.kind == RowSuffix {
		n += r.logicalRows
	}
	r.pairs(&s.entries, count, n, "suffix index", r.suffixValue(flags))
	r.model.suffixes = append(r.model.suffixes, s)
}

func (r *reader) columnCounts(cumulative bool) {
	n := r.count()
	if want := max(r.Vars-1, 0); n != want {
		r.fail(fmt.Errorf("%s need %d column counts, not %d", plural(r.Vars, "variable"), want, n))
	}
	r.end()
	r.columnEnds = make([]int32, 0, r.room(n, 2))
	for total := 0; n > 0 && r.err == nil; n-- {
		r.begin()
		if count := r.count(); cumulative {
			total = count
		} else {
			total = min(total+count, maxCount)
		}
		r.columnEnds = append(r.columnEnds, int32(total))
		r.end()
	}
}
