package inquiry

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/conflict"
)

// Conflict is the answer to iisfind. Error says why there is no set.
type Conflict struct {
	Error  string   `json:"error,omitempty"`
	Local  bool     `json:"local"`
	Rows   []Member `json:"rows"`
	Bounds []Member `json:"bounds"`
}

// Member is a row or a variable of a conflict. Side is low, fix or upp.
type Member struct {
	Index int    `json:"index"`
	Name  string `json:"name"`
	Side  string `json:"side"`
}

// The values of the suffix iis, as AMPL's solvers number them.
const iisLow, iisFix, iisUpp, iisMem = 1, 2, 3, 4

func iisTable() []string {
	return []string{
		"non\tnot in the conflict", "low\tits lower bound conflicts", "fix\tits fixed value conflicts",
		"upp\tits upper bound conflicts", "mem\tthe row conflicts",
	}
}

// side is the bound of a member in the suffix, in the JSON and in a formula.
func side(a solver.Activity) (value float64, label, relation string) {
	switch a {
	case solver.AtLower:
		return iisLow, "low", ">="
	case solver.AtUpper:
		return iisUpp, "upp", "<="
	}
	return iisFix, "fix", "="
}

func (q *Inquiry) conflict(ctx context.Context, r *solver.Result) {
	p, report := q.Problem, &Conflict{Rows: []Member{}, Bounds: []Member{}}
	q.Report.Conflict = report
	set, err := conflict.Explain(ctx, p, r)
	if err != nil {
		if report.Error = reason(err); ctx.Err() != nil || !errors.Is(err, conflict.ErrNotFound) {
			report.Error = conflict.ErrNotFound.Error() + ": " + report.Error
		}
		say(r, report.Error)
		return
	}
	report.Local = set.Local
	onVars, onRows := make([]float64, len(q.vars)), make([]float64, len(q.rows))
	for _, m := range set.Bounds {
		value, label, _ := side(m.Side)
		onVars[m.Index], report.Bounds = value, append(report.Bounds, Member{m.Index, q.vars[m.Index], label})
	}
	for _, m := range set.Rows {
		_, label, _ := side(m.Side)
		onRows[m.Index], report.Rows = iisMem, append(report.Rows, Member{m.Index, q.rows[m.Index], label})
	}
	q.Suffixes = append(q.Suffixes,
		nlfile.OutputSuffix{Name: "iis", Kind: nlfile.VarSuffix, Values: onVars, Integer: true, Table: iisTable()},
		nlfile.OutputSuffix{Name: "iis", Kind: nlfile.RowSuffix, Values: onRows, Integer: true, Table: iisTable()})

	var parts []string
	if n := len(set.Rows); n > 0 {
		parts = append(parts, fmt.Sprintf("%s (%s)", several(n, "row", "rows"), abridge(n, func(i int) string { return report.Rows[i].Name })))
	}
	if n := len(set.Bounds); n > 0 {
		parts = append(parts, fmt.Sprintf("%s (%s)", several(n, "bound", "bounds"), abridge(n, func(i int) string { return q.bound(set.Bounds[i]) })))
	}
	if set.Local {
		say(r, "local conflict, which may not hold far from here: "+strings.Join(parts, " and "))
		return
	}
	say(r, "irreducible conflict: "+strings.Join(parts, " and "))
}

// bound writes a variable's bound as a formula.
func (q *Inquiry) bound(m conflict.Member) string {
	_, _, relation := side(m.Side)
	name, p := q.vars[m.Index], q.Problem
	switch {
	case m.Side == solver.AtUpper:
		return fmt.Sprintf("%s %s %g", name, relation, p.Upper[m.Index])
	case m.Side == solver.Fixed && p.Lower[m.Index] != p.Upper[m.Index]:
		return fmt.Sprintf("%g <= %s <= %g", p.Lower[m.Index], name, p.Upper[m.Index])
	}
	return fmt.Sprintf("%s %s %g", name, relation, p.Lower[m.Index])
}
