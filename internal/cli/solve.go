package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/sqppen/sqppen/internal/cli/internal/inquiry"
	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/solvelog"
	"github.com/sqppen/sqppen/internal/trace"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
)

// A model is a loaded problem, from whatever kind of file.
type model struct {
	name    string
	problem *solver.Problem
	// warnings say how the problem departs from the file, and notes which settings are not followed.
	warnings, notes []string
	// writeSolution stores the .sol file. It is nil if none is wanted.
	writeSolution func(message string, r *solver.Result, more ...nlfile.OutputSuffix) error
	// rebuild returns the problem anew, and suffix reads the file's suffixes. Either may be nil.
	rebuild func() (*solver.Problem, error)
	suffix  func(kind nlfile.SuffixKind, name string) []float64
	// integers are the variables that the problem relaxes.
	integers []int
	// close, if set, releases the problem.
	close func()
}

// A clock says when the parts of a run must end.
type clock struct {
	// solve ends with the time limit or a signal, and questions only with a signal, since each has a limit of its own.
	solve, questions context.Context
	// begun says that the solver has taken a step or ended, and so will answer by itself; see [invocation.watchSetUp].
	begun func()
}

// solve solves a model and reports the result in every way that was asked for.
func solve(c clock, inv *invocation, s *keyword.Settings, m *model, stdout, stderr io.Writer) error {
	opts, err := s.Options()
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(c.solve)
	defer stop()
	failures := new(undefined)
	if s.HaltOnError {
		failures.halt = stop
	}
	asked, err := m.inquire(s, failures)
	if err != nil {
		return err
	}
	m.notes, m.warnings = notes(s), slices.Concat(m.warnings, asked.Warnings)
	warn(stderr, m.warnings)
	m.warnings = slices.Concat(m.warnings, s.Warnings())

	a := answer{model: m, log: inv.terminalLog(s, stdout, stderr)}
	var closeFile func() error
	if a.file, closeFile, err = solvelog.OpenFile(s); err != nil {
		return outputError{err}
	}
	defer closeFile() //nolint:errcheck // checked below, unless something else has failed
	acceptance := ipopt.NewAcceptance(ctx, s, m.problem, stop)
	opts.Callback = func(it *solver.Iteration) {
		if it.Counts.Iterations > 0 {
			c.begun()
		}
		if s.Questions.Starts <= 1 { // one start's table would not be the result's
			a.log.Iteration(it)
			a.file.Iteration(it)
		}
		acceptance.Iteration(it)
	}
	closeTrace, err := startTrace(s.Trace, m.problem, &opts)
	if err != nil {
		return err
	}
	a.log.Print(answers(s))
	a.log.Preamble(m.name, m.problem, m.notes, !inv.noEcho && !echoSilenced())
	a.file.Print(answers(s))
	a.file.Preamble(m.name, m.problem, m.notes, true)

	start := time.Now()
	a.result, err = asked.Solve(ctx, opts, progressTerminal(a.log, stderr))
	c.begun()
	a.elapsed = time.Since(start)
	traceErr := closeTrace()
	if err != nil {
		return fmt.Errorf("%s: %w", m.name, err)
	}
	acceptance.Conclude(a.result)
	late := failures.conclude(a.result)
	m.warnings = append(m.warnings, late...)
	warn(stderr, append(late, m.countFractional(a.result.X)...))
	asked.Answer(c.questions, a.result, opts.MaxTime)
	a.findings, a.report, a.suffixes = asked.Findings(), asked.Report, asked.Suffixes
	a.log.Answers, a.file.Answers = asked.Log(), asked.Log()
	if err := errors.Join(inv.deliver(s, a, stdout), traceErr, closeFile()); err != nil {
		return outputError{err}
	}
	return nil
}

// An answer is all that a run has to say, and the two logs in which it says it.
type answer struct {
	*model
	result  *solver.Result
	elapsed time.Duration
	// findings, report and suffixes answer the further questions.
	findings string
	report   inquiry.Report
	suffixes []nlfile.OutputSuffix

	log, file *solvelog.Log
}

// deliver writes the .sol file first, and one failed output does not stop the others.
func (inv *invocation) deliver(s *keyword.Settings, a answer, stdout io.Writer) error {
	var fileErr, jsonErr error
	if a.writeSolution != nil {
		fileErr = a.writeSolution(solutionMessage(s, a), a.result, a.suffixes...)
	}
	if inv.json {
		jsonErr = writeJSON(stdout, a.model, a.result, ipopt.ResultCode(s, a.result), a.elapsed, a.report)
	}
	a.log.Result(a.problem, a.result, a.elapsed, s.WantSol == 0 && !inv.json && !inv.sif.decoded)
	a.file.Result(a.problem, a.result, a.elapsed, false)
	// Clients discard the .sol file on a nonzero exit, and one who closes the log has read enough of it.
	if inv.ampl || errors.Is(a.log.Err, syscall.EPIPE) {
		a.log.Err = nil
	}
	return errors.Join(fileErr, jsonErr, a.log.Err)
}

// terminalLog is the log for the person who runs the command.
func (inv *invocation) terminalLog(s *keyword.Settings, stdout, stderr io.Writer) *solvelog.Log {
	if inv.json {
		return solvelog.New(stderr, s)
	}
	return solvelog.New(stdout, s)
}

// startTrace adds the writing of a trace file to the callback, unless path is empty.
func startTrace(path string, p *solver.Problem, opts *solver.Options) (finish func() error, err error) {
	if path == "" {
		return func() error { return nil }, nil
	}
	f, err := os.Create(path)
	if err != nil {
		return nil, outputError{fmt.Errorf("trace: %w", err)}
	}
	w, next := trace.NewWriter(f, p, *opts), opts.Callback
	opts.Callback = func(it *solver.Iteration) {
		w.Record(it)
		if next != nil {
			next(it)
		}
	}
	return func() error {
		if err := errors.Join(w.Err(), f.Close()); err != nil {
			return fmt.Errorf("trace: %w", err)
		}
		return nil
	}, nil
}
