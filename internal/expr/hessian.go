package expr

import (
	"errors"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/memory"
)

var errHessianOverflow = errors.New("the Hessian overflows")

// Hessian evaluates the lower triangle of w∇²f + Σ y[i]∇²cᵢ.
//
// By the chain rule that matrix is a sum over the curved nodes φ(a, b) of
//
//	adjoint · (φₐₐ ∇a∇aᵀ + φₐᵦ (∇a∇bᵀ + ∇b∇aᵀ) + φᵦᵦ ∇b∇bᵀ).
//
// A node that depends on the variables only through one earlier slot, its base,
// has a multiple of that slot's gradient. So gradients are formed only for
// bases, and all the curvature along one base makes a single outer product.
// An element or a quadratic form adds its own second derivatives, times its adjoint.
type Hessian struct {
	e            *Evaluator
	curves       []curve
	calls        []curvedCall
	callProducts []callProduct
	followers    []int32   // the nodes, ascending, whose multiple is needed and varies
	multiple     []float64 // by slot: its gradient over its base's
	bases        gradients
	weights      []float64 // by outer product
	grams        []*gram
	room         []float64 // for a gram

	// places are those of the entries of the batches, then of the forms, then of the grams.
	places []int32
	staged []float64 // the batches' entries, if threads compute them

	rowStart []int32 // the pattern
	cols     []int32
	// The quadratic part of the objective is kept apart, and is summed again
	// only when w changes.
	varying, quadratic outerSum
	quadraticValues    []float64
	quadraticW         float64
	hasQuadratic       bool
	constant           bool // there is no other part

	// original is the Hessian of e.original, and originalValues its entries.
	original       *Hessian
	originalValues []float64
}

// curve is a curved node, with the outer products that its second derivatives
// weigh. Those that are zero throughout have None.
type curve struct {
	node       int32
	aa, ab, bb int32
	oneBase    bool // a and b share a base, so that ab counts twice
}

// outer is the product ∇u∇uᵀ if u = v, and otherwise ∇u∇vᵀ + ∇v∇uᵀ.
type outer struct {
	u, v      int32
	quadratic bool
	dense     bool // it belongs to a gram
}

// How the Lagrangian depends on a node.
const (
	notAtAll  uint8 = iota
	linearlyW       // only through the objective, with an adjoint that is a constant times w
	otherwise
)

// NewHessian finds the Hessian's pattern. It fails if the Hessian is too large.
func (e *Evaluator) NewHessian() (_ *Hessian, err error) {
	defer memory.Recover(&err)
	t := e.tape
	h := &Hessian{e: e, quadraticW: math.NaN()}
	vars, err := h.planOuterProducts()
	if err != nil {
		return nil, err
	}
	list, err := h.listEntries()
	if err != nil {
		return nil, err
	}
	if h.rowStart, h.cols, err = findPattern(t.vars, vars, list, &h.varying, &h.quadratic); err != nil {
		return nil, err
	}
	h.places, h.room = list.rows, gramRoom(h.grams)
	if h.hasQuadratic {
		h.quadraticValues = make([]float64, len(h.cols))
	}
	if len(e.workers) > 1 {
		h.staged = make([]float64, e.batchEntries)
	}
	return h, nil
}

// listEntries lists the entries that do not come from strips.
func (h *Hessian) listEntries() (*entryList, error) {
	e := h.e
	count := e.batchEntries
	for _, q := range e.forms {
		count += len(q.terms)
	}
	for _, g := range h.grams {
		count += triangle(len(g.vars))
	}
	if count > math.MaxInt32 {
		return nil, errTooManyEntries
	}
	memory.Require(memory.Hessian, 3*bytesOf[int32](count)) // with their order by rows
	list := &entryList{make([]int32, 0, count), make([]int32, 0, count)}
	for _, b := range e.batches {
		b.listEntries(list)
	}
	for _, q := range e.forms {
		q.listEntries(list)
	}
	for _, g := range h.grams {
		g.listEntries(list)
	}
	return list, nil
}

