package expr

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
	if h.varying.empty() && (h.quadratic.empty() || w == h.quadraticW) {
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
	if h.quadratic.empty() {
		clear(values)
	} else {
		if w != h.quadraticW {
			clear(h.quadraticValues)
			h.add(h.quadraticValues, &h.quadratic)
			h.quadraticW = w
		}
		copy(values, h.quadraticValues)
	}
	h.add(values, &h.varying)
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
