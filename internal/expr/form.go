package expr

import (
	"iter"

	"github.com/sqppen/sqppen/internal/linalg/kernel"
	"github.com/sqppen/sqppen/internal/memory"
)

// quadraticForm is the products of two variables within one long sum. On the tape it is one node.
type quadraticForm struct {
	sum   int32   // the node of that sum, on the original tape
	vars  []int32 // its operands
	terms []formTerm
	// others are the places in the sum of the terms that are not products.
	others []int32
	// negated is minus its Hessian, with columns kernel.Pad(len(vars)) apart, or nil if that is sparse.
	negated []float64

	slot, edge int32
	// entry is where its terms start among the listed entries of the Hessian.
	entry int
}

// remaining yields the places of the operands that a node keeps, out of count. q is nil if it has no form.
func (q *quadraticForm) remaining(count int) iter.Seq[int] {
	return func(yield func(int) bool) {
		if q != nil {
			count = len(q.others)
		}
		for i := range count {
			if q != nil {
				i = int(q.others[i])
			}
			if !yield(i) {
				return
			}
		}
	}
}

// formTerm is coef times the product of two of a form's variables.
type formTerm struct {
	i, j int32
	coef float64
}

const (
	// fewestFormTerms repay the loops of a form of their own.
	fewestFormTerms = 64
	// denseShare is how many entries of a dense matrix cost what one sparse term does, counting the time to make it.
	denseShare = 3
)

// isProduct says whether a slot is the product of two variables, or the square of one.
func (t *Tape) isProduct(slot int32) bool {
	if slot < t.vars {
		return false
	}
	n := &t.nodes[slot-t.vars]
	return n.op == Square && t.arg[n.first] < t.vars || n.op == Mul && max(t.arg[n.first], t.arg[n.first+1]) < t.vars
}

type formFinder struct {
	*Tape
	place []int32 // by variable: 1 + its place in the form at hand
}

// find returns the form within node k, or nil.
func (f *formFinder) find(k int32) *quadraticForm {
	operands := f.operands(k)
	if len(operands) < fewestFormTerms || f.nodes[k].op != opLinear {
		return nil
	}
	if f.place == nil {
		f.place = make([]int32, f.vars)
	}
	q := &quadraticForm{sum: k}
	place := func(j int32) int32 {
		if f.place[j] == 0 {
			q.vars = append(grow(q.vars, 1), j)
			f.place[j] = int32(len(q.vars))
		}
		return f.place[j] - 1
	}
	for p, coef := range f.coef[f.nodes[k].first:][:len(operands)] {
		if s := operands[p]; f.isProduct(s) {
			factors := f.operands(s - f.vars)
			q.terms = append(grow(q.terms, len(operands)-p), formTerm{place(factors[0]), place(factors[len(factors)-1]), coef})
		} else {
			q.others = append(grow(q.others, 1), int32(p))
		}
	}
	for _, j := range q.vars {
		f.place[j] = 0
	}
	if len(q.terms) < fewestFormTerms {
		return nil
	}
	if n := len(q.vars); n*n <= denseShare*len(q.terms) {
		ld := kernel.Pad(n)
		memory.Require(memory.Model, bytesOf[float64](n*ld))
		q.negated = aligned(n * ld)
		for _, term := range q.terms {
			q.negated[int(term.i)*ld+int(term.j)] -= term.coef
		}
		addTranspose(q.negated, n, ld)
	}
	return q
}

// addTranspose goes tile by tile, so that it uses each cache line whole.
func addTranspose(a []float64, n, ld int) {
	for lo := 0; lo < n; lo += kernel.Lanes {
		for j := range min(lo+kernel.Lanes, n) {
			for i := max(lo, j); i < min(lo+kernel.Lanes, n); i++ {
				sum := a[i*ld+j] + a[j*ld+i]
				a[i*ld+j], a[j*ld+i] = sum, sum
			}
		}
	}
}

// evaluate sets the form's value and partial derivatives, and says whether they are finite.
// scratch has room for twice its variables, padded.
func (q *quadraticForm) evaluate(set kernel.Set, value, partial, scratch []float64) bool {
	n, ld := len(q.vars), kernel.Pad(len(q.vars))
	x, gradient, sum := scratch[:n], partial[q.edge:][:n], 0.0
	for i, j := range q.vars {
		x[i] = value[j]
	}
	if q.negated != nil {
		product := scratch[ld:][:ld]
		clear(product)
		set.MulSub(product, product, q.negated, ld, x, 1, n)
		copy(gradient, product)
		for i, g := range gradient {
			sum += 0.5 * g * x[i]
		}
	} else {
		clear(gradient)
		for _, term := range q.terms {
			a, b := x[term.i], x[term.j]
			sum += float64(term.coef * (a * b))
			gradient[term.i] += term.coef * b
			gradient[term.j] += term.coef * a
		}
	}
	value[q.slot] = sum + (sum - sum) // NaN in place of an infinity
	return finite(sum) && firstNonFinite(gradient) < 0
}

func (q *quadraticForm) listEntries(l *entryList) {
	for _, term := range q.terms {
		l.add(q.vars[term.i], q.vars[term.j])
	}
}

// addHessian adds a multiple of the Hessian to values, at the places of its terms.
func (q *quadraticForm) addHessian(values []float64, places []int32, weight float64) {
	if weight == 0 {
		return
	}
	places = places[q.entry:]
	for k, term := range q.terms {
		v := weight * term.coef
		if term.i == term.j {
			v += v
		}
		values[places[k]] += v
	}
}
