// Package inquiry solves a model for the command, and answers what the keywords
// ask besides: in the message, the log, the suffixes and the JSON.
package inquiry

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/local"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
)

// Model is what an inquiry needs of a loaded file.
type Model struct {
	// Problem has a name for every variable and row.
	Problem *solver.Problem
	// Copy returns the problem with a workspace of its own. It may be nil.
	Copy func() (*solver.Problem, error)
	// Suffix is [nlfile.Model.Suffix], or nil for a format without suffixes.
	Suffix func(kind nlfile.SuffixKind, name string) []float64
}

// Report is the inquiry's part of the JSON; docs/questions.md describes it.
type Report struct {
	Multistart  *Multistart  `json:"multistart,omitempty"`
	Conflict    *Conflict    `json:"iis,omitempty"`
	Diagnosis   *Diagnosis   `json:"diagnosis,omitempty"`
	Sensitivity *Sensitivity `json:"sensitivity,omitempty"`
}

// An Inquiry holds the questions about one model, and then their answers.
type Inquiry struct {
	Report Report
	// Suffixes are for the .sol file.
	Suffixes []nlfile.OutputSuffix
	// Warnings name the questions that were dropped.
	Warnings []string

	Model
	asked      keyword.Questions
	vars, rows []string
	steps      []step
	reduced    []int // the variables of the reduced Hessian

	// findings are for the log and the .sol file's message, and numbers for the log
	// alone. No line starts with a digit, which Pyomo would take for an iteration.
	findings, numbers strings.Builder
}

// New refuses questions that do not fit the model, before any time is spent on it.
func New(m Model, asked keyword.Questions) (*Inquiry, error) {
	q := &Inquiry{Model: m, asked: asked}
	if !asked.Conflict && !asked.Diagnose && !asked.Sensitivity() {
		return q, nil
	}
	if len(m.Problem.Pairs) > 0 {
		return nil, errors.New("iisfind, diagnose and the sensitivities do not apply to a model with complementarity constraints")
	}
	q.vars, q.rows = m.Problem.VarNames, m.Problem.RowNames
	return q, q.readSensitivityRequest()
}

// Solve solves the model. A terminal is shown the progress of a multistart.
func (q *Inquiry) Solve(ctx context.Context, opts solver.Options, terminal io.Writer) (*solver.Result, error) {
	if q.asked.Starts > 1 {
		return q.multistart(ctx, opts, terminal)
	}
	return solver.Solve(ctx, q.Problem, opts)
}

// Answer examines a result, and adds to its message. Each analysis may take as
// long as the limit, unless that is 0; one that fails says so and costs nothing else.
func (q *Inquiry) Answer(ctx context.Context, r *solver.Result, limit time.Duration) {
	for _, analysis := range []struct {
		asked  bool
		answer func(context.Context, *solver.Result)
	}{
		{q.asked.Sensitivity(), q.sensitivity},
		{q.asked.Diagnose, q.diagnose},
		{q.asked.Conflict && !r.Feasible, q.conflict}, // last, for its suffix has a table
	} {
		if !analysis.asked {
			continue
		}
		ctx, cancel := ctx, func() {}
		if limit > 0 {
			ctx, cancel = context.WithTimeout(ctx, limit)
		}
		analysis.answer(ctx, r)
		cancel()
	}
	q.suggest(r)
}

// suggest points a failed solve to the keywords that explain it.
func (q *Inquiry) suggest(r *solver.Result) {
	explained := q.Report.Conflict != nil && q.Report.Conflict.Error == ""
	if explained || local.Solved(r.Status) || r.Status == solver.Interrupted || len(q.Problem.Pairs) > 0 {
		return
	}
	var keywords []string
	if !r.Feasible && !q.asked.Conflict && r.Status != solver.EvaluationFailed {
		keywords = append(keywords, "iisfind=1")
	}
	if !q.asked.Diagnose {
		keywords = append(keywords, "diagnose=1")
	}
	if len(keywords) > 0 {
		say(r, "to look for the cause, add "+strings.Join(keywords, " or "))
	}
}

// Findings returns the lines that belong in the .sol file's message, each with its newline.
func (q *Inquiry) Findings() string { return strings.TrimPrefix(q.findings.String(), "\n") }

// Log returns all the answers as text.
func (q *Inquiry) Log() string { return q.findings.String() + q.numbers.String() }

// say adds a clause to the result's message.
func say(r *solver.Result, clause string) {
	r.Message = strings.TrimPrefix(r.Message+"; "+clause, "; ")
}

// reason words an analysis's error for the command's user.
func reason(err error) string {
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return "the time limit was reached"
	case errors.Is(err, context.Canceled):
		return "it was interrupted"
	}
	return err.Error()
}

// shown is the most items of one kind in text. The JSON has them all.
const shown = 10

// abridge lists the first few of n items, and counts the rest.
func abridge(n int, item func(i int) string) string {
	var items []string
	for i := range min(n, shown) {
		items = append(items, item(i))
	}
	if n > shown {
		items = append(items, fmt.Sprintf("and %d more", n-shown))
	}
	return strings.Join(items, ", ")
}

func several(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}