// planOuterProducts prepares for the curved nodes of the tape, and returns the variable of each entry of their gradients.
func (h *Hessian) planOuterProducts() ([]int32, error) {
	e, t := h.e, h.e.tape
	h.constant = !e.contracted()
	if !slices.ContainsFunc(t.nodes[t.computed:], func(n node) bool { return n.moves && !n.op.affine() }) {
		return nil, nil
	}
	base := findBases(t)
	outers, err := h.listCurves(e.dependence(), base)
	if err != nil {
		return nil, err
	}
	h.listFollowers(base)

	plan, err := newGradientPlan(t, func(yield func(int32) bool) {
		for _, o := range outers {
			if o.u >= t.vars && !yield(o.u-t.vars) || o.v >= t.vars && !yield(o.v-t.vars) {
				return
			}
		}
	})
	if err != nil {
		return nil, err
	}
	// The gradients of the variables themselves follow those of the plan.
	unit := int32(len(plan.vars))
	plan.vars = grow(plan.vars, int(t.vars))
	for j := range t.vars {
		plan.vars = append(plan.vars, j)
	}
	span := func(slot int32) (lo, hi int32) {
		if slot < t.vars {
			return unit + slot, unit + slot + 1
		}
		return plan.span(slot - t.vars)
	}
	if err := checkCost(outers, span); err != nil {
		return nil, err
	}
	h.grams = findGrams(outers, plan.vars, span)
	h.varying = newOuterSum(t.vars, plan.vars, span, outers, false)
	h.quadratic = newOuterSum(t.vars, plan.vars, span, outers, true)
	h.bases = newGradients(plan)
	for j := range t.vars {
		h.bases.values[unit+j] = 1
	}
	h.weights = make([]float64, len(outers))
	for _, o := range outers {
		h.hasQuadratic, h.constant = h.hasQuadratic || o.quadratic, h.constant && o.quadratic
	}
	return plan.vars, nil
}

// Pattern returns the positions of the entries, row by row and none twice.
func (h *Hessian) Pattern() (rows, cols []int) {
	rows, cols = make([]int, len(h.cols)), make([]int, len(h.cols))
	for i := range len(h.rowStart) - 1 {
		for p := h.rowStart[i]; p < h.rowStart[i+1]; p++ {
			rows[p], cols[p] = i, int(h.cols[p])
		}
	}
	return rows, cols
}

// findBases returns the base of each slot, or None if it does not move.
func findBases(t *Tape) []int32 {
	base := make([]int32, t.vars+t.size())
	for j := range t.vars {
		base[j] = j
	}
	for k := range t.size() {
		b := int32(None)
		if t.nodes[k].moves {
			for _, s := range t.operands(k) {
				if b == None {
					b = base[s]
				} else if base[s] != None && base[s] != b {
					b = t.vars + k
					break
				}
			}
		}
		base[t.vars+k] = b
	}
	return base
}

// dependence says of each slot how the Lagrangian depends on it.
func (e *Evaluator) dependence() []uint8 {
	t := e.tape
	how := make([]uint8, t.vars+t.size())
	for _, f := range e.rows {
		if f.Root != None {
			how[t.vars+f.Root] = otherwise
		}
	}
	if e.objective.Root != None {
		how[t.vars+e.objective.Root] = linearlyW
	}
	for k := t.size() - 1; k >= 0; k-- {
		passed := how[t.vars+k]
		if passed == notAtAll || !t.nodes[k].moves {
			continue
		}
		if !t.nodes[k].op.affine() {
			passed = otherwise
		}
		for _, s := range t.operands(k) {
			how[s] = max(how[s], passed)
		}
	}
	return how
}

