package expr

import (
	"math/bits"

	"github.com/sqppen/sqppen/internal/expr/lanes"
	"github.com/sqppen/sqppen/internal/memory"
)

// An element is a function of a few variables, with one or more outputs.
// This file cuts the functions into elements. The sums at the top of each
// function are split into their terms, and terms that share much work become
// the outputs of one element. What depends on many variables, or calls an
// imported function, stays on the tape, and its operands are cut in the same way.

const (
	// mostElementVars bounds an element's variables, as estimated by a mask. Beyond
	// it the tape's outer products cost less than an entry for each pair of variables.
	mostElementVars = 28
	// widestSum is the same bound for the terms of one sum within an element.
	widestSum = 16
	// cheapTree is the size up to which each user of a node computes it for itself.
	// Sharing it would join elements that have little else in common.
	cheapTree = 32
	// Elements that share even a cheap node are joined if they have the same few
	// variables, as the flows on a power line have. They then share their entries of the Hessian.
	mostJoinedOutputs, mostJoinedVars = 4, 8
)

// cutter holds the work of cutting a tape.
type cutter struct {
	*Tape
	// By node:
	mask  []uint64 // a bit for each variable, by hash
	tree  []uint8  // its size as a tree, up to cheapTree + 1; 0 if it cannot be in an element
	top   []bool   // its value is wanted outside the elements
	owner []int32  // an element that needs it, or 0

	parts   []part  // parts[0] is unused
	outputs []int32 // nodes, descending
	forms   []*quadraticForm
}

// part is an element while elements are being joined.
type part struct {
	mask            uint64
	parent, outputs int32
}

func cut(t *Tape, roots []int32) *cutter {
	n := t.size()
	const bytesPerNode = 34
	memory.Require(memory.Model, bytesPerNode*int64(n))
	c := &cutter{
		Tape: t, mask: make([]uint64, n), tree: make([]uint8, n), top: make([]bool, n), owner: make([]int32, n),
	}
	most := c.measure() // room that is not used is never touched
	c.parts, c.outputs = make([]part, 1, most+1), make([]int32, 0, most)
	for _, k := range roots {
		c.top[k] = t.nodes[k].moves
	}
	finder := formFinder{Tape: t}
	for k := n - 1; k >= t.params; k-- {
		if c.top[k] {
			c.cutAt(k, &finder)
		}
		if owner := c.owner[k]; owner != 0 {
			for _, s := range t.operands(k) {
				if s -= t.vars; s >= t.params {
					c.claim(s, owner)
				}
			}
		}
	}
	return c
}

// measure sets mask and tree, and counts the nodes that could be outputs.
func (c *cutter) measure() (count int) {
	for k := range c.size() {
		n, operands := &c.nodes[k], c.operands(k)
		eligible := n.op <= Atan2 || len(operands) <= lanes.MostArgs && n.op != opPiecewise && n.op != opCall
		if !eligible || len(operands) > widestSum || !finite(n.c) {
			continue
		}
		mask, tree := uint64(0), 1
		for _, s := range operands {
			if s < c.vars {
				mask |= 1 << (uint64(s) * goldenMix >> 58)
			} else {
				s -= c.vars
				mask, tree, eligible = mask|c.mask[s], tree+int(c.tree[s]), eligible && c.tree[s] != 0
			}
		}
		if eligible && bits.OnesCount64(mask) <= mostElementVars {
			c.mask[k], c.tree[k] = mask, uint8(min(tree, cheapTree+1))
			if !n.op.affine() {
				count++
			}
		}
	}
	return count
}

// cutAt makes node k an output, or else wants its operands.
func (c *cutter) cutAt(k int32, finder *formFinder) {
	if c.tree[k] != 0 && !c.nodes[k].op.affine() {
		c.parts = append(c.parts, part{c.mask[k], int32(len(c.parts)), 1})
		c.outputs = append(c.outputs, k)
		c.claim(k, int32(len(c.parts)-1))
		return
	}
	form := finder.find(k)
	if form != nil {
		c.forms = append(c.forms, form)
	}
	operands := c.operands(k)
	for i := range form.remaining(len(operands)) {
		if s := operands[i]; s >= c.vars && c.moves(s) {
			c.top[s-c.vars] = true
		}
	}
}

// claim notes that an element needs node k.
func (c *cutter) claim(k, owner int32) {
	other := c.owner[k]
	if c.owner[k] = owner; other == 0 || other == owner {
		return
	}
	owner, other = c.find(owner), c.find(other)
	a, b := &c.parts[owner], &c.parts[other]
	if a != b && (c.tree[k] > cheapTree ||
		a.mask == b.mask && a.outputs+b.outputs <= mostJoinedOutputs && bits.OnesCount64(a.mask) <= mostJoinedVars) {
		a.parent, b.mask, b.outputs = other, a.mask|b.mask, a.outputs+b.outputs
	}
}

// find returns the part that stands for all those joined to p.
func (c *cutter) find(p int32) int32 {
	for c.parts[p].parent != p {
		c.parts[p].parent = c.parts[c.parts[p].parent].parent
		p = c.parts[p].parent
	}
	return p
}

// elements yields the outputs of each element, ascending, in the order of the tape.
func (c *cutter) elements(yield func(outputs []int32) bool) {
	// Output i began part i+1. The lists are linked through next, and end at 0.
	first, next := make([]int32, len(c.parts)), make([]int32, len(c.parts))
	for p := int32(1); int(p) < len(c.parts); p++ {
		whole := c.find(p)
		first[whole], next[p] = p, first[whole]
	}
	var outputs []int32
	for p := int32(len(c.parts) - 1); p > 0; p-- {
		if first[c.find(p)] != p {
			continue
		}
		outputs = outputs[:0]
		for q := p; q != 0; q = next[q] {
			outputs = append(outputs, c.outputs[q-1])
		}
		if !yield(outputs) {
			return
		}
	}
}
