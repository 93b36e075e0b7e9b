package ldl

import (
	"context"
	"math"

	"github.com/sqppen/sqppen/internal/kernel"
)

const (
	// A 1×1 pivot whose multipliers are within easyGrowth is taken at once.
	// Beyond it a better one is sought in the front, which costs no fill.
	easyGrowth = 100
	// A diagonal is rounding error if it is within roundoff of the magnitudes
	// that were summed to make it, or under tiny, which in an equilibrated
	// matrix only the product of two rounding errors is.
	roundoff, tiny = 16 * 0x1p-52, 1e-24
	// pivotedWidth is the width of a panel. Wider ones slow the search for each
	// pivot, and narrower ones the update; fronts beyond the cache take twice this.
	pivotedWidth, cachedFront = 24, 600
)

// pair is the inverse [a b; b c] of a 2×2 pivot on rows i and j.
type pair struct {
	i, j    int32
	a, b, c float64
}

// candidate is a column of the front, brought up to date.
type candidate struct {
	at       int
	values   []float64 // with 0 in place of the diagonal
	diagonal float64   // 0 if it is only rounding error
	largest  float64   // the greatest magnitude among the values
}

// growth is the largest multiplier that the column gives as a 1×1 pivot.
func (c *candidate) growth() float64 {
	if c.diagonal == 0 {
		return math.Inf(1)
	}
	return c.largest / math.Abs(c.diagonal)
}

// eliminatePivoted goes round the summed columns of the front until none that
// is left gives a pivot. Within a panel, only the columns tried are updated.
func (w *worker) eliminatePivoted(ctx context.Context) {
	fr := &w.front
	width := pivotedWidth
	if fr.size > cachedFront {
		width *= 2
	}
	next, failures := 0, 0
	for failures < fr.summed-fr.done && ctx.Err() == nil {
		panel := fr.done
		for fr.done < panel+width && failures < fr.summed-fr.done {
			if next < fr.done || next >= fr.summed {
				next = fr.done
			}
			failures++
			if w.tryPivot(panel, next) {
				failures = 0
			}
			next++
		}
		fr.update(ctx, panel, fr.scaled, fr.size)
	}
	// A front without a border always has a pivot, unless its numbers overflowed.
	for fr.summed == fr.size && fr.done < fr.size {
		w.takeZero(fr.done, fr.done)
	}
}

// tryPivot eliminates column j, its partner or both, whichever gives the
// smallest multipliers, if those pass the threshold.
func (w *worker) tryPivot(panel, j int) bool {
	fr := &w.front
	first := fr.candidate(panel, j, 0)
	if first.diagonal == 0 && first.largest <= fr.noise(j) {
		w.takeZero(panel, j)
		return true
	}
	single, other, double := first.growth(), math.Inf(1), math.Inf(1)
	var second candidate
	if single > easyGrowth {
		if partner := fr.partner(&first); partner != none {
			second = fr.candidate(panel, partner, 1)
			other, double = second.growth(), fr.pairGrowth(&first, &second)
		}
	}
	switch best := min(single, other, double); {
	case !(best*w.threshold <= 1):
		return false
	case best == single:
		w.takeSingle(panel, &first)
	case best == double:
		w.takePair(panel, &first, &second)
	default:
		copy(first.values[fr.done:], second.values[fr.done:])
		second.values = first.values
		w.takeSingle(panel, &second)
	}
	return true
}

func (fr *front) noise(j int) float64 { return roundoff*fr.mass[j] + tiny }

// candidate updates column j with the panel's pivots, into the first or second
// free column of fr.scaled.
func (fr *front) candidate(panel, j, slot int) candidate {
	top, depth := kernel.Floor(fr.done), fr.done-panel
	values, source := fr.scaledColumn(depth+slot), fr.column(j)
	if j > fr.done {
		for i := fr.done; i < j; i++ {
			values[i] = fr.a[i*fr.ld+j]
		}
		copy(values[j:], source[j:])
		source = values
	}
	fr.kernels.MulSub(values[top:], source[top:], fr.a[panel*fr.ld+top:], fr.ld, fr.scaled[j:], fr.ld, depth)
	diagonal := values[j]
	if math.Abs(diagonal) <= fr.noise(j) {
		diagonal = 0
	}
	values[j] = 0
	return candidate{j, values, diagonal, largestMagnitude(values[fr.done:fr.size])}
}

// largestMagnitude compares bit patterns, which needs no branch and puts NaN above all.
func largestMagnitude(values []float64) float64 {
	var largest uint64
	for _, v := range values {
		largest = max(largest, math.Float64bits(v)<<1)
	}
	return math.Float64frombits(largest >> 1)
}

