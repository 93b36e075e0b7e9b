package expr

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/kernel"
	"github.com/sqppen/sqppen/internal/memory"
)

// Evaluator evaluates a system. It keeps what it computed at the latest point, allocates
// only to report an error or to start threads, and is not safe for concurrent use.
type Evaluator struct {
	*System
	name func(row int) string
	caller
	set     kernel.Set
	workers []worker
	// original evaluates the tape as it was before its contraction. It is made when something
	// is first undefined, and has the last word on whether it is, and on why.
	original *Evaluator
	watch    func(x []float64)
	params   *[]float64

	value    []float64 // by slot
	partial  []float64 // by edge
	adjoint  []float64 // by slot; zero between sweeps, wherever a sweep reads it
	kept     []float64 // what the batches keep from one order of derivative to the next
	args     []float64
	jacobian gradients
	user     []int32 // by node; see markUsers

	haveValues bool
	// allDefined says that every value is finite, and so is each partial derivative of a form.
	allDefined bool
	// havePartials says that partial is up to date, and finite throughout.
	havePartials bool
}

// errContracted stands for any failure on a contracted tape, whose nodes cannot say what failed.
var errContracted = errors.New("an element is undefined")

// NewEvaluator makes a workspace. Errors call a row by name(row). imported
// has a function for each call of [Builder.Import].
func (s *System) NewEvaluator(imported []Imported, name func(row int) string) *Evaluator {
	t := s.tape
	slots, args := int(t.vars+t.size()), t.widest
	for _, q := range s.forms {
		args = max(args, 2*kernel.Pad(len(q.vars)))
	}
	memory.Require(memory.Model, bytesOf[float64](2*slots+len(t.coef)+s.keptValues))
	e := &Evaluator{
		System: s, name: name, caller: caller{functions: imported}, set: kernel.Best(),
		value: make([]float64, slots), adjoint: make([]float64, slots), partial: make([]float64, len(t.coef)),
		kept: make([]float64, s.keptValues), args: make([]float64, args),
	}
	first := t.nodes[t.computed].first
	copy(e.partial[first:], t.coef[first:])
	e.SetThreads(1)
	return e
}

// UseParams has the evaluator read the tape's parameters from the start of a slice, whenever it is called.
func (e *Evaluator) UseParams(params *[]float64) { e.params = params }

func (e *Evaluator) contracted() bool { return e.tape != e.source.Tape }

// retry returns err, unless the tape is contracted. It then leaves the outcome to the same call on the original one.
func (e *Evaluator) retry(failure error, call func(original *Evaluator) error) (err error) {
	if failure == nil || !e.contracted() {
		return failure
	}
	defer memory.Recover(&err)
	return call(e.plain())
}

// Objective returns f(x).
func (e *Evaluator) Objective(x []float64) (float64, error) {
	e.moveTo(x)
	v := e.total(e.objective)
	if finite(v) {
		return v, nil
	}
	err := e.retry(e.valueError(ObjectiveRow), func(original *Evaluator) (err error) {
		v, err = original.Objective(x)
		return err
	})
	return v, err
}

// Constraints fills c with the rows' values, and reports the first that is undefined.
func (e *Evaluator) Constraints(c, x []float64) error {
	e.moveTo(x)
	for i, f := range e.rows {
		c[i] = e.total(f)
	}
	if i := firstNonFinite(c[:len(e.rows)]); i >= 0 {
		return e.retry(e.valueError(i), func(original *Evaluator) error { return original.Constraints(c, x) })
	}
	return nil
}

// Gradient fills grad with ∇f(x).
func (e *Evaluator) Gradient(grad, x []float64) error {
	return e.retry(e.fillGradient(grad, x), func(original *Evaluator) error { return original.Gradient(grad, x) })
}

func (e *Evaluator) fillGradient(grad, x []float64) error {
	if err := e.ensurePlan(); err != nil {
		return err
	} else if err := e.differentiate(x, func(row int) bool { return row == ObjectiveRow }); err != nil {
		return err
	}
	t, f := e.tape, e.objective
	if len(e.objectiveNodes) > 0 {
		adjoint := e.adjoint[t.vars:]
		adjoint[f.Root] = 1
		for _, k := range e.objectiveNodes {
			if adjoint[k] != 0 {
				e.pushAdjoint(k)
			}
		}
	}
	copy(grad, e.adjoint[:t.vars])
	clear(e.adjoint[:t.vars])
	for p := f.Lo; p < f.Hi; p++ {
		grad[e.terms.Vars[p]] += e.terms.Coefs[p]
	}
	if firstNonFinite(grad[:t.vars]) >= 0 {
		return fmt.Errorf("%s: the gradient overflows", e.name(ObjectiveRow))
	}
	return nil
}

