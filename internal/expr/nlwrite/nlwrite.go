// Package nlwrite writes a problem on a tape as a text .nl file, in the format
// of D. M. Gay's "Writing .nl Files".
//
// Variables and rows keep their order. The format wants the nonlinear ones
// first, so all up to the last that is nonlinear are declared so.
package nlwrite

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sqppen/sqppen/internal/expr"
	"github.com/sqppen/sqppen/solver"
)

// Model is what is written.
type Model struct {
	// Problem gives the start, the starting multipliers, the bounds, the pairs and the sense.
	*solver.Problem
	// Functions must list all the variables of each row.
	expr.Functions
	HasObjective bool
	// Params are the values that are written for the tape's parameters.
	Params []float64
}

// objectives are those of the file: none or one.
func (m *Model) objectives() []expr.Function {
	if !m.HasObjective {
		return nil
	}
	return []expr.Function{m.Functions.Objective}
}

// withObjectiveListed returns the model with a term for each variable of the objective, as the format wants.
func (m Model) withObjectiveListed() *Model {
	uses, _ := countUses(m.Tape, m.objectives())
	f := &m.Functions.Objective
	vars, coefs := slices.Clone(m.Terms.Vars[f.Lo:f.Hi]), slices.Clone(m.Terms.Coefs[f.Lo:f.Hi])
	for _, j := range vars {
		uses[j] = 0
	}
	for j := range m.X0 {
		if uses[j] > 0 {
			vars, coefs = append(vars, int32(j)), append(coefs, 0)
		}
	}
	if len(vars) > int(f.Hi-f.Lo) {
		f.Lo, f.Hi = int32(len(m.Terms.Vars)), int32(len(m.Terms.Vars)+len(vars))
		m.Terms = expr.Terms{Vars: slices.Concat(m.Terms.Vars, vars), Coefs: slices.Concat(m.Terms.Coefs, coefs)}
	}
	return &m
}

type writer struct {
	*Model
	*plan
	out      *bufio.Writer // keeps the first error for Flush
	operands []expr.Operand
	text     []byte
}

// Write writes the model.
func Write(out io.Writer, m *Model) error {
	for _, name := range m.Tape.Imports() {
		if strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r == '#' }) {
			return fmt.Errorf("a .nl file cannot hold the function name %q; make it one word", name)
		}
	}
	m = m.withObjectiveListed()
	p, err := newPlan(m)
	if err != nil {
		return err
	}
	w := &writer{Model: m, plan: p, out: bufio.NewWriterSize(out, 1<<16)}
	w.header()
	for i, name := range m.Tape.Imports() {
		w.printf("F%d 0 -1 %s\n", i, name) // any number of arguments, and no strings
	}
	for _, slot := range p.defined {
		w.printf("V%d 0 0\n", p.number[slot])
		w.operation(slot)
	}
	for i, f := range m.Rows {
		w.printf("C%d\n", i)
		w.root(f)
	}
	for _, f := range m.objectives() {
		if m.Maximize {
			w.printf("O0 1\n")
		} else {
			w.printf("O0 0\n")
		}
		w.root(f)
	}
	w.vector('d', m.Y0)
	w.vector('x', m.X0)
	w.bounds('r', m.RowLower, m.RowUpper, m.Pairs)
	w.bounds('b', m.Lower, m.Upper, nil)
	w.columnCounts()
	w.linearParts('J', m.Rows)
	w.linearParts('G', m.objectives())
	return w.out.Flush()
}

func (w *writer) printf(format string, args ...any) { _, _ = fmt.Fprintf(w.out, format, args...) }

// line writes a prefix, a number and the line's end. It is many times faster than printf.
func (w *writer) line(prefix string, v float64) {
	w.text = append(w.text[:0], prefix...)
	if whole := int64(v); math.Abs(v) < 1e15 && float64(whole) == v {
		w.text = strconv.AppendInt(w.text, whole, 10)
	} else {
		w.text = strconv.AppendFloat(w.text, v, 'g', -1, 64)
	}
	w.text = append(w.text, '\n')
	_, _ = w.out.Write(w.text)
}

// upToLastNonlinear counts the functions up to the last that has an expression, and the entries of all.
func upToLastNonlinear(functions []expr.Function) (count, entries int) {
	for i, f := range functions {
		if entries += int(f.Hi - f.Lo); f.Root != expr.None {
			count = i + 1
		}
	}
	return count, entries
}