// partner returns the summed row with the column's largest entry, or none if all are zero.
func (fr *front) partner(c *candidate) int {
	partner, largest := none, 0.0
	for i := fr.done; i < fr.summed; i++ {
		if v := math.Abs(c.values[i]); v > largest {
			partner, largest = i, v
		}
	}
	return partner
}

// pairGrowth bounds the multipliers of the 2×2 pivot on two columns.
func (fr *front) pairGrowth(u, v *candidate) float64 {
	a, b, c := u.diagonal, u.values[v.at], v.diagonal
	// With at most one bit lost in the determinant, the inverse and the signs
	// are accurate. A block that fails this has a good 1×1 pivot instead.
	determinant := math.Abs(a*c - b*b)
	if !(determinant >= b*b/2) || math.Abs(b) <= math.Sqrt(fr.noise(u.at)*fr.noise(v.at)) {
		return math.Inf(1)
	}
	u.values[v.at], v.values[u.at] = 0, 0
	restU, restV := largestMagnitude(u.values[fr.done:fr.size]), largestMagnitude(v.values[fr.done:fr.size])
	u.values[v.at], v.values[u.at] = b, b
	a, b, c = math.Abs(a), math.Abs(b), math.Abs(c)
	return max(c*restU+b*restV, b*restU+a*restV) / determinant
}

// takeZero eliminates a negligible column without changing the others.
func (w *worker) takeZero(panel, j int) {
	fr := &w.front
	fr.swap(fr.done, j, fr.done-panel)
	clear(fr.column(fr.done)[fr.done:])
	clear(fr.scaledColumn(fr.done - panel))
	w.inverse[fr.rows[fr.done]] = w.inertia.invert(0)
	fr.done++
}

func (w *worker) takeSingle(panel int, c *candidate) {
	fr := &w.front
	j := fr.done
	fr.swap(j, c.at, j-panel+1)
	inverse := w.inertia.invert(c.diagonal)
	w.inverse[fr.rows[j]] = inverse
	scaled := c.values[j+1 : fr.size]
	lower, mass := fr.column(j)[j+1:][:len(scaled)], fr.mass[j+1:][:len(scaled)]
	for i, v := range scaled {
		lower[i] = v * inverse
		mass[i] += math.Abs(v * inverse * v)
	}
	fr.done++
}

func (w *worker) takePair(panel int, u, v *candidate) {
	fr := &w.front
	j, off := fr.done, u.values[v.at]
	fr.swap(j, u.at, j-panel+2)
	if v.at == j {
		v.at = u.at
	}
	fr.swap(j+1, v.at, j-panel+2)
	determinant := u.diagonal*v.diagonal - off*off
	switch {
	case determinant < 0:
		w.inertia.add(Inertia{Positive: 1, Negative: 1})
	case u.diagonal > 0:
		w.inertia.Positive += 2
	default:
		w.inertia.Negative += 2
	}
	p := pair{fr.rows[j], fr.rows[j+1], v.diagonal / determinant, -off / determinant, u.diagonal / determinant}
	w.pairs = append(w.pairs, p)
	w.inverse[p.i], w.inverse[p.j] = 1, 1
	left, right := fr.column(j), fr.column(j+1)
	left[j+1] = 0
	for i := j + 2; i < fr.size; i++ {
		x, y := u.values[i], v.values[i]
		left[i], right[i] = p.a*x+p.b*y, p.b*x+p.c*y
		fr.mass[i] += math.Abs(left[i]*x) + math.Abs(right[i]*y)
	}
	fr.done += 2
}

// swap brings row and column j forward to i, in the front and in the first
// columns of fr.scaled. Column i is about to be overwritten, so it is not filled.
func (fr *front) swap(i, j, scaledColumns int) {
	if i == j {
		return
	}
	a, ld := fr.a, fr.ld
	fr.rows[i], fr.rows[j] = fr.rows[j], fr.rows[i]
	fr.mass[i], fr.mass[j] = fr.mass[j], fr.mass[i]
	for k := range scaledColumns {
		fr.scaled[k*ld+i], fr.scaled[k*ld+j] = fr.scaled[k*ld+j], fr.scaled[k*ld+i]
	}
	for k := range fr.done {
		a[k*ld+i], a[k*ld+j] = a[k*ld+j], a[k*ld+i]
	}
	leaving := fr.column(i)
	for k := i + 1; k < j; k++ {
		a[k*ld+j] = leaving[k]
	}
	a[j*ld+j] = leaving[i]
	copy(fr.column(j)[j+1:], leaving[j+1:])
}
