package local

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// KKT is the matrix of an expansion in which some constraints are held as equalities.
type KKT struct {
	*Saddle
	at   *Expansion
	held []int
	// pinned is how many of them, at the end, stay where they are and not on a bound.
	pinned int
}

// KKT assembles the matrix for the held constraints, and for any that are pinned
// at their present values. It is yet to be factorised.
func (e *Expansion) KKT(held []int, pinned ...int) *KKT {
	held = slices.Concat(held, pinned)
	return &KKT{NewSaddle(&e.H, e.Gradients(held)), e, held, len(pinned)}
}

// Response returns the solution of H dx − Bᵀdy = force and B dx = moves, where
// B holds the held gradients. moves and dy have an entry for every constraint.
func (k *KKT) Response(force, moves []float64) (dx, dy []float64) {
	n := k.at.N
	rhs := append(make([]float64, 0, n+len(k.held)), force...)
	for _, c := range k.held {
		rhs = append(rhs, moves[c])
	}
	solution, dy := k.Solve(rhs), make([]float64, len(moves))
	for i, c := range k.held {
		if dy[c] = -solution[n+i]; c < n {
			solution[c] = moves[c] // exactly
		}
	}
	return solution[:n:n], dy
}

// Newton returns the step and the new multipliers of Newton's method, once each
// constraint's bounds have moved.
func (k *KKT) Newton(moves []float64) (dx, y []float64) {
	at, n := k.at, k.at.N
	y, gaps := make([]float64, len(at.Y)), make([]float64, len(at.Y))
	copy(gaps, moves)
	for _, c := range k.held[:len(k.held)-k.pinned] {
		bound, _ := at.Nearest(c)
		y[c], gaps[c] = at.Y[c], gaps[c]+(bound-at.Values[c])
	}
	force := floats.SubTo(make([]float64, n), y[:n], at.G)
	at.A.AddMulTrans(force, 1, y[n:])
	dx, dy := k.Response(force, gaps)
	floats.Add(y, dy)
	return dx, y
}

// Advance returns the expansion, with its Hessian, one Newton step further on.
// Each row is moved by its rounding error, so that the step is at least as long as
// the point is uncertain.
func (k *KKT) Advance() (*Expansion, error) {
	at, errs := k.at, Generic(len(k.at.Y))
	clear(errs[:at.N])
	for i := range at.M {
		size := math.Abs(at.Values[at.N+i])
		index, values := at.A.Row(i)
		for p, j := range index {
			size += math.Abs(values[p] * at.Values[j])
		}
		errs[at.N+i] *= vector.Epsilon * size
	}
	return k.Step(errs)
}

// Step returns the expansion, with its Hessian, where [KKT.Newton] leads. moves may be nil.
func (k *KKT) Step(moves []float64) (*Expansion, error) {
	x, y := k.Newton(moves)
	floats.Add(x, k.at.X())
	return k.at.ExpandWith(x, y)
}

// Settled reports whether the matrix is the same at next, relative to its
// inverse. Near a singular solution every Newton step changes it by about ½.
func (k *KKT) Settled(next *Expansion) bool {
	const unchanged = 0.01
	drift, _ := k.drift(next)
	return drift <= unchanged
}

// drift estimates the largest eigenvalue of K⁻¹(K′ − K), where K′ is the matrix
// at next, and its eigenvector in the matrix's own units.
func (k *KKT) drift(next *Expansion) (drift float64, v []float64) {
	const powerSteps = 8 // for the one digit that is needed
	n, h, b := k.at.N, next.H.Twin(), next.Gradients(k.held)
	floats.SubTo(h.Values, next.H.Values, k.at.H.Values)
	floats.Sub(b.Values, k.at.Gradients(k.held).Values)
	v = Generic(len(k.Scale))
	rhs := make([]float64, len(v))
	var growth, previous float64
	for range powerSteps {
		floats.Mul(v, k.Scale)
		clear(rhs)
		h.AddMulSym(rhs, v)
		b.AddMulTrans(rhs, 1, v[n:])
		b.Mul(rhs[n:], v)
		floats.DivTo(v, k.Solve(rhs), k.Scale)
		if previous, growth = growth, vector.NormInf(v); growth == 0 {
			break
		}
		floats.Scale(1/growth, v)
	}
	return math.Sqrt(growth * previous), v // the largest often come as a pair
}
