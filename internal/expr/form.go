package expr

import (
	"slices"

	"github.com/sqppen/sqppen/internal/linalg/kernel"
	"github.com/sqppen/sqppen/internal/memory"
)

// quadraticForm is the products of two variables within one long sum. On the tape it is one node.
type quadraticForm struct {
	sum   int32   // the node of that sum, on the original tape
	vars  []int32 // its operands
	terms []formTerm
	// negated is minus its Hessian, with columns kernel.Pad(len(vars)) apart, or nil if that is sparse.
	negated []float64

	slot, edge int32
}

// formTerm is coef times the product of two of a form's variables.
type formTerm struct {
	i, j int32
	coef float64
}

const (
	// fewestFormTerms repay the loops of a form of their own.
	fewestFormTerms = 64
	// denseShare is how many entries of a dense matrix cost what one sparse term does.
	denseShare = 8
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
	operands, count := f.operands(k), 0
	if len(operands) < fewestFormTerms || f.nodes[k].op != opLinear {
		return nil
	}
	for _, s := range operands {
		if f.isProduct(s) {
			count++
		}
	}
	if count < fewestFormTerms {
		return nil
	}
	if f.place == nil {
		f.place = make([]int32, f.vars)
	}
	memory.Require(memory.Model, bytesOf[formTerm](count))
	q := &quadraticForm{sum: k, terms: make([]formTerm, 0, count)}
	place := func(j int32) int32 {
		if f.place[j] == 0 {
			q.vars = append(grow(q.vars, 1), j)
			f.place[j] = int32(len(q.vars))
		}
		return f.place[j] - 1
	}
	for p, s := range operands {
		if f.isProduct(s) {
			factors := f.operands(s - f.vars)
			q.terms = append(q.terms, formTerm{place(factors[0]), place(factors[len(factors)-1]), f.coef[int(f.nodes[k].first)+p]})
		}
	}
	for _, j := range q.vars {
		f.place[j] = 0
	}
	if n := len(q.vars); n*n <= denseShare*count {
		ld := kernel.Pad(n)
		memory.Require(memory.Model, bytesOf[float64](n*ld))
		q.negated = aligned(n * ld)
		for _, term := range q.terms {
			q.negated[int(term.i)*ld+int(term.j)] -= term.coef
			q.negated[int(term.j)*ld+int(term.i)] -= term.coef
		}
	}
	return q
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
	return finite(sum) && !slices.ContainsFunc(gradient, func(g float64) bool { return !finite(g) })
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
	for k, term := range q.terms {
		v := weight * term.coef
		if term.i == term.j {
			v += v
		}
		values[places[k]] += v
	}
}