// listCurves sets h.curves and h.calls, and returns the outer products.
func (h *Hessian) listCurves(how []uint8, base []int32) ([]outer, error) {
	t := h.e.tape
	curved := func(k int32) bool {
		n := &t.nodes[k]
		return (n.op.curvedUnary() || n.op.curvedBinary()) && n.moves && how[t.vars+k] != notAtAll
	}
	count := 0
	for k := range t.size() {
		if curved(k) {
			count++
		}
	}
	h.curves = make([]curve, 0, count)
	outers := make([]outer, 0, count)  // more only for quotients and powers
	square := make([]int32, len(base)) // by base: 1 + its product with itself
	product := func(u, v int32, quadratic bool) int32 {
		switch {
		case u == None || v == None:
			return None
		case u == v && square[u] != 0:
			o := &outers[square[u]-1]
			o.quadratic = o.quadratic && quadratic
			return square[u] - 1
		case u == v:
			square[u] = int32(len(outers) + 1)
		}
		outers = append(grow(outers, 1), outer{u: u, v: v, quadratic: quadratic})
		return int32(len(outers) - 1)
	}
	for k := range t.size() {
		if !curved(k) {
			continue
		}
		op, args := t.nodes[k].op, t.operands(k)
		a, b := args[0], args[len(args)-1]
		quadratic := (op == Square || op == Mul) && how[t.vars+k] == linearlyW && t.affine(a) && t.affine(b)
		c := curve{node: k, aa: None, ab: None, bb: None, oneBase: base[a] == base[b]}
		if op != Mul && op != Div {
			c.aa = product(base[a], base[a], quadratic)
		}
		if op.curvedBinary() {
			c.ab = product(base[a], base[b], quadratic)
			if op != Mul {
				c.bb = product(base[b], base[b], quadratic)
			}
		}
		h.curves = append(h.curves, c)
	}
	err := h.listCalls(how, base, func(u, v int32) int32 { return product(u, v, false) })
	return outers, err
}

// listFollowers sets h.followers, and the multiples that never change.
func (h *Hessian) listFollowers(base []int32) {
	t := h.e.tape
	needed := make([]bool, len(base))
	for _, c := range h.curves {
		for _, s := range t.operands(c.node) {
			needed[s] = true
		}
	}
	for _, c := range h.calls {
		for _, s := range t.operands(c.node) {
			needed[s] = true
		}
	}
	follows := func(slot int32) bool { return needed[slot] && base[slot] != slot && base[slot] != None }
	for k := t.size() - 1; k >= 0; k-- {
		if follows(t.vars + k) {
			for _, s := range t.operands(k) {
				needed[s] = true
			}
		}
	}
	h.multiple = make([]float64, len(base))
	for slot := range int32(len(base)) {
		switch {
		case base[slot] == slot:
			h.multiple[slot] = 1
		case !follows(slot):
		case t.affine(slot):
			h.follow(slot - t.vars)
		default:
			h.followers = append(grow(h.followers, 1), slot-t.vars)
		}
	}
}

// follow computes the multiple of node k.
func (h *Hessian) follow(k int32) {
	t, sum := h.e.tape, 0.0
	for p := t.nodes[k].first; p < t.nodes[k+1].first; p++ {
		if d := h.e.partial[p]; d != 0 {
			sum += d * h.multiple[t.arg[p]]
		}
	}
	h.multiple[t.vars+k] = sum
}

// Eval fills values in the order of [Hessian.Pattern]. It ignores a function
// whose weight is zero, even an undefined one. A nil y is zero.
func (h *Hessian) Eval(values, x []float64, w float64, y []float64) error {
	values = values[:len(h.cols)]
	return h.e.retry(h.fill(values, x, w, y), func(original *Evaluator) (err error) {
		if h.original == nil {
			if h.original, err = original.NewHessian(); err != nil {
				return err
			}
			h.originalValues = make([]float64, len(h.original.cols))
		}
		err = h.original.Eval(h.originalValues, x, w, y)
		h.copyOriginal(values)
		return err
	})
}

// copyOriginal moves the original's entries to this pattern. Those that either lacks are zero throughout.
func (h *Hessian) copyOriginal(values []float64) {
	from, dense := h.original, h.e.adjoint
	for i := range h.e.tape.vars {
		lo, hi := from.rowStart[i], from.rowStart[i+1]
		scatter(dense, 1, from.cols[lo:hi], h.originalValues[lo:hi])
		for p := h.rowStart[i]; p < h.rowStart[i+1]; p++ {
			values[p] = dense[h.cols[p]]
		}
		for _, j := range from.cols[lo:hi] {
			dense[j] = 0
		}
	}
}