// Jacobian fills values in the order of [System.JacobianPattern].
func (e *Evaluator) Jacobian(values, x []float64) error {
	return e.retry(e.fillJacobian(values, x), func(original *Evaluator) error { return original.Jacobian(values, x) })
}

func (e *Evaluator) fillJacobian(values, x []float64) error {
	if err := e.ensurePlan(); err != nil {
		return err
	} else if err := e.differentiate(x, func(row int) bool { return row != ObjectiveRow }); err != nil {
		return err
	}
	if values = values[:e.entries]; e.inOrder {
		copy(values, e.terms.Coefs)
	} else {
		start := 0
		for _, f := range e.rows {
			start += copy(values[start:], e.terms.Coefs[f.Lo:f.Hi])
		}
	}
	partial := e.partial
	for _, d := range e.direct {
		values[d.place] += d.coef * partial[d.edge]
	}
	if e.jacobian.plan == nil {
		e.jacobian = newGradients(e.plan)
	}
	e.jacobian.update(e)
	for _, i := range e.planned {
		lo, hi := e.plan.span(e.rows[i].Root)
		scatter(values, 1, e.place[lo:hi], e.jacobian.values[lo:hi])
	}
	if p := firstNonFinite(values); p >= 0 {
		row := slices.IndexFunc(e.rows, func(f Function) bool { p -= int(f.Hi - f.Lo); return p < 0 })
		return fmt.Errorf("%s: the gradient overflows", e.name(row))
	}
	return nil
}

// ensurePlan is for the evaluator of an original tape, which has a system to itself and is mostly asked only for values.
func (e *Evaluator) ensurePlan() error {
	if e.plan != nil {
		return nil
	}
	return e.planGradients()
}

// total adds in the order of the AMPL Solver Library, so that where terms
// cancel a modelling system sees the same residual as the solver.
func (e *Evaluator) total(f Function) float64 {
	v := 0.0
	if f.Root != None {
		v = e.value[e.tape.vars+f.Root]
	}
	coefs := e.terms.Coefs[f.Lo:f.Hi]
	for k, j := range e.terms.Vars[f.Lo:f.Hi] {
		v += coefs[k] * e.value[j]
	}
	return v
}

// moveTo evaluates every node at x, unless x is the latest point.
func (e *Evaluator) moveTo(x []float64) {
	t, value := e.tape, e.value
	x = x[:t.vars]
	var params []float64
	if t.params > 0 {
		params = (*e.params)[:t.params]
	}
	if e.haveValues && sameBits(x, value) && sameBits(params, value[t.vars:]) {
		return
	}
	copy(value, x)
	copy(value[t.vars:], params)
	e.haveValues, e.havePartials = true, false
	e.allDefined = e.runBatches(e.batches, valueOnly, nil, nil)
	for _, q := range e.forms {
		e.allDefined = q.evaluate(e.set, value, e.partial, e.args) && e.allDefined
	}
	e.computeValues()
	if e.watch != nil {
		e.watch(x)
	}
}

// Watch has see called with each new point, after its values have been computed. Nil ends that.
func (e *Evaluator) Watch(see func(x []float64)) { e.watch = see }

func (e *Evaluator) computeValues() {
	t, value := e.tape, e.value
	nodes, arg, coef, out := t.nodes, t.arg, t.coef, value[t.vars:]
	for k := int(t.computed); k < len(out); k++ {
		n := &nodes[k]
		var v float64
		switch op := n.op; {
		case op == opLinear:
			for p, end := n.first, nodes[k+1].first; p < end; p++ {
				v += float64(coef[p] * value[arg[p]]) // the conversion forbids fusing, so that c·x − c·x is 0
			}
			v += n.c
		case op == Mul:
			v = value[arg[n.first]] * value[arg[n.first+1]]
		case op == Square:
			a := value[arg[n.first]]
			v = a * a
		case op.curvedUnary():
			v = unary(op, value[arg[n.first]], n.c)
		case op.curvedBinary():
			v = binary(op, value[arg[n.first]], value[arg[n.first+1]])
		case op == opDivConst:
			v = value[arg[n.first]] / n.c
		case op == opConst:
			out[k] = n.c // may be infinite, as in x < Infinity
			continue
		case op == opCall:
			v, _ = e.invoke(int32(k), valueOnly) // valueError reports an error that matters
		default:
			v = t.apply(op, n.c, e.operandValues(int32(k)))
		}
		if !finite(v) {
			v, e.allDefined = math.NaN(), false
		}
		out[k] = v
	}
}

