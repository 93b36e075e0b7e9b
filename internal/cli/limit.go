package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"sync"
	"time"

	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/solvelog"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
)

// This file ends a run that the time limit or a signal meets before its first step.

// setUpGrace is how long reading and setting up have to notice by themselves, and so to answer with the start.
const setUpGrace = 500 * time.Millisecond

// watchSetUp ends the process, with an answer that has no point, if ctx ends and the run does not
// call begun in time. So no part of the set-up can overrun the limit, not even one in a library.
// begun does not return once that has been decided.
func (inv *invocation) watchSetUp(ctx context.Context, s *keyword.Settings, stdout, stderr io.Writer) (begun func()) {
	if inv.exit == nil {
		return func() {}
	}
	var decided sync.Once
	stop := context.AfterFunc(ctx, func() {
		time.Sleep(setUpGrace)
		decided.Do(func() {
			inv.exit(exitStatus(stderr, func() error { return inv.answerUnstarted(ctx, s, stdout, stderr) }))
		})
	})
	standDown := func() { stop() }
	return func() { decided.Do(standDown) }
}

// answerUnstarted reports, in every way that was asked for, that ctx ended before there was a point.
func (inv *invocation) answerUnstarted(ctx context.Context, s *keyword.Settings, stdout, stderr io.Writer) error {
	inf := math.Inf(1)
	unknown := solver.Residuals{Feasibility: inf, Stationarity: inf, Complementarity: inf}
	r := &solver.Result{
		Status: solver.Interrupted, Message: "the model was still being read or analysed, so there is no point",
		Objective: math.NaN(), Residuals: unknown, Absolute: unknown,
	}
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		r.Status = solver.TimeLimit
	}
	m := &model{name: inv.path, problem: new(solver.Problem), warnings: s.Warnings(), notes: notes(s)}
	if inv.solution != "" {
		m.writeSolution = func(message string, r *solver.Result, _ ...nlfile.OutputSuffix) error {
			return nlfile.WriteFailure(inv.solution, inv.path, s.ObjNo, ipopt.ResultCode(s, r), message)
		}
	}
	file, closeFile, err := solvelog.OpenFile(s)
	if err != nil {
		return outputError{err}
	}
	a := answer{model: m, result: r, log: inv.terminalLog(s, stdout, stderr), file: file}
	if err := cmp.Or(inv.deliver(s, a, stdout), closeFile()); err != nil {
		return outputError{err}
	}
	return nil
}
