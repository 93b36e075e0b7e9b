package clib

import (
	"context"
	"errors"
	"math"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/solvelog"
	"github.com/sqppen/sqppen/solver"
)

// errStopped is the cause when the intermediate callback ends a solve.
var errStopped = errors.New("the caller's callback asked to stop")

// solve runs one solve, and returns the message that ends it.
func (s *server) solve(request message, settings *keyword.Settings) (message, error) {
	block, err := s.memory()
	if err != nil {
		return message{}, failure{ipopt.InsufficientMemory, err}
	}
	v, err := locate(block)
	if err != nil {
		return message{}, err
	}
	ctx, abort := context.WithCancelCause(context.Background())
	defer abort(nil)
	fn := &functions{host: s.host, vectors: v, abort: abort}
	p, err := fn.problem(settings, int(request.value&countsFromOne))
	if err != nil {
		return message{}, err
	}
	file, closeFile, err := solvelog.OpenFile(settings)
	if err != nil {
		return message{}, failure{ipopt.InvalidOption, err}
	}
	defer closeFile() //nolint:errcheck // checked below, unless the solve has failed

	out, notes := solvelog.New(s.host, settings), notes(settings)
	out.Preamble("the caller's problem", p, notes, true)
	file.Preamble("the caller's problem", p, notes, true)
	opts, _ := settings.Options() // readSettings has checked them
	reporter := reporter{functions: fn, sense: sense(p)}
	solving, accept := context.WithCancel(ctx)
	defer accept()
	acceptance := ipopt.NewAcceptance(ctx, settings, p, accept)
	opts.Callback = func(it *solver.Iteration) {
		out.Iteration(it)
		file.Iteration(it)
		if request.value&wantsReports != 0 && ctx.Err() == nil {
			reporter.report(it)
		}
		acceptance.Iteration(it)
	}
	start := time.Now()
	r := fn.refusedStart(p, settings)
	if r == nil {
		if r, err = solveAgain(solving, p, opts, s.last(request.problem)); err != nil {
			return message{}, failure{ipopt.InvalidProblem, err}
		}
		acceptance.Conclude(r)
		s.remember(request.problem, r)
	}
	// As in Ipopt, a request to stop holds even in the last pass.
	if cause := context.Cause(ctx); errors.Is(cause, errStopped) {
		r.Status, r.Message = solver.Interrupted, cause.Error()
	} else if cause != nil {
		r.Status, r.Message = solver.EvaluationFailed, cause.Error()
	}
	out.Result(p, r, time.Since(start), false)
	file.Result(p, r, time.Since(start), false)
	if err := closeFile(); err != nil {
		_, _ = s.host.Write([]byte("sqppen: " + err.Error() + "\n")) // a lost log must not lose the result too
	}

	status, text := ipopt.Outcome(settings, r)
	if r.Message != "" {
		text += ": " + solvelog.OneLine(r.Message)
	}
	for _, note := range notes {
		text += "; " + note
	}
	copy(v[constraints], r.Constraints)
	carried := v.putIterate(r.X, r.Objective, r.Y, r.Z, sense(p)) | setOf(constraints)
	return message{kind: finished, value: int32(status), carried: carried, text: text}, nil
}

func notes(s *keyword.Settings) []string {
	if len(s.Ignored) == 0 {
		return s.Warnings()
	}
	return append(s.Warnings(), "these Ipopt keywords have no effect: "+strings.Join(s.Ignored, ", "))
}

func sense(p *solver.Problem) float64 {
	if p.Maximize {
		return -1
	}
	return 1
}

// solveAgain solves p from its own start, with the analysis of an earlier result if there is one.
func solveAgain(ctx context.Context, p *solver.Problem, opts solver.Options, earlier *solver.Result) (*solver.Result, error) {
	if earlier == nil {
		return solver.Solve(ctx, p, opts)
	}
	analysis := *earlier
	analysis.X, analysis.Y, analysis.Z = p.X0, nil, nil
	opts.WarmStart = &analysis
	s, err := solver.NewSolver(p, opts)
	if err == nil {
		err = s.Restart(p.X0)
	}
	if err == nil && p.Z0 != nil {
		err = s.SetStart(&solver.Result{X: p.X0, Y: p.Y0, Z: p.Z0})
	}
	if err != nil {
		return nil, err
	}
	return s.Solve(ctx)
}

// refusedStart is the result that check_derivatives_for_naninf asks for, or nil. A start on a bound is never
// refused: Ipopt moves it inside before it looks, and its callers rely on that.
func (fn *functions) refusedStart(p *solver.Problem, s *keyword.Settings) *solver.Result {
	if !s.Library.CheckStart {
		return nil
	}
	for j, x := range p.X0 {
		if inside := p.Lower[j] < x && x < p.Upper[j]; !inside {
			return nil
		}
	}
	var given []vector
	if p.Gradient != nil {
		given = append(given, gradient)
	}
	if p.Jacobian != nil {
		given = append(given, jacobian)
	}
	err := fn.checkStart(p.X0, given...)
	if err == nil {
		return nil
	}
	n, m, inf := len(p.X0), len(p.RowLower), math.Inf(1)
	unknown := solver.Residuals{Feasibility: inf, Stationarity: inf, Complementarity: inf}
	r := &solver.Result{
		Status: solver.EvaluationFailed, Message: err.Error(), X: p.X0, Objective: fn.f, Residuals: unknown, Absolute: unknown,
		Constraints: make([]float64, m), Y: make([]float64, m), Z: make([]float64, n),
	}
	_ = fn.filler(constraints)(r.Constraints, p.X0) // the status is the same either way
	return r
}

// A reporter hands each pass to the host's intermediate callback.
type reporter struct {
	*functions
	sense       float64
	evaluations int
}

func (r *reporter) report(it *solver.Iteration) {
	var norm, trials float64
	if it.D != nil {
		norm, trials = floats.Norm(it.D, math.Inf(1)), float64(it.Counts.Evaluations-r.evaluations)
	}
	r.evaluations = it.Counts.Evaluations
	res := it.Residuals
	copy(r.vectors[progress], []float64{
		float64(it.Counts.Iterations), res.Feasibility, res.Stationarity, res.Complementarity, norm, it.Alpha, it.Rho, trials, r.sense,
	})
	r.host.send(message{kind: report, carried: r.vectors.putIterate(it.X, it.Objective, it.Y, it.Z, r.sense) | setOf(progress)})
	if answer := r.host.receive(); answer.value != 0 || r.host.err != nil {
		r.abort(errStopped)
	}
}
