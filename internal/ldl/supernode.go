package ldl

// shape says how the columns of a tree are grouped. Its costs are in
// nanoseconds, for one factorisation and a few solves; only their ratios matter.
type shape struct {
	// leanLimit is the most entries under the diagonal of a lean column.
	leanLimit int32
	// front is the fixed cost of a front, and passed that of each entry that it
	// hands to its parent.
	front, passed float64
	// zero is the cost of storing a zero in L and solving with it, and zeroRow
	// that of the arithmetic on it, for each row of its front.
	zero, zeroRow float64
}

var TuneS = shape{leanLimit: 12, front: 150, passed: 0.8, zero: 2, zeroRow: 0.03}
var TuneP = shape{leanLimit: -1, front: 150, passed: 0.8, zero: 2, zeroRow: 0.03}

func staticShape() shape { return TuneS }

// pivotedShape has no lean columns, because any pivot may be delayed.
func pivotedShape() shape { return TuneP }

// grouping assigns the columns of a tree to fronts, which are numbered in postorder.
type grouping struct {
	// lean marks the columns that are eliminated singly, outside any front.
	// All the descendants of a lean column are lean.
	lean []bool
	// front is the front that eliminates a column or, for a lean column, its
	// nearest ancestor that is not lean. It is none if there is no such ancestor.
	front  []int32
	fronts int
}

func (sh shape) group(t *tree) grouping {
	n := len(t.parent)
	g := grouping{lean: make([]bool, n), front: make([]int32, n)}
	for j, below := range t.below {
		g.lean[j] = below <= sh.leanLimit
	}
	for j, p := range t.parent {
		if p != none && !g.lean[j] {
			g.lean[p] = false
		}
	}
	merged := sh.amalgamate(t, g.lean)
	for j := range n {
		g.front[j] = none
		if !g.lean[j] && !merged[j] {
			g.front[j] = int32(g.fronts)
			g.fronts++
		}
	}
	for j := n - 1; j >= 0; j-- {
		if p := t.parent[j]; g.front[j] == none && p != none {
			g.front[j] = g.front[p]
		}
	}
	return g
}

// amalgamate reports which columns share their parent's front. A child's front
// is merged if that adds no zeros, or if all the zeros of the result cost less
// than keeping the child apart. On a band this gives the cheapest width.
func (sh shape) amalgamate(t *tree, lean []bool) []bool {
	n := len(t.parent)
	// Each list of children starts with the longest column, which fits best.
	child, sibling := filled(n, none), make([]int32, n)
	pivots, zeros, merged := make([]int32, n), make([]float32, n), make([]bool, n)
	for j := range int32(n) {
		if lean[j] {
			continue
		}
		pivots[j] = 1
		for c := child[j]; c != none; c = sibling[c] {
			rows, border := float64(pivots[j]+t.below[j]), float64(t.below[c])
			added := float64(pivots[c]) * (rows - border)
			total := float64(zeros[j]+zeros[c]) + added
			if added == 0 || total*(sh.zero+sh.zeroRow*rows) <= sh.front+sh.passed*border*border/2 {
				merged[c], zeros[j] = true, float32(total)
				pivots[j] += pivots[c]
			}
		}
		if p := t.parent[j]; p != none {
			link := &child[p]
			if *link != none && t.below[*link] > t.below[j] {
				link = &sibling[*link]
			}
			sibling[j], *link = *link, j
		}
	}
	return merged
}
