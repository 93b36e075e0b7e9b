package cli

import (
	"encoding/json"
	"io"
	"time"

	"github.com/sqppen/sqppen/internal/cli/internal/inquiry"
	"github.com/sqppen/sqppen/internal/solvelog"
	"github.com/sqppen/sqppen/internal/trace"
	"github.com/sqppen/sqppen/solver"
)

// A Report is what -json prints; docs/options.md describes its fields. A
// number that is not finite is null.
type Report struct {
	Version   string          `json:"version"`
	Model     string          `json:"model"`
	Status    string          `json:"status"`
	Code      int             `json:"code"`
	Message   string          `json:"message"`
	Warnings  []string        `json:"warnings"`
	Notes     []string        `json:"notes"`
	Feasible  bool            `json:"feasible"`
	Objective trace.Float     `json:"objective"`
	Residuals reportResiduals `json:"residuals"`
	// Absolute holds the same residuals, not relative to anything.
	Absolute     reportResiduals `json:"absolute_residuals"`
	Counts       reportCounts    `json:"counts"`
	SolveSeconds float64         `json:"solve_seconds"`
	VarNames     []string        `json:"var_names"`
	X            trace.Vector    `json:"x"`
	Z            trace.Vector    `json:"z"`
	RowNames     []string        `json:"row_names"`
	Constraints  trace.Vector    `json:"constraints"`
	Y            trace.Vector    `json:"y"`
	inquiry.Report
}

// reportResiduals is [solver.Residuals] with its names in JSON.
type reportResiduals struct {
	Feasibility     trace.Float `json:"feasibility"`
	Stationarity    trace.Float `json:"stationarity"`
	Complementarity trace.Float `json:"complementarity"`
}

func residualsOf(r solver.Residuals) reportResiduals {
	return reportResiduals{trace.Float(r.Feasibility), trace.Float(r.Stationarity), trace.Float(r.Complementarity)}
}

// reportCounts is [solver.Counts] with its names in JSON.
type reportCounts struct {
	Iterations     int `json:"iterations"`
	NullSteps      int `json:"null_steps"`
	Corrections    int `json:"corrections"`
	QPSolves       int `json:"qp_solves"`
	Factorizations int `json:"factorisations"`
	Evaluations    int `json:"evaluations"`
	Gradients      int `json:"gradients"`
	Hessians       int `json:"hessians"`
	BarrierPasses  int `json:"barrier_passes"`
}

// writeJSON prints the report on one line.
func writeJSON(w io.Writer, m *model, r *solver.Result, code int, elapsed time.Duration, answers inquiry.Report) error {
	c := r.Counts
	report := Report{
		Version: Version, Model: m.name,
		Status: r.Status.String(), Code: code, Message: r.Message,
		Warnings: append([]string{}, m.warnings...), Notes: append([]string{}, m.notes...),
		Feasible: r.Feasible, Objective: trace.Float(r.Objective),
		Residuals: residualsOf(r.Residuals), Absolute: residualsOf(r.Absolute),
		Counts: reportCounts{
			c.Iterations, c.NullSteps, c.Corrections, c.QPSolves, c.Factorizations, c.Evaluations, c.Gradients, c.Hessians, c.BarrierPasses,
		},
		Report:       answers,
		SolveSeconds: elapsed.Seconds(),
		VarNames:     solvelog.VarNames(m.problem), X: r.X, Z: r.Z,
		RowNames: solvelog.RowNames(m.problem), Constraints: r.Constraints, Y: r.Y,
	}
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(report)
}
