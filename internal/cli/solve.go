package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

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
	// writeSolution stores the .sol file. It is nil if the model's format has none.
	writeSolution func(message string, r *solver.Result, more ...nlfile.OutputSuffix) error
	// rebuild returns the problem anew, and suffix reads the file's suffixes. Either may be nil.
	rebuild func() (*solver.Problem, error)
	suffix  func(kind nlfile.SuffixKind, name string) []float64
	// close, if set, releases the problem.
	close func()
}

// solve solves a model and reports the result in every way that was asked for.
func solve(ctx context.Context, inv *invocation, s *keyword.Settings, m *model, stdout, stderr io.Writer) error {
	opts, err := s.Options()
	if err != nil {
		return err
	}
	wantFile := s.WantSol&keyword.WantFile != 0
	if wantFile && m.writeSolution == nil {
		return errors.New("only a .nl model has a .sol file; use -json or wantsol=2")
	}
	s.Adjust(m.problem)
	m.notes = notes(s)
	asked, err := m.inquire(s)
	if err != nil {
		return err
	}
	out := inv.terminalLog(s, stdout, stderr)
	file, closeFile, err := solvelog.OpenFile(s)
	if err != nil {
		return outputError{err}
	}
	defer closeFile() //nolint:errcheck // checked below, unless something else has failed
	if max(out.Level, file.Level) >= keyword.OutTable {
		opts.Callback = func(it *solver.Iteration) {
			out.Iteration(it)
			file.Iteration(it)
		}
	}
	closeTrace, err := startTrace(s.Trace, m.problem, &opts)
	if err != nil {
		return err
	}
	for _, warning := range m.warnings {
		_, _ = fmt.Fprintln(stderr, "sqppen: warning: "+warning) // the .sol file and the JSON hold it too
	}
	out.Print(answers(s))
	out.Preamble(m.name, m.problem, m.notes, !inv.noEcho && !echoSilenced())
	file.Print(answers(s))
	file.Preamble(m.name, m.problem, m.notes, true)

	start := time.Now()
	r, err := asked.Solve(ctx, opts, progressTerminal(out, stderr))
	elapsed := time.Since(start)
	traceErr := closeTrace()
	if err != nil {
		return fmt.Errorf("%s: %w", m.name, err)
	}
	r.Message = solvelog.WithGenericNames(r.Message, m.problem)
	asked.Answer(ctx, r, opts.MaxTime)
	out.Answers, file.Answers = asked.Log(), asked.Log()

	// The file comes first, and one failed output does not stop the others.
	var fileErr, jsonErr error
	if wantFile {
		fileErr = m.writeSolution(withFindings(s, asked, solutionMessage(s, m, r)), r, asked.Suffixes...)
	}
	if inv.json {
		jsonErr = writeJSON(stdout, m, r, ipopt.ResultCode(s, r), elapsed, asked.Report)
	}
	out.Result(m.problem, r, elapsed, s.WantSol == 0 && !inv.json)
	file.Result(m.problem, r, elapsed, false)
	if inv.ampl {
		out.Err = nil // the answer is the .sol file, and clients discard it on a nonzero exit
	}
	if err := errors.Join(fileErr, jsonErr, traceErr, out.Err, closeFile()); err != nil {
		return outputError{err}
	}
	return nil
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