func (w *writer) header() {
	ranges, equalities := 0, 0
	for i, lower := range w.RowLower {
		if upper := w.RowUpper[i]; lower == upper {
			equalities++
		} else if !math.IsInf(lower, 0) && !math.IsInf(upper, 0) {
			ranges++
		}
	}
	rows, inJacobian := upToLastNonlinear(w.Rows)
	objectives, inGradients := upToLastNonlinear(w.objectives())
	inRows, inObjectives := w.nonlinearVars*min(1, rows), w.nonlinearVars*min(1, objectives)
	w.printf("g3 1 1 0\n %d %d %d %d %d\n", len(w.X0), len(w.Rows), len(w.objectives()), ranges, equalities)
	w.printf(" %d %d%s\n 0 0\n", rows, objectives, w.pairCounts(rows))
	w.printf(" %d %d %d\n", inRows, inObjectives, min(inRows, inObjectives))
	w.printf(" 0 %d 0 1\n 0 0 0 0 0\n %d %d\n 0 0\n", len(w.Tape.Imports()), inJacobian, inGradients)
	w.printf(" %d 0 0 0 0\n", len(w.defined)) // all count as used by both rows and objectives
}

// pairCounts is the end of the header's third line: the pairs of linear and of nonlinear rows,
// those whose variable has two bounds, and those whose variable has a lower bound other than 0.
func (w *writer) pairCounts(nonlinearRows int) string {
	if len(w.Pairs) == 0 {
		return ""
	}
	var nonlinear, twoBounds, shifted int
	for _, pair := range w.Pairs {
		if pair.Row < nonlinearRows {
			nonlinear++
		}
		if kind := w.pairKind(pair); kind == hasLower|hasUpper {
			twoBounds++
		} else if kind == hasLower && w.Lower[pair.Var] != 0 {
			shifted++
		}
	}
	return fmt.Sprintf(" %d %d %d %d", len(w.Pairs)-nonlinear, nonlinear, twoBounds, shifted)
}

// The bits of a pair's kind.
const (
	hasLower = 1
	hasUpper = 2
)

func (w *writer) pairKind(pair solver.Pair) (kind int) {
	if !math.IsInf(w.Lower[pair.Var], -1) {
		kind |= hasLower
	}
	if !math.IsInf(w.Upper[pair.Var], 1) {
		kind |= hasUpper
	}
	return kind
}

func (w *writer) vector(segment byte, values []float64) {
	if len(values) > 0 {
		w.printf("%c%d\n", segment, len(values))
	}
	for i, v := range values {
		w.line(strconv.Itoa(i)+" ", v)
	}
}

// bounds takes pairs that ascend by row.
func (w *writer) bounds(segment byte, lower, upper []float64, pairs []solver.Pair) {
	if len(lower) > 0 {
		w.printf("%c\n", segment)
	}
	for i, lo := range lower {
		switch hi := upper[i]; {
		case len(pairs) > 0 && pairs[0].Row == i:
			w.printf("5 %d %d\n", w.pairKind(pairs[0]), pairs[0].Var+1)
			pairs = pairs[1:]
		case lo == hi:
			w.line("4 ", lo)
		case math.IsInf(lo, -1) && math.IsInf(hi, 1):
			w.line("", 3)
		case math.IsInf(lo, -1):
			w.line("1 ", hi)
		case math.IsInf(hi, 1):
			w.line("2 ", lo)
		default:
			w.printf("0 %v %v\n", lo, hi)
		}
	}
}

func (w *writer) columnCounts() {
	counts := make([]int, len(w.X0))
	for _, f := range w.Rows {
		for _, j := range w.Terms.Vars[f.Lo:f.Hi] {
			counts[j]++
		}
	}
	w.printf("k%d\n", len(counts)-1)
	total := 0
	for _, count := range counts[:len(counts)-1] {
		total += count
		w.line("", float64(total))
	}
}

func (w *writer) linearParts(segment byte, functions []expr.Function) {
	var order []int32
	for i, f := range functions {
		if f.Lo == f.Hi {
			continue
		}
		order = order[:0]
		for p := f.Lo; p < f.Hi; p++ {
			order = append(order, p)
		}
		slices.SortFunc(order, func(p, q int32) int { return cmp.Compare(w.Terms.Vars[p], w.Terms.Vars[q]) })
		w.printf("%c%d %d\n", segment, i, len(order))
		for _, p := range order {
			w.line(strconv.Itoa(int(w.Terms.Vars[p]))+" ", w.Terms.Coefs[p])
		}
	}
}
