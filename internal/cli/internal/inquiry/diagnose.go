package inquiry

import (
	"context"
	"fmt"
	"strings"

	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/diagnose"
)

// Diagnosis is the answer to diagnose: a [diagnose.Report] with names.
type Diagnosis struct {
	Error           string   `json:"error,omitempty"`
	Equations       int      `json:"equations,omitempty"`
	FreeVars        int      `json:"free_variables,omitempty"`
	Dependent       Part     `json:"dependent"`
	Redundant       int      `json:"redundant"`
	Undetermined    []string `json:"undetermined"`
	RowScales       []Scale  `json:"poorly_scaled_rows"`
	VarScales       []Scale  `json:"poorly_scaled_variables"`
	Overdetermined  *Part    `json:"overdetermined,omitempty"`
	Underdetermined *Part    `json:"underdetermined,omitempty"`
}

// Part names some rows and variables.
type Part struct {
	Rows []string `json:"rows"`
	Vars []string `json:"variables"`
}

// Scale is the largest derivative of a row or along a variable.
type Scale struct {
	Name string  `json:"name"`
	Size float64 `json:"size"`
}

// The findings that the suffix diagnosis sums.
const (
	isDependent = 1 << iota
	isUndetermined
	isPoorlyScaled
	isOverdetermined
	isUnderdetermined
)

// A marker names variables or rows, and marks them in the suffix.
type marker struct {
	names []string
	marks []float64
}

func (m marker) mark(finding int, indices ...int) []string {
	names := []string{}
	for _, i := range indices {
		names, m.marks[i] = append(names, m.names[i]), m.marks[i]+float64(finding)
	}
	return names
}

func (m marker) scales(poor []diagnose.Scale) []Scale {
	scales := []Scale{}
	for _, s := range poor {
		scales = append(scales, Scale{m.mark(isPoorlyScaled, s.Index)[0], s.Size})
	}
	return scales
}

func (q *Inquiry) diagnose(ctx context.Context, r *solver.Result) {
	found, err := diagnose.Examine(ctx, q.Problem, r)
	if err != nil {
		found = &diagnose.Report{Unexamined: err}
	}
	vars, rows := marker{q.vars, make([]float64, len(q.vars))}, marker{q.rows, make([]float64, len(q.rows))}
	part := func(finding int, p diagnose.Part) *Part {
		return &Part{rows.mark(finding, p.Rows...), vars.mark(finding, p.Vars...)}
	}
	d := &Diagnosis{
		Equations: found.Equations, FreeVars: found.FreeVars,
		Dependent: *part(isDependent, found.Dependent), Redundant: found.Redundant,
		Undetermined: vars.mark(isUndetermined, found.Undetermined...),
		RowScales:    rows.scales(found.RowScales), VarScales: vars.scales(found.VarScales),
	}
	if found.System {
		d.Overdetermined, d.Underdetermined = part(isOverdetermined, found.Overdetermined), part(isUnderdetermined, found.Underdetermined)
	}
	if found.Unexamined != nil {
		d.Error = reason(found.Unexamined)
	}
	q.Report.Diagnosis = d
	q.Suffixes = append(q.Suffixes,
		nlfile.OutputSuffix{Name: "diagnosis", Kind: nlfile.VarSuffix, Values: vars.marks, Integer: true},
		nlfile.OutputSuffix{Name: "diagnosis", Kind: nlfile.RowSuffix, Values: rows.marks, Integer: true})
	q.findings.WriteString("\nDiagnosis\n" + d.text())
}

func (d *Diagnosis) text() string {
	var b strings.Builder
	list := func(title string, names []string) {
		if len(names) > 0 {
			fmt.Fprintf(&b, "  %s (%d): %s\n", title, len(names), abridge(len(names), func(i int) string { return names[i] }))
		}
	}
	sized := func(scales []Scale) (names []string) {
		for _, s := range scales {
			names = append(names, fmt.Sprintf("%s %.1e", s.Name, s.Size))
		}
		return names
	}
	if d.Equations > d.FreeVars {
		fmt.Fprintf(&b, "  more equations than variables: %s in %s\n",
			several(d.Equations, "equation", "equations"), several(d.FreeVars, "free variable", "free variables"))
	}
	if d.Overdetermined != nil {
		list("overdetermined equations", d.Overdetermined.Rows)
		list("overdetermined variables", d.Overdetermined.Vars)
		list("underdetermined equations", d.Underdetermined.Rows)
		list("underdetermined variables", d.Underdetermined.Vars)
	}
	list(fmt.Sprintf("dependent active rows, %d too many", d.Redundant), d.Dependent.Rows)
	list("bounds that they depend on", d.Dependent.Vars)
	list("variables that nothing determines", d.Undetermined)
	list("poorly scaled rows, by largest derivative", sized(d.RowScales))
	list("poorly scaled variables, by largest derivative", sized(d.VarScales))
	switch {
	case d.Error != "":
		b.WriteString("  the point was not fully examined: " + d.Error + "\n")
	case b.Len() == 0:
		b.WriteString("  no dependent rows, undetermined variables or poor scaling\n")
	}
	return b.String()
}
