package expr

import (
	"fmt"
	"math"
	"slices"
)

// valueError traces an undefined row back to the operation that failed.
func (e *Evaluator) valueError(row int) error {
	if e.contracted() {
		return errContracted
	}
	t, f := e.tape, e.function(row)
	if j := firstNonFinite(e.value[:t.vars]); j >= 0 {
		return fmt.Errorf("%s: variable %d is %g", e.name(row), j+1, e.value[j])
	}
	if f.Root == None || finite(e.value[t.vars+f.Root]) {
		return fmt.Errorf("%s: the linear terms overflow", e.name(row))
	}
	k := f.Root
	for slot := e.undefinedOperand(k); slot != None; slot = e.undefinedOperand(k) {
		k = slot - t.vars
	}
	n, fault := t.nodes[k], "is undefined"
	if n.op == opLinear || n.op != opConst && n.op != opCall && e.overflows(k) {
		fault = "overflows"
	}
	return fmt.Errorf("%s: %s %s%s", e.name(row), e.describe(k), fault, e.callFault(k, valueOnly))
}

// undefinedOperand is the slot that makes node k undefined, or None if the fault is its own.
func (e *Evaluator) undefinedOperand(k int32) int32 {
	slots := e.tape.operands(k)
	if op := e.tape.nodes[k].op; op == If {
		slots = slots[deciding(op, e.operandValues(k)):][:1]
	}
	if i := slices.IndexFunc(slots, func(s int32) bool { return math.IsNaN(e.value[s]) }); i >= 0 {
		return slots[i]
	}
	return None
}

// overflows tells a result that is too large from a pole or a point outside the domain.
func (e *Evaluator) overflows(k int32) bool {
	n, args := e.tape.nodes[k], e.operandValues(k)
	pole := slices.Contains(args, 0) || n.op == Atanh || n.op == opConstPow && n.c == 0
	return !pole && math.IsInf(e.tape.apply(n.op, n.c, args), 0)
}

// describe writes node k with the values of its operands.
func (e *Evaluator) describe(k int32) string {
	n := e.tape.nodes[k]
	switch n.op {
	case opLinear, opConst:
		return "a " + n.op.String()
	case opCall:
		return e.describeCall(k)
	}
	args := e.operandValues(k)
	a, b := args[0], args[len(args)-1]
	switch n.op {
	case Square:
		b = 2
	case opPowConst, opDivConst:
		b = n.c
	case opConstPow:
		a = n.c
	case Mul, Div, Pow, Rem, Less, IntDiv:
	default:
		if len(args) == 1 {
			return fmt.Sprintf("%s(%.6g)", n.op, a)
		} else if len(args) == 2 {
			return fmt.Sprintf("%s(%.6g, %.6g)", n.op, a, b)
		}
		return n.op.String() + "(...)"
	}
	if a < 0 {
		return fmt.Sprintf("(%.6g) %s %.6g", a, n.op, b)
	}
	return fmt.Sprintf("%.6g %s %.6g", a, n.op, b)
}

// unused marks a node on which no wanted row depends.
const unused = math.MaxInt32

// markUsers sets e.user to the first wanted row whose derivatives, at this
// point, depend on each node. A branch that is not taken is unused.
func (e *Evaluator) markUsers(wanted func(row int) bool) {
	t := e.tape
	if e.user == nil {
		e.user = make([]int32, t.size())
	}
	for k := range e.user {
		e.user[k] = unused
	}
	for row := ObjectiveRow; row < len(e.rows); row++ {
		if root := e.function(row).Root; root != None && wanted(row) {
			e.user[root] = int32(row)
		}
	}
	for k := t.size() - 1; k >= 0; k-- {
		n := t.nodes[k]
		if e.user[k] == unused || !n.moves {
			continue
		}
		selects := n.op == If || n.op == Min || n.op == Max || n.op == Less
		for i, s := range t.operands(k) {
			if s >= t.vars && (!selects || e.partial[int(n.first)+i] != 0) {
				e.user[s-t.vars] = min(e.user[s-t.vars], e.user[k])
			}
		}
	}
}

// dropUnusedPartials zeroes the partials that are not finite, or reports one
// that a wanted row needs. A zero adjoint is no excuse: at 0, sqrt(x)² would
// get the slope 0 in place of 1.
func (e *Evaluator) dropUnusedPartials(wanted func(row int) bool) error {
	t := e.tape
	e.markUsers(wanted)
	for k := range t.size() {
		partial := e.partial[t.nodes[k].first:t.nodes[k+1].first]
		if firstNonFinite(partial) < 0 {
			continue
		}
		if row := e.user[k]; row != unused && e.contracted() {
			return errContracted
		} else if row != unused {
			return fmt.Errorf("%s: %s has no finite derivative%s", e.name(int(row)), e.describe(k), e.callFault(k, firstOrder))
		}
		clear(partial)
		e.haveValues = e.haveValues && len(e.forms) == 0 // a form's partials come with its value
	}
	return nil
}

// curvatureError reports that node k has no second derivative.
func (e *Evaluator) curvatureError(k int32, wanted func(row int) bool) error {
	if e.contracted() {
		return errContracted
	}
	e.markUsers(wanted)
	if e.user[k] == unused { // its adjoint is not zero only because another has overflowed
		return errHessianOverflow
	}
	return fmt.Errorf("%s: %s has no finite second derivative%s", e.name(int(e.user[k])), e.describe(k), e.callFault(k, secondOrder))
}