func (h *Hessian) fill(values, x []float64, w float64, y []float64) error {
	if h.constant && (!h.hasQuadratic || w == h.quadraticW) {
		copy(values, h.quadraticValues) // which is empty only if values is
		return overflow(values)
	}
	e := h.e
	wanted := func(row int) bool {
		if row == ObjectiveRow {
			return w != 0
		}
		return row < len(y) && y[row] != 0
	}
	if err := e.differentiate(x, wanted); err != nil {
		return err
	}
	if len(h.weights) > 0 {
		h.bases.update(e)
	}
	h.sweep(w, y)
	err := h.weigh(wanted)
	clear(e.adjoint[:e.tape.vars]) // addRows needs the room
	if !h.hasQuadratic {
		clear(values)
	} else {
		if w != h.quadraticW {
			clear(h.quadraticValues)
			h.add(h.quadraticValues, true)
			h.quadraticW = w
		}
		copy(values, h.quadraticValues)
	}
	h.add(values, false)
	e.runBatches(secondOrder, h, values)
	scatter(values, 1, h.places[:len(h.staged)], h.staged)
	places := h.places[e.batchEntries:]
	for _, q := range e.forms {
		q.addHessian(values, places, e.adjoint[q.slot])
		places = places[len(q.terms):]
	}
	clear(e.adjoint[e.tape.vars:])
	if err != nil {
		return err
	}
	return overflow(values)
}

func overflow(values []float64) error {
	if firstNonFinite(values) >= 0 {
		return errHessianOverflow
	}
	return nil
}

// weigh computes the weights of the outer products from the adjoints. It goes on past a node that has no
// second derivative, so that the entries which do not depend on that node are right even after an error.
func (h *Hessian) weigh(wanted func(row int) bool) (err error) {
	e := h.e
	for _, k := range h.followers {
		h.follow(k)
	}
	clear(h.weights)
	for i := range h.curves {
		c := &h.curves[i]
		if adjoint := e.adjoint[e.tape.vars+c.node]; adjoint != 0 && !h.weighCurve(c, adjoint) && err == nil {
			err = e.curvatureError(c.node, wanted)
		}
	}
	for _, c := range h.calls {
		if adjoint := e.adjoint[e.tape.vars+c.node]; adjoint != 0 && !h.weighCall(c, adjoint) && err == nil {
			err = e.curvatureError(c.node, wanted)
		}
	}
	return err
}

// sweep computes the adjoint of every node in the Lagrangian.
func (h *Hessian) sweep(w float64, y []float64) {
	e, t, adjoint := h.e, h.e.tape, h.e.adjoint
	if e.objective.Root != None {
		adjoint[t.vars+e.objective.Root] = w
	}
	for i, f := range e.rows[:min(len(y), len(e.rows))] {
		if f.Root != None {
			adjoint[t.vars+f.Root] = y[i]
		}
	}
	for k := t.size() - 1; k >= t.computed; k-- {
		if n, a := &t.nodes[k], adjoint[t.vars+k]; a != 0 && n.moves && !n.affine {
			scatter(adjoint, a, t.operands(k), e.partial[n.first:])
		}
	}
}

// weighCurve adds a node's share to the weights, and says whether its second derivatives are finite.
func (h *Hessian) weighCurve(c *curve, adjoint float64) bool {
	e, t := h.e, h.e.tape
	n := &t.nodes[c.node]
	p, v := n.first, e.value[t.vars+c.node]
	a := t.arg[p]
	ma := h.multiple[a]
	if n.op.curvedUnary() {
		aa := unaryCurvature(n.op, e.value[a], n.c, v, e.partial[p])
		h.weights[c.aa] += adjoint * aa * ma * ma
		return finite(aa)
	}
	b := t.arg[p+1]
	mb := h.multiple[b]
	aa, ab, bb := binaryCurvatures(n.op, e.value[a], e.value[b], v, e.partial[p], e.partial[p+1])
	if c.oneBase {
		ab *= 2
	}
	ok := true
	if c.aa != None {
		h.weights[c.aa] += adjoint * aa * ma * ma
		ok = finite(aa)
	}
	if c.ab != None {
		h.weights[c.ab] += adjoint * ab * ma * mb
		ok = ok && finite(ab)
	}
	if c.bb != None {
		h.weights[c.bb] += adjoint * bb * mb * mb
		ok = ok && finite(bb)
	}
	return ok
}
