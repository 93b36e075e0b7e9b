package expr

import (
	"slices"

	"github.com/sqppen/sqppen/internal/memory"
)

const (
	// fewestNodes is the size of tape below which the search for shapes costs more than it saves in a solve.
	fewestNodes = 256
	// fewestElements of one shape fill a vector register, and repay its compilation.
	fewestElements = 8
)

// contract replaces the system's tape with a shorter one, on which each output of an
// element of a common shape, and each quadratic form, is a node whose operands are variables.
func (s *System) contract() {
	t := s.tape
	if t.size() < fewestNodes {
		return
	}
	var roots []int32
	for row := ObjectiveRow; row < len(s.rows); row++ {
		if root := s.function(row).Root; root != None {
			roots = append(grow(roots, 1), root)
		}
	}
	c := cut(t, roots)
	var shapes []*shape
	for _, sh := range worthCompiling(c.sortByShape(), t.size()) {
		if b := compile(sh); b != nil {
			b.kept, b.entry = s.keptValues, s.batchEntries
			s.keptValues += b.blocks() * b.program.Width * b.program.Kept
			s.batchEntries += b.count * len(b.pairs)
			shapes, s.batches = append(shapes, sh), append(s.batches, b)
		}
	}
	if s.forms = c.forms; len(s.batches)+len(s.forms) == 0 {
		return
	}

	s.listedEntries = s.batchEntries
	clear(c.owner)
	clear(c.top)
	w := contraction{System: s, from: t, slot: c.owner, needed: c.top}
	w.write(shapes, roots)
	moved := func(f Function) Function {
		if f.Root != None {
			f.Root = w.slot[f.Root] - t.vars
		}
		return f
	}
	s.tape, s.objective, s.rows = w.to, moved(s.objective), slices.Clone(s.rows)
	for i, f := range s.rows {
		s.rows[i] = moved(f)
	}
}

// worthCompiling drops the rare shapes, unless they are a trifle beside the tape. A single curved
// node that is left costs the workspace and the sweeps of the outer products.
func worthCompiling(shapes []*shape, nodes int32) []*shape {
	const nodesPerItem = 200 // are read in the time that one item takes to compile
	rare, items := func(sh *shape) bool { return sh.count < fewestElements }, 0
	for _, sh := range shapes {
		if rare(sh) {
			items += sh.items
		}
	}
	if items*nodesPerItem <= int(nodes) {
		return shapes
	}
	return slices.DeleteFunc(shapes, rare)
}

// contraction writes the shorter tape: the parameters, the outputs of the batches, the forms, and then what is left.
type contraction struct {
	*System
	from, to *Tape
	// By node of the original tape:
	slot   []int32 // on the new one, or 0
	needed []bool
}

func (w *contraction) write(shapes []*shape, roots []int32) {
	t := w.from
	nodes, edges := t.params, 0
	for k := range t.params {
		w.slot[k] = t.vars + k
	}
	for i, b := range w.batches {
		for o := range b.outputs {
			out := &b.outputs[o]
			out.slot, out.edge = t.vars+nodes, int32(edges)
			for element := range b.count {
				w.slot[shapes[i].nodes[element*len(b.outputs)+o]] = out.slot + int32(element)
			}
			nodes, edges = nodes+int32(b.count), edges+b.count*len(out.leaves)
		}
	}
	for _, q := range w.forms {
		q.slot, q.edge = t.vars+nodes, int32(edges)
		nodes, edges = nodes+1, edges+len(q.vars)
		q.entry, w.listedEntries = w.listedEntries, w.listedEntries+len(q.terms)
	}
	restNodes, restEdges := w.markNeeded(roots)
	allNodes, allEdges := int(nodes)+restNodes+1, edges+restEdges
	memory.Require(memory.Model, bytesOf[node](allNodes)+bytesOf[int32](allEdges)+bytesOf[float64](allEdges))

	to := *t
	w.to, to.computed = &to, nodes
	to.nodes, to.arg, to.coef = make([]node, 0, allNodes), make([]int32, 0, allEdges), make([]float64, edges, allEdges)
	to.nodes = append(to.nodes, t.nodes[:t.params]...)
	for _, b := range w.batches {
		w.writeBatch(b)
	}
	for _, q := range w.forms {
		to.nodes, to.arg = append(to.nodes, node{first: q.edge, op: opElement, moves: true}), append(to.arg, q.vars...)
	}
	w.writeRest()
	to.nodes = append(to.nodes, node{first: int32(len(to.arg))})
}

// markNeeded marks the nodes that are left, and counts them and their edges.
func (w *contraction) markNeeded(roots []int32) (nodes, edges int) {
	t, forms := w.from, w.forms // they descend too
	for _, k := range roots {
		w.needed[k] = true
	}
	for k := t.size() - 1; k >= 0; k-- {
		var form *quadraticForm
		if len(forms) > 0 && forms[0].sum == k {
			form, forms, edges = forms[0], forms[1:], edges+1
		}
		if w.needed[k] = w.needed[k] && w.slot[k] == 0; !w.needed[k] {
			continue
		}
		nodes++
		operands := t.operands(k)
		for i := range form.remaining(len(operands)) {
			if edges++; operands[i] >= t.vars {
				w.needed[operands[i]-t.vars] = true
			}
		}
	}
	return nodes, edges
}

func (w *contraction) writeBatch(b *batch) {
	nodes, arg, stride := w.to.nodes, w.to.arg, len(b.leafRegisters)
	for _, o := range b.outputs {
		for leaves := b.leaves; len(leaves) > 0; leaves = leaves[stride:] {
			nodes = append(nodes, node{first: int32(len(arg)), op: opElement, moves: true})
			for _, i := range o.leaves {
				arg = append(arg, leaves[i])
			}
		}
	}
	w.to.nodes, w.to.arg = nodes, arg
}

func (w *contraction) writeRest() {
	t, to, forms := w.from, w.to, w.forms
	for k := range t.size() {
		var form *quadraticForm
		if last := len(forms) - 1; last >= 0 && forms[last].sum == k {
			form, forms = forms[last], forms[:last]
		}
		if !w.needed[k] {
			continue
		}
		n := t.nodes[k]
		coefs := t.coef[n.first:]
		n.first, w.slot[k] = int32(len(to.arg)), t.vars+int32(len(to.nodes))
		to.nodes = append(to.nodes, n)
		if form != nil {
			to.arg, to.coef = append(to.arg, form.slot), append(to.coef, 1)
		}
		operands := t.operands(k)
		for i := range form.remaining(len(operands)) {
			s := operands[i]
			if s >= t.vars {
				s = w.slot[s-t.vars]
			}
			to.arg, to.coef = append(to.arg, s), append(to.coef, coefs[i])
		}
	}
}
