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
	room         []float64 // for a gram

	// places are those of the entries of the batches, then of the forms, then of the grams.
	places []int32
	staged []float64 // the batches' entries, if threads compute them

	rowStart []int32 // the pattern
	cols     []int32
	// The quadratic part of the objective is kept apart, and is summed again
	// only when w changes.
	varying, quadratic hessianPart
	quadraticValues    []float64
	quadraticW         float64

	// original is the Hessian of e.original, and originalValues its entries.
	original       *Hessian
	originalValues []float64
}

// hessianPart is some of the terms of the Hessian.
type hessianPart struct {
	outerSum
	grams   []*gram
	batches []*batch
	forms   []*quadraticForm
}

func (p *hessianPart) empty() bool {
	return len(p.strips)+len(p.grams)+len(p.batches)+len(p.forms) == 0
}

func (h *Hessian) part(quadratic bool) *hessianPart {
	if quadratic {
		return &h.quadratic
	}
	return &h.varying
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
	how := e.dependence()
	h.sortElements(how)
	vars, err := h.planOuterProducts(how)
	if err != nil {
		return nil, err
	}
	list, err := h.listEntries()
	if err != nil {
		return nil, err
	}
	if h.rowStart, h.cols, err = findPattern(t.vars, vars, list, &h.varying.outerSum, &h.quadratic.outerSum); err != nil {
		return nil, err
	}
	h.places, h.room = list.rows, gramRoom(slices.Concat(h.varying.grams, h.quadratic.grams))
	if !h.quadratic.empty() {
		h.quadraticValues = make([]float64, len(h.cols))
	}
	if len(e.workers) > 1 {
		h.staged = make([]float64, e.batchEntries)
	}
	return h, nil
}

// sortElements gives each batch and each form to one part.
func (h *Hessian) sortElements(how []uint8) {
	for _, b := range h.e.batches {
		p := h.part(b.quadratic && !slices.Contains(how[b.outputs[0].slot:][:b.count*len(b.outputs)], otherwise))
		p.batches = append(p.batches, b)
	}
	for _, q := range h.e.forms {
		p := h.part(how[q.slot] != otherwise)
		p.forms = append(p.forms, q)
	}
}

// listEntries lists the entries that do not come from strips.
func (h *Hessian) listEntries() (*entryList, error) {
	e := h.e
	count, grams := e.listedEntries, slices.Concat(h.varying.grams, h.quadratic.grams)
	for _, g := range grams {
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
	for _, g := range grams {
		g.listEntries(list)
	}
	return list, nil
}

// planOuterProducts prepares for the curved nodes of the tape, and returns the variable of each entry of their gradients.
func (h *Hessian) planOuterProducts(how []uint8) ([]int32, error) {
	t := h.e.tape
	if !slices.ContainsFunc(t.nodes[t.computed:], func(n node) bool { return n.moves && !n.op.affine() }) {
		return nil, nil
	}
	base := findBases(t)
	outers, err := h.listCurves(how, base)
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
	for _, g := range findGrams(outers, plan.vars, span) {
		p := h.part(g.quadratic)
		p.grams = append(p.grams, g)
	}
	h.varying.outerSum = newOuterSum(t.vars, plan.vars, span, outers, false)
	h.quadratic.outerSum = newOuterSum(t.vars, plan.vars, span, outers, true)
	h.bases = newGradients(plan)
	for j := range t.vars {
		h.bases.values[unit+j] = 1
	}
	h.weights = make([]float64, len(outers))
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
	for k := t.size() - 1; k >= t.computed; k-- {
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
