package ldl

import (
	"context"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/kernel"
)

// worker eliminates a list of fronts, and owns the memory of their factors.
type worker struct {
	*Factors
	front   front
	inertia Inertia
	pairs   []pair
	largest int // the size of its largest front

	local    []int32   // for each row of the matrix, its row in the current front
	relative []int32   // the same for the rows of one child
	sum      []float64 // a lean column in the making; zero between columns

	stack   []float64 // contributions that wait for their parents
	delayed []int32   // and their delayed columns

	numbers arena[float64]
	indices arena[int32]
	links   arena[link]
}

// contribution is the Schur complement that a front leaves to its parent. Its
// rows are the delayed columns, then the front's border. On the stack it is a
// packed lower triangle, which under pivoting follows the masses of the rows.
type contribution struct {
	owner              *worker
	at                 int
	delayedAt, delayed int32
}

// reserve allocates what the fronts need if no pivot is delayed.
func (w *worker) reserve(fronts []int32) {
	stored, largest := kernel.Lanes, 0
	for _, id := range fronts {
		node := &w.plan.fronts[id]
		stored += trapezoid(int(node.size), int(node.pivots))
		largest = max(largest, int(node.size))
	}
	w.numbers.reserve(stored)
	w.front.reserve(largest)
	w.sum = resized(w.sum, w.symbolic.n)
	if len(fronts) > 0 {
		w.local = resized(w.local, w.symbolic.n)
	}
}

// trapezoid is the number of entries under the diagonal in the first columns of a matrix.
func trapezoid(rows, columns int) int { return columns*rows - columns*(columns+1)/2 }

func (w *worker) reset() {
	w.inertia, w.largest = Inertia{}, 0
	w.pairs, w.stack, w.delayed = w.pairs[:0], w.stack[:0], w.delayed[:0]
	w.numbers.reset()
	w.indices.reset()
	w.links.reset()
}

// run eliminates the fronts in turn, until ctx is done.
func (w *worker) run(ctx context.Context, values []float64, fronts []int32, threads int) {
	fr := &w.front
	fr.kernels, fr.threads = w.kernels, threads
	for _, id := range fronts {
		if ctx.Err() != nil || w.overspent() {
			return
		}
		node := &w.plan.fronts[id]
		w.open(node)
		if w.pivoting {
			w.spent.Add(int64(frontWork(fr.size, fr.summed)))
			w.loadScaled(node, values)
			w.addChildren(node)
			w.eliminatePivoted(ctx)
		} else {
			w.load(node, values)
			w.eliminateLean(ctx, values, node.leanFrom, node.leanTo)
			w.addChildren(node)
			w.eliminateStatic(ctx)
		}
		w.store(&w.panels[id])
		w.push(&w.contributions[id])
	}
}

// open starts an empty front on the node's pivots, its children's delayed
// columns and its border. The delayed come second because it takes the node's
// own pivots to change them.
func (w *worker) open(node *supernode) {
	fr := &w.front
	rows := w.plan.rowsOf(node)
	border := len(rows) - int(node.pivots)
	if w.pivoting {
		all := append(fr.ownRows[:0], rows[:node.pivots]...)
		for c := node.child; c != none; c = w.plan.fronts[c].sibling {
			all = append(all, w.contributions[c].delayedColumns()...)
		}
		fr.ownRows = append(all, rows[node.pivots:]...)
		rows = fr.ownRows
	}
	for k, i := range rows {
		w.local[i] = int32(k)
	}
	fr.open(rows, len(rows)-border)
	w.largest = max(w.largest, len(rows))
}

func (c *contribution) delayedColumns() []int32 {
	return c.owner.delayed[c.delayedAt : c.delayedAt+c.delayed]
}

// load puts the node's columns of the matrix in the front.
func (w *worker) load(node *supernode, values []float64) {
	local := w.local
	for k := range node.pivots {
		column := w.front.column(int(k))
		for _, e := range w.plan.column(node.first + k) {
			column[local[e.row]] = values[e.source]
		}
	}
}

// loadScaled is load for the equilibrated matrix. It also starts the masses.
func (w *worker) loadScaled(node *supernode, values []float64) {
	fr, local, scale := &w.front, w.local, w.scale
	clear(fr.mass)
	for k := range node.pivots {
		column, own := fr.column(int(k)), scale[node.first+k]
		for _, e := range w.plan.column(node.first + k) {
			column[local[e.row]] = values[e.source] * own * scale[e.row]
		}
		fr.mass[k] = math.Abs(column[k])
	}
}

// addChildren adds the children's contributions to the front, and frees those
// on this worker's stack, where they are the topmost.
func (w *worker) addChildren(node *supernode) {
	stack, delayed := len(w.stack), len(w.delayed)
	for id := node.child; id != none; id = w.plan.fronts[id].sibling {
		child, c := &w.plan.fronts[id], &w.contributions[id]
		border := w.plan.rowsOf(child)[child.pivots:]
		w.relative = resized(w.relative, int(c.delayed)+len(border))
		for k, i := range c.delayedColumns() {
			w.relative[k] = w.local[i]
		}
		for k, i := range border {
			w.relative[int(c.delayed)+k] = w.local[i]
		}
		block := c.owner.stack[c.at:]
		if w.pivoting {
			for k, i := range w.relative {
				w.front.mass[i] += block[k]
			}
			block = block[len(w.relative):]
		}
		w.front.extendAdd(block, w.relative, int(c.delayed))
		if c.owner == w {
			stack, delayed = min(stack, c.at), min(delayed, int(c.delayedAt))
		}
	}
	w.stack, w.delayed = w.stack[:stack], w.delayed[:delayed]
}

// push puts what is left of the front on the stack.
func (w *worker) push(c *contribution) {
	fr := &w.front
	*c = contribution{w, len(w.stack), int32(len(w.delayed)), int32(fr.summed - fr.done)}
	w.delayed = append(w.delayed, fr.rows[fr.done:fr.summed]...)
	left := fr.size - fr.done
	stack := w.stack
	if need := left * (left + 3) / 2; len(stack)+need > cap(stack) {
		stack = slices.Grow(stack, len(stack)+need)
	}
	if w.pivoting {
		stack = append(stack, fr.mass[fr.done:fr.size]...)
	}
	for j := fr.done; j < fr.size; j++ {
		stack = append(stack, fr.column(j)[j:fr.size]...)
	}
	w.stack = stack
}
