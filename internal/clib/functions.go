package clib

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
)

// hessianAttempts is how often a Hessian that has never been defined may fail. One failure may be a start on the
// edge of its domain; this many mean a broken callback, which going on without second derivatives would hide.
const hessianAttempts = 3

// functions evaluates a problem in the host. What the host has sent stays in the shared memory, so nothing is asked
// for twice in a row at one point.
type functions struct {
	host    *connection
	vectors *shared
	// partners holds, for f, g and their first derivatives, what is fetched in the same exchange.
	partners [hessian]set
	// abort ends the solve.
	abort func(cause error)

	// known is the set of values and first derivatives that are there for x.
	x     []float64
	known set
	f     float64

	// hessianAt holds what the last Hessian depends on: its weight, its multipliers, and the nonlinear variables,
	// which are those in its pattern. It is nil before the first.
	hessianAt, scratch []float64
	nonlinear          []int
	hessianFailures    int
}

var errBrokenHessian = fmt.Errorf("eval_h returned false at each of its first %d calls", hessianAttempts)

// undefined is the error of the callback that fills a vector.
type undefined vector

func (u undefined) Error() string {
	return [...]string{"eval_f", "eval_g", "eval_grad_f", "eval_jac_g", "eval_h", "eval_jac_g", "eval_h"}[u] + " returned false"
}

// exchange asks the host for vectors, and returns those that it could give.
func (fn *functions) exchange(wanted, carried set) set {
	fn.host.send(message{kind: evaluate, value: int32(wanted), carried: carried})
	defined := fn.host.receive().carried
	if fn.host.err != nil {
		fn.abort(fn.host.err)
	}
	return defined & wanted
}

// fetch makes the shared memory hold a vector's value at x.
func (fn *functions) fetch(v vector, x []float64) error {
	if !identical(fn.x, x) {
		fn.x, fn.known = append(fn.x[:0], x...), 0
	}
	if fn.known.has(v) {
		return nil
	}
	copy(fn.vectors[point], x)
	wanted := (setOf(v) | fn.partners[v]) &^ fn.known
	defined := fn.exchange(wanted, setOf(point))
	if defined.has(objective) {
		fn.f = fn.vectors[objective][0]
	}
	if fn.known |= defined; defined != wanted {
		return undefined(bits.TrailingZeros32(uint32(wanted &^ defined)))
	}
	return nil
}

func identical(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(u, v float64) bool { return math.Float64bits(u) == math.Float64bits(v) })
}

func (fn *functions) objective(x []float64) (float64, error) {
	err := fn.fetch(objective, x)
	return fn.f, err
}

// filler returns the function that fills one of the constraints, the gradient and the Jacobian.
func (fn *functions) filler(v vector) func(out, x []float64) error {
	return func(out, x []float64) error {
		if len(out) == 0 {
			return nil
		}
		err := fn.fetch(v, x)
		copy(out, fn.vectors[v])
		return err
	}
}

func (fn *functions) hessian(values, x []float64, w float64, y []float64) error {
	if len(values) == 0 {
		return nil
	}
	at := append(append(fn.scratch[:0], w), y...)
	for _, j := range fn.nonlinear {
		at = append(at, x[j])
	}
	if fn.scratch = at; !slices.Equal(at, fn.hessianAt) {
		copy(fn.vectors[point], x)
		copy(fn.vectors[lambda], y)
		fn.vectors[weight][0] = w
		if fn.exchange(setOf(hessian), setOf(point, lambda, weight)) == 0 {
			if fn.hessianFailures++; fn.hessianAt == nil && fn.hessianFailures == hessianAttempts {
				fn.abort(errBrokenHessian)
			}
			return undefined(hessian)
		}
		fn.hessianAt, fn.scratch = at, fn.hessianAt
	}
	copy(values, fn.vectors[hessian])
	return nil
}

// checkStart returns an error if f and g are defined at x, and one of the given derivatives is not finite.
func (fn *functions) checkStart(x []float64, derivatives ...vector) error {
	for _, v := range derivatives {
		if len(fn.vectors[v]) > 0 && fn.fetch(objective, x) == nil && fn.fetch(v, x) == nil && !finite(fn.vectors[v]) {
			return errors.New("a first derivative is not finite at the start; with check_derivatives_for_naninf=no, sqppen tries points nearby")
		}
	}
	return nil
}

func finite(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}
