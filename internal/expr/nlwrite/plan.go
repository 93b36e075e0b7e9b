package nlwrite

import (
	"fmt"
	"slices"

	"github.com/sqppen/sqppen/internal/expr"
)

// plan says which nodes become defined variables. The rest are written out at each use.
//
// The AMPL Solver Library finds a problem's separable structure best in plain
// trees, so a node is defined only if it is large. It evaluates every defined
// variable, and fails if one is undefined, so a node that only a branch needs is never defined.
type plan struct {
	vars    int32
	number  []int32 // by slot: its number as a variable, or expr.None
	defined []int32 // slots, ascending
	// nonlinearVars counts the variables up to the last that an expression uses.
	nonlinearVars int
}

const (
	// largeTree is the size from which a repeated node is defined: above that of the usual element.
	largeTree = 100
	// maxItems bounds the operators and operands that are written, at a few gigabytes.
	maxItems = 500_000_000
)

// operation is that of the node in a slot, with a·a as a², in which the library sees a group.
func operation(t *expr.Tape, slot int32, buffer []expr.Operand) (expr.Op, []expr.Operand) {
	op, all := t.Operation(slot, buffer)
	if own := all[len(buffer):]; op == expr.Mul && own[0] == own[1] {
		op, own[1] = expr.Pow, expr.Operand{Slot: expr.None, Coef: 2}
	}
	return op, all
}

func isLogical(op expr.Op) bool { return op >= expr.Not }

func newPlan(m *Model) (*plan, error) {
	vars, slots := m.Tape.Slots()
	functions := slices.Concat(m.Rows, m.objectives())
	uses, always := countUses(m.Tape, functions)
	p := &plan{vars: vars, number: make([]int32, slots)}
	size, total := make([]float64, slots), 0.0
	for j := range vars {
		if p.number[j], size[j] = j, 1; uses[j] > 0 {
			p.nonlinearVars = int(j) + 1
		}
	}
	var operands []expr.Operand
	for slot := vars; slot < slots; slot++ {
		var op expr.Op
		op, operands = operation(m.Tape, slot, operands[:0])
		p.number[slot], size[slot] = expr.None, 1
		for _, o := range operands {
			if o.Slot == expr.None {
				size[slot]++
			} else {
				size[slot] += size[o.Slot]
			}
		}
		if uses[slot] > 1 && always[slot] && size[slot] >= largeTree && !isLogical(op) {
			p.number[slot], p.defined = vars+int32(len(p.defined)), append(p.defined, slot)
			total, size[slot] = total+size[slot], 1
		}
	}
	for _, f := range functions {
		if f.Root != expr.None {
			total += size[vars+f.Root]
		}
	}
	if total > maxItems {
		return nil, fmt.Errorf("as a .nl file the expressions have more than the limit of %d items", maxItems)
	}
	return p, nil
}

// countUses says of each slot how often it is used, and whether it is needed whichever way the conditions fall.
func countUses(t *expr.Tape, functions []expr.Function) (uses []int32, always []bool) {
	vars, slots := t.Slots()
	uses, always = make([]int32, slots), make([]bool, slots)
	for _, f := range functions {
		if f.Root != expr.None {
			uses[vars+f.Root], always[vars+f.Root] = 1, true
		}
	}
	var operands []expr.Operand
	for slot := slots - 1; slot >= vars; slot-- {
		if uses[slot] == 0 {
			continue
		}
		var op expr.Op
		op, operands = operation(t, slot, operands[:0])
		lazy := op == expr.If || op == expr.And || op == expr.Or
		for k, o := range operands {
			if o.Slot != expr.None {
				uses[o.Slot]++
				always[o.Slot] = always[o.Slot] || always[slot] && (k == 0 || !lazy)
			}
		}
	}
	return uses, always
}
