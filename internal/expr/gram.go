package expr

import (
	"slices"

	"github.com/sqppen/sqppen/internal/linalg/kernel"
	"github.com/sqppen/sqppen/internal/memory"
)

// gram is Σ weight·∇u∇uᵀ over gradients that all have the same variables, as
// the residuals of a dense fit do. It is summed as a product of dense matrices.
type gram struct {
	vars      []int32
	members   []gramMember
	quadratic bool
	entry     int // where its lower triangle starts in Hessian.places, column by column
}

// gramMember is an outer product, and the first entry of its gradient.
type gramMember struct{ weight, entry int32 }

const (
	// A product needs this many variables and gradients to fill the kernel's tiles.
	fewestGramVars, fewestGramMembers = 12, 8
	// mostGramVars holds the dense matrix to 128 MiB.
	mostGramVars = 4096
	// gramDepth gradients are multiplied at a time, which the first-level cache holds a block of.
	gramDepth = 64
)

// findGrams marks the outer products that it takes. vars gives the variable of each entry.
func findGrams(outers []outer, vars []int32, span spanFunc) []*gram {
	var grams []*gram
	byHash := map[uint64]*gram{}
	for i, o := range outers {
		lo, hi := span(o.u)
		if o.u != o.v || hi-lo < fewestGramVars || hi-lo > mostGramVars {
			continue
		}
		hash := uint64(truth(o.quadratic))
		for _, j := range vars[lo:hi] {
			hash = (hash + uint64(j) + 2) * goldenMix
		}
		g := byHash[hash]
		if g == nil {
			g = &gram{vars: vars[lo:hi], quadratic: o.quadratic}
			byHash[hash], grams = g, append(grams, g)
		}
		if g.quadratic == o.quadratic && slices.Equal(g.vars, vars[lo:hi]) {
			g.members = append(g.members, gramMember{int32(i), lo})
		}
	}
	grams = slices.DeleteFunc(grams, func(g *gram) bool { return len(g.members) < fewestGramMembers })
	for _, g := range grams {
		for _, m := range g.members {
			outers[m.weight].dense = true
		}
	}
	return grams
}

// gramRoom returns the workspace that the largest of the products needs.
func gramRoom(grams []*gram) []float64 {
	size := 0
	for _, g := range grams {
		ld := kernel.Pad(len(g.vars))
		size = max(size, ld*(ld+2*gramDepth))
	}
	memory.Require(memory.Hessian, bytesOf[float64](size))
	return aligned(size)
}

func (g *gram) listEntries(l *entryList) {
	g.entry = len(l.rows)
	for k, j := range g.vars {
		for _, i := range g.vars[k:] {
			l.add(i, j)
		}
	}
}

// addGram adds a product to values.
func (h *Hessian) addGram(values []float64, g *gram) {
	n, ld := len(g.vars), kernel.Pad(len(g.vars))
	sum, plain, weighted := h.room[:ld*ld], h.room[ld*ld:][:ld*gramDepth], h.room[ld*(ld+gramDepth):][:ld*gramDepth]
	clear(sum)
	for members := range slices.Chunk(g.members, gramDepth) {
		depth := 0
		for _, m := range members {
			if weight := h.weights[m.weight]; weight != 0 {
				gradient, scaled := h.bases.values[m.entry:][:n], weighted[depth*ld:][:ld]
				copy(plain[depth*ld:], gradient)
				h.e.set.Scale(scaled, plain[depth*ld:], -weight) // the kernel subtracts
				depth++
			}
		}
		for j := 0; j < n; j += kernel.Lanes {
			h.e.set.Update(sum[j*ld+j:], ld, kernel.Columns(plain[j:], ld), weighted[j:], ld, n-j, min(kernel.Lanes, n-j), depth)
		}
	}
	places := h.places[g.entry:]
	for j := range n {
		for i, v := range sum[j*ld+j : j*ld+n] {
			values[places[i]] += v
		}
		places = places[n-j:]
	}
}