// operandValues returns the operands of node k, not a sum, in scratch space.
func (e *Evaluator) operandValues(k int32) []float64 {
	slots := e.tape.operands(k)
	for i, s := range slots {
		e.args[i] = e.value[s]
	}
	return e.args[:len(slots)]
}

// differentiate makes every partial derivative at x finite, and right wherever
// a wanted row depends on it.
func (e *Evaluator) differentiate(x []float64, wanted func(row int) bool) error {
	e.moveTo(x)
	for row := ObjectiveRow; row < len(e.rows) && !e.allDefined; row++ {
		if root := e.function(row).Root; root != None && !finite(e.value[e.tape.vars+root]) && wanted(row) {
			return e.valueError(row)
		}
	}
	if !e.havePartials {
		elements, rest := e.runBatches(e.batches, firstOrder, nil, nil), e.computePartials()
		e.havePartials = elements && rest && (e.allDefined || len(e.forms) == 0)
	}
	if e.havePartials {
		return nil
	}
	return e.dropUnusedPartials(wanted)
}

// computePartials says whether they are all finite.
func (e *Evaluator) computePartials() bool {
	t, value, partial := e.tape, e.value, e.partial
	nodes, arg := t.nodes, t.arg
	check := 0.0 // becomes NaN with the first partial that is not finite
	for i, v := range value[t.vars+t.computed:] {
		k := int(t.computed) + i
		n := &nodes[k]
		switch op, p := n.op, n.first; {
		case op.affine() || !n.moves:
		case op == Mul:
			a, b := value[arg[p]], value[arg[p+1]]
			partial[p], partial[p+1] = b, a
			check += (a - a) + (b - b)
		case op.curvedUnary():
			d := unarySlope(op, value[arg[p]], n.c, v)
			partial[p] = d
			check += d - d
		case op.curvedBinary():
			da, db := binarySlopes(op, value[arg[p]], value[arg[p+1]], v)
			// A constant operand needs no slope, as in a power of a negative base.
			// One that it has is kept, since the curvature in the other may use it.
			if !finite(da) && !t.moves(arg[p]) {
				da = 0
			}
			if !finite(db) && !t.moves(arg[p+1]) {
				db = 0
			}
			partial[p], partial[p+1] = da, db
			check += (da - da) + (db - db)
		case op == opCall:
			if !e.callSlopes(partial[p:nodes[k+1].first], int32(k)) {
				check = math.NaN()
			}
		default:
			d := partial[p:nodes[k+1].first]
			t.kinkSlopes(d, op, n.c, e.operandValues(int32(k)), v)
			check += 0 * d[len(d)-1] // only the last of Rem's can fail
		}
	}
	return check == 0
}

// pushAdjoint hands the adjoint of node k on to its operands, and clears it.
func (e *Evaluator) pushAdjoint(k int32) {
	t, adjoint := e.tape, e.adjoint
	a := adjoint[t.vars+k]
	adjoint[t.vars+k] = 0
	if !t.nodes[k].moves {
		return
	}
	lo, hi := t.nodes[k].first, t.nodes[k+1].first
	partial := e.partial[lo:hi]
	for i, s := range t.arg[lo:hi] {
		adjoint[s] += a * partial[i]
	}
}

// sameBits compares x with the start of y.
func sameBits(x, y []float64) bool { return bytes.Equal(rawBytes(x), rawBytes(y[:len(x)])) }

func firstNonFinite(v []float64) int {
	if finite(floats.Sum(v)) { // in vector registers
		return -1
	}
	for i, a := range v {
		if !finite(a) {
			return i
		}
	}
	return -1
}
