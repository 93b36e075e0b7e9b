package expr

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/memory"
)

// outerSum is the lower triangle of a weighted sum of sparse outer products,
// arranged by rows. Its size follows the lengths of the vectors, not their products.
type outerSum struct {
	start  []int32 // by row
	strips []strip
}

// strip is one row of one outer product: a weight, times one entry of a
// gradient, times the entries lo to hi-1 of another.
type strip struct {
	weight, entry, lo, hi int32
}

// spanFunc gives the range of entries that make up the gradient of a base.
type spanFunc func(slot int32) (lo, hi int32)

// checkCost refuses a Hessian that is plainly too large, before any of it is built.
func checkCost(outers []outer, span spanFunc) error {
	var strips, work int64
	for _, o := range outers {
		lo, hi := span(o.u)
		nu := int64(hi - lo)
		lo, hi = span(o.v)
		nv := int64(hi - lo)
		if o.u == o.v {
			strips, work = strips+nu, work+nu*nv/2
		} else {
			strips, work = strips+nu+nv, work+nu*nv
		}
		if nu*nv/2 > maxEntries || strips > maxEntries {
			return errTooManyEntries
		}
	}
	if work > maxWork {
		return errTooMuchWork
	}
	return nil
}

// newOuterSum arranges the products that are quadratic, or those that are not.
// vars gives the variable of each entry.
func newOuterSum(n int32, vars []int32, span spanFunc, outers []outer, quadratic bool) outerSum {
	var s outerSum
	if !slices.ContainsFunc(outers, func(o outer) bool { return o.quadratic == quadratic && !o.dense }) {
		return s
	}
	// The first pass counts the strips of row i in start[i+2], and the second
	// uses start[i+1] as the row's cursor.
	half := func(weight, entry, end, lo, limit int32) {
		for hi := lo; entry < end; entry++ {
			row := vars[entry]
			for hi < limit && vars[hi] <= row {
				hi++
			}
			if hi > lo && s.strips == nil {
				s.start[row+2]++
			} else if hi > lo {
				s.strips[s.start[row+1]] = strip{weight, entry, lo, hi}
				s.start[row+1]++
			}
		}
	}
	pass := func() {
		for i, o := range outers {
			if o.quadratic == quadratic && !o.dense {
				uLo, uHi := span(o.u)
				vLo, vHi := span(o.v)
				half(int32(i), uLo, uHi, vLo, vHi)
				if o.u != o.v {
					half(int32(i), vLo, vHi, uLo, uHi)
				}
			}
		}
	}
	s.start = make([]int32, n+2)
	pass()
	for i := range n {
		s.start[i+2] += s.start[i+1]
	}
	memory.Require(memory.Hessian, bytesOf[strip](int(s.start[n+1])))
	s.strips = make([]strip, s.start[n+1])
	pass()
	return s
}

func (s *outerSum) row(i int32) []strip {
	if s.start == nil {
		return nil
	}
	return s.strips[s.start[i]:s.start[i+1]]
}

// entryList holds entries of the Hessian's lower triangle one by one. They may repeat.
type entryList struct{ rows, cols []int32 }

func (l *entryList) add(i, j int32) {
	l.rows, l.cols = append(l.rows, max(i, j)), append(l.cols, min(i, j))
}

// byRow returns the numbers of the entries of each row i, from order[start[i]] on.
func (l *entryList) byRow(n int32) (start, order []int32) {
	start, order = make([]int32, n+2), make([]int32, len(l.rows))
	for _, i := range l.rows {
		start[i+2]++
	}
	for i := range n {
		start[i+2] += start[i+1]
	}
	for k, i := range l.rows {
		order[start[i+1]] = int32(k)
		start[i+1]++
	}
	return start, order
}

// findPattern returns the union of the patterns of the list and the sums, compressed by rows. It
// counts the sums' entries before it allocates. It overwrites the list's rows with the places of its entries.
func findPattern(n int32, vars []int32, list *entryList, sums ...*outerSum) (rowStart, cols []int32, err error) {
	rowStart = make([]int32, n+1)
	start, order := list.byRow(n)
	seen, row := make([]int32, n), make([]int32, n) // seen is 1 + the latest row that has the column
	columnsOf := func(i int32) []int32 {
		count := int32(0)
		for _, k := range order[start[i]:start[i+1]] {
			if j := list.cols[k]; seen[j] != i+1 {
				seen[j], row[count] = i+1, j
				count++
			}
		}
		for _, sum := range sums {
			for _, s := range sum.row(i) {
				if count > i { // the row is full
					break
				}
				for _, j := range vars[s.lo:s.hi] {
					if seen[j] != i+1 {
						seen[j], row[count] = i+1, j
						count++
					}
				}
			}
		}
		return row[:count]
	}
	// The least that an entry will take: its place here, in the problem and in the
	// solver, its value, and its copy in the subproblem's system.
	const bytesPerEntry = 56
	most := len(list.rows)
	if slices.ContainsFunc(sums, func(s *outerSum) bool { return len(s.strips) > 0 }) {
		most = 0
		for i := range n {
			if most += len(columnsOf(i)); most > maxEntries {
				return nil, nil, errTooManyEntries
			}
		}
		memory.Require(memory.Hessian, bytesPerEntry*int64(most))
		clear(seen)
	}
	cols = make([]int32, 0, most)
	place := make([]int32, n) // by column, in the row at hand
	for i := range n {
		for _, j := range columnsOf(i) {
			place[j], cols = int32(len(cols)), append(cols, j)
		}
		rowStart[i+1] = int32(len(cols))
		for _, k := range order[start[i]:start[i+1]] {
			list.rows[k] = place[list.cols[k]]
		}
	}
	if len(cols) > maxEntries {
		return nil, nil, errTooManyEntries
	}
	memory.Require(memory.Hessian, bytesPerEntry*int64(len(cols)))
	return rowStart, cols, nil
}

// add adds a part to values, which follow the Hessian's pattern.
func (h *Hessian) add(values []float64, p *hessianPart) {
	e := h.e
	if len(p.strips) > 0 {
		h.addRows(values, &p.outerSum, e.adjoint)
	}
	for _, g := range p.grams {
		h.addGram(values, g)
	}
	for _, q := range p.forms {
		q.addHessian(values, h.places, e.adjoint[q.slot])
	}
	if e.runBatches(p.batches, secondOrder, h, values); h.staged != nil {
		for _, b := range p.batches {
			scatter(values, 1, h.places[b.entry:][:b.count*len(b.pairs)], h.staged[b.entry:])
		}
	}
}

// addRows sums each row in dense, which is zero before and after.
func (h *Hessian) addRows(values []float64, sum *outerSum, dense []float64) {
	// A run of consecutive variables this long repays a call to the vector kernel.
	const longRun = 12
	vars, grad := h.bases.plan.vars, h.bases.values
	for i := range h.e.tape.vars {
		strips := sum.row(i)
		if len(strips) == 0 {
			continue
		}
		for _, s := range strips {
			weight := h.weights[s.weight]
			if weight == 0 {
				continue
			}
			a := weight * grad[s.entry]
			if first, length := vars[s.lo], s.hi-s.lo; length >= longRun && vars[s.hi-1]-first == length-1 {
				floats.AddScaled(dense[first:first+length], a, grad[s.lo:s.hi])
			} else {
				scatter(dense, a, vars[s.lo:s.hi], grad[s.lo:s.hi])
			}
		}
		row := values[h.rowStart[i]:h.rowStart[i+1]]
		for p, j := range h.cols[h.rowStart[i]:h.rowStart[i+1]] {
			row[p] += dense[j]
			dense[j] = 0
		}
	}
}
