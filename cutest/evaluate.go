//go:build cgo && unix

package cutest

// #include "bridge.h"
import "C"

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/sqppen/sqppen/solver"
)

var (
	errClosed    = errors.New("the CUTEst problem is closed")
	errLength    = errors.New("a slice has the wrong length for the CUTEst problem")
	errNotFinite = errors.New("the SIF problem gave NaN or infinity")
	errPattern   = errors.New("CUTEst changed the order of a matrix's entries")
)

// positions are the rows and columns of a matrix's entries, counted from 1.
type positions struct{ rows, cols []int32 }

func newPositions(size int) positions { return positions{make([]int32, size), make([]int32, size)} }

func (p positions) pattern() *solver.Pattern {
	out := &solver.Pattern{Rows: make([]int, len(p.rows)), Cols: make([]int, len(p.cols))}
	for k := range p.rows {
		out.Rows[k], out.Cols[k] = int(p.rows[k])-1, int(p.cols[k])-1
	}
	return out
}

// evaluator evaluates one problem.
type evaluator struct {
	// mu serialises calls, as CUTEst has one workspace.
	mu sync.Mutex
	// lib is nil once the problem is closed.
	lib  *library
	n, m int

	// CUTEst finds f and c together, and the solver asks for them in turn.
	// If known is set, they are the values at x.
	known bool
	x, c  []float64
	f     [1]float64

	jacobianAt, hessianAt positions
	// writtenAt and spareC take the outputs that come with every matrix.
	writtenAt positions
	spareC    []float64
}

func newEvaluator(lib *library) (*evaluator, error) {
	t := lib.table
	if err := statusError(C.sif_sizes(t)); err != nil {
		return nil, err
	}
	if t.jacobian_size < 0 || t.hessian_size < 0 {
		return nil, errors.New("its derivatives have too many entries for CUTEst's 32-bit integers")
	}
	e := &evaluator{
		lib: lib, n: int(t.n), m: int(t.m),
		x: make([]float64, t.n), c: make([]float64, t.m), spareC: make([]float64, t.m),
		jacobianAt: newPositions(int(t.jacobian_size)),
		hessianAt:  newPositions(int(t.hessian_size)),
		writtenAt:  newPositions(int(max(t.jacobian_size, t.hessian_size))),
	}
	if err := statusError(C.sif_jacobian_pattern(t, ints(e.jacobianAt.rows), ints(e.jacobianAt.cols))); err != nil {
		return nil, err
	}
	return e, statusError(C.sif_hessian_pattern(t, ints(e.hessianAt.rows), ints(e.hessianAt.cols)))
}

// attach gives p its functions.
func (e *evaluator) attach(p *Problem) {
	if e.lib.table.no_objective == 0 {
		p.Objective, p.Gradient = e.objective, e.gradient
	}
	p.Constraints = e.constraints
	p.Jacobian, p.JacobianPattern = e.jacobian, e.jacobianAt.pattern()
	p.Hessian, p.HessianPattern = e.hessian, e.hessianAt.pattern()
	p.release = e.close
}

// ready checks a call's x and the length of its output, which Fortran would overrun.
func (e *evaluator) ready(x, out []float64, want int) error {
	if e.lib == nil {
		return errClosed
	}
	if len(x) != e.n || len(out) != want {
		return errLength
	}
	return nil
}

// finite catches domain errors, for which CUTEst reports success.
func finite(values []float64) error {
	for _, v := range values {
		if !(math.Abs(v) <= math.MaxFloat64) {
			return errNotFinite
		}
	}
	return nil
}

func sameBits(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }

// moveTo makes f and c the values at x.
func (e *evaluator) moveTo(x []float64) error {
	if e.known && slices.EqualFunc(e.x, x, sameBits) {
		return nil
	}
	copy(e.x, x)
	err := statusError(C.sif_values(e.lib.table, doubles(e.x), doubles(e.f[:]), doubles(e.c)))
	e.known = err == nil
	return err
}

func (e *evaluator) objective(x []float64) (float64, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if err := e.ready(x, nil, 0); err != nil {
		return math.NaN(), err
	}
	if err := e.moveTo(x); err != nil {
		return math.NaN(), err
	}
	return e.f[0], finite(e.f[:])
}

func (e *evaluator) constraints(c, x []float64) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if err := e.ready(x, c, e.m); err != nil || e.m == 0 {
		return err
	}
	if err := e.moveTo(x); err != nil {
		return err
	}
	copy(c, e.c)
	return finite(c)
}

func (e *evaluator) gradient(grad, x []float64) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if err := e.ready(x, grad, e.n); err != nil {
		return err
	}
	if err := statusError(C.sif_gradient(e.lib.table, doubles(x), doubles(grad))); err != nil {
		return err
	}
	return finite(grad)
}

func (e *evaluator) jacobian(values, x []float64) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if err := e.ready(x, values, len(e.jacobianAt.rows)); err != nil || len(values) == 0 {
		return err
	}
	status := C.sif_jacobian(e.lib.table, doubles(x), doubles(e.spareC), doubles(values),
		ints(e.writtenAt.rows), ints(e.writtenAt.cols))
	return e.checkMatrix(status, values, e.jacobianAt)
}

func (e *evaluator) hessian(values, x []float64, w float64, y []float64) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if err := e.ready(x, values, len(e.hessianAt.rows)); err != nil || len(values) == 0 {
		return err
	}
	if len(y) != e.m {
		return errLength
	}
	// Without constraints CUTEst ignores the weight, so it is applied here.
	inside, outside := w, 1.0
	if e.m == 0 {
		inside, outside = 1, w
	}
	if outside == 0 {
		clear(values)
		return nil
	}
	status := C.sif_hessian(e.lib.table, doubles(x), C.double(inside), doubles(y), doubles(values),
		ints(e.writtenAt.rows), ints(e.writtenAt.cols))
	if outside != 1 {
		for k := range values {
			values[k] *= outside
		}
	}
	return e.checkMatrix(status, values, e.hessianAt)
}

// checkMatrix checks the entries just written. CUTEst keeps to the order of
// its pattern routines, but does not promise to.
func (e *evaluator) checkMatrix(status C.int32_t, values []float64, want positions) error {
	if err := statusError(status); err != nil {
		return err
	}
	size := len(values)
	if !slices.Equal(e.writtenAt.rows[:size], want.rows) || !slices.Equal(e.writtenAt.cols[:size], want.cols) {
		return errPattern
	}
	return finite(values)
}

func (e *evaluator) close() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.lib == nil {
		return nil
	}
	loading.Lock()
	defer loading.Unlock()
	err := statusError(C.sif_terminate(e.lib.table))
	e.lib.unload()
	e.lib = nil
	return err
}
