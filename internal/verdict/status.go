package verdict

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/internal/nlp"
)

// Status is the outcome of a solve. solver.Status documents each, under the same number.
type Status int

// The outcomes.
const (
	Solved Status = iota + 1
	SolvedLoosely
	Infeasible
	Unbounded
	IterationLimit
	TimeLimit
	Interrupted
	EvaluationFailed
	HypothesisFailed
	Stalled
)

// Ending is how a solve ends. The zero value means that it goes on.
type Ending struct {
	Status  Status
	Message string
}

// Reached reports whether the solve ends.
func (e Ending) Reached() bool { return e.Status != 0 }

// LooseFactor times the tolerance bounds the residuals of [SolvedLoosely].
const LooseFactor = 100

// Optimal reports whether residuals are within the tolerance, and within the absolute bounds.
func (t *Test) Optimal(r Residuals) bool { return r.Worst() <= t.tol && r.Absolute.Within(t.absolute) }

// Acceptable reports whether residuals will do for [SolvedLoosely].
func (t *Test) Acceptable(r Residuals) bool {
	return r.BeyondRounding <= LooseFactor*t.tol && r.Absolute.Within(t.absolute)
}

// Feasible reports whether the rows hold within the tolerance.
func (t *Test) Feasible(r Residuals) bool { return r.Feasibility <= t.tol }

// NearlyFeasible is Feasible for the looser tolerance.
func (t *Test) NearlyFeasible(r Residuals) bool { return r.Feasibility <= LooseFactor*t.tol }

// WorstRows names the rows with the largest violations.
func (t *Test) WorstRows(at *nlp.Point) string {
	const named = 3
	m, c := t.model, at.C
	var rows []int
	for i := range c {
		if t.Violation(at, i) > t.tol {
			rows = append(rows, i)
		}
	}
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(m.Violation(b, c[b]), m.Violation(a, c[a])) })
	var parts []string
	for _, i := range rows[:min(named, len(rows))] {
		parts = append(parts, fmt.Sprintf("%s by %.3g", m.RowName(i), m.Violation(i, c[i])))
	}
	if len(rows) > named {
		parts = append(parts, fmt.Sprintf("and %d more", len(rows)-named))
	}
	return "violated: " + strings.Join(parts, ", ")
}
