package cli

import (
	"context"
	"fmt"
	"math"
	"sync"
	"sync/atomic"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/solvelog"
	"github.com/sqppen/sqppen/solver"
)

// undefined keeps what the solver passes over when it meets a point at which a function
// is undefined: the cause at the model's own start, and the first of all for halt_on_ampl_error.
type undefined struct {
	// halt, if set, ends the solve.
	halt context.CancelFunc

	mutex          sync.Mutex // the starts of a multistart run side by side
	first, atStart error
}

// watch makes the functions of p report their failures.
func (u *undefined) watch(p *solver.Problem) {
	source := *p
	// CUTEst's functions have only a value that is not finite to say so. It is looked for while that matters.
	var evaluated atomic.Bool
	if source.Objective != nil {
		p.Objective = func(x []float64) (float64, error) {
			f, err := source.Objective(x)
			if err == nil && math.IsNaN(f-f) {
				err = fmt.Errorf("the objective is %g", f)
			}
			return f, u.note(p, x, err)
		}
	}
	if source.Constraints != nil {
		p.Constraints = func(c, x []float64) error {
			err := source.Constraints(c, x)
			if err == nil && (u.halt != nil || !evaluated.Swap(true)) {
				if i := vector.FirstBeyond(c, math.MaxFloat64); i >= 0 {
					_ = u.note(p, x, fmt.Errorf("row %s is %g", p.RowNames[i], c[i])) // the solver finds it too, if the row matters
				}
			}
			return u.note(p, x, err)
		}
	}
	for _, derivative := range []*func(values, x []float64) error{&p.Gradient, &p.Jacobian} {
		if fill := *derivative; fill != nil {
			*derivative = func(values, x []float64) error { return u.note(p, x, fill(values, x)) }
		}
	}
	if source.Hessian != nil && u.halt != nil { // it does not move the start
		p.Hessian = func(values, x []float64, w float64, y []float64) error {
			return u.note(p, x, source.Hessian(values, x, w, y))
		}
	}
}

// note records err, if it is not nil, and returns it.
func (u *undefined) note(p *solver.Problem, x []float64, err error) error {
	if err == nil {
		return nil
	}
	u.mutex.Lock()
	defer u.mutex.Unlock()
	if u.first == nil {
		u.first = err
	}
	if u.atStart == nil && solvelog.IsStart(p, x) {
		u.atStart = err
	}
	if u.halt != nil {
		u.halt()
	}
	return err
}

// conclude gives a halted solve its status, and returns any warning.
func (u *undefined) conclude(r *solver.Result) (warnings []string) {
	switch {
	case u.halt != nil && u.first != nil:
		r.Status, r.Message = solver.EvaluationFailed, fmt.Sprintf("halted, as halt_on_ampl_error asks: %v", u.first)
	case u.atStart != nil && !math.IsNaN(r.Objective): // or else none was found, and the message says why
		return []string{solvelog.OneLine(fmt.Sprintf("the start was moved, since the model is undefined there: %v", u.atStart))}
	}
	return nil
}
