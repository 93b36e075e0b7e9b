package bench

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/internal/trace"
	"github.com/sqppen/sqppen/internal/verify/rate"
)

// ReportConfig describes a report.
type ReportConfig struct {
	// Dirs are folders that [Run] made: shards of one sweep, or sweeps of different solvers.
	Dirs []string
	// Out receives the page and the plots. Empty means the first of Dirs.
	Out string
	// Solvers is a regular expression for the whole names of the solvers to keep. Empty keeps all.
	Solvers string
	// Baseline names the solver that ratios refer to. Empty means the first that
	// is not sqppen, or else sqppen in its default configuration, or else the first.
	Baseline string
	// Select, unless it is nil, keeps problems by name, size and objective. Start from that of [DefaultConfig].
	Select *Selection
	// The profiles show ratios up to MaxRatio, and shares from MinShare. A MaxRatio of 0 means past the worst ratio, but at most 1024.
	MaxRatio, MinShare float64
	// Errors is a regular expression for the whole names of the problems whose error is drawn
	// against the iteration. Empty means three that meet the theory's hypotheses.
	Errors string
	// MaxIteration ends those plots. With 0 they show all but a run that is far longer than the others.
	MaxIteration int
}

func (c *ReportConfig) validate() error {
	switch {
	case c.MaxRatio != 0 && !(c.MaxRatio >= 1.001 && c.MaxRatio <= math.MaxFloat64):
		return fmt.Errorf("-max-ratio is %v; it must be finite, and at least 1.001", c.MaxRatio)
	case !(c.MinShare >= 0 && c.MinShare <= 0.999):
		return fmt.Errorf("-min-share is %v; it must be from 0 to 0.999", c.MinShare)
	case c.MaxIteration < 0:
		return fmt.Errorf("-max-iteration is %d; it must not be negative", c.MaxIteration)
	}
	return nil
}

const reportFile = "report.html"

var (
	//go:embed page/page.html
	pageTemplate string
	//go:embed page/page.css
	pageStyle string
	//go:embed page/page.js
	pageScript string
)

// page is what the template shows.
type page struct {
	Style  template.CSS
	Script template.JS
	Notes  []string
	// Selection describes the filters on problems, and IterationRemark goes with the table of problems.
	Selection, IterationRemark string
	// Solvers, Outcomes, Costs and Rates are printed too; Lists are long, and start folded.
	Solvers                              table
	Outcomes, Costs, Rates, Lists, Setup []table
	// Terms explain the words of Rates.
	Terms []term
	Data  pageData
	// exported holds every table, with those that are empty or too long to print.
	exported []table
}

// pageData is what the page's script draws.
type pageData struct {
	Solvers  []pageSolver  `json:"solvers"`
	Profiles []chart       `json:"profiles"`
	Errors   []chart       `json:"errors"`
	Problems []pageProblem `json:"problems"`
}

type pageSolver struct {
	Name string `json:"name"`
	style
}

type pageProblem struct {
	Name string      `json:"name"`
	Vars trace.Float `json:"vars"`
	Rows trace.Float `json:"rows"`
	Runs []pageRun   `json:"runs"`
}

type pageRun struct {
	Verdict        verdict         `json:"verdict"`
	Message        string          `json:"message,omitempty"`
	Objective      trace.Float     `json:"objective"`
	Error          trace.Float     `json:"error"`
	Iterations     trace.Float     `json:"iterations"`
	Evaluations    trace.Float     `json:"evaluations"`
	Factorisations trace.Float     `json:"factorisations"`
	Time           trace.Float     `json:"time"`
	Memory         trace.Float     `json:"memory"`
	Rate           *rate.Diagnosis `json:"rate,omitempty"`
}

// Report prints summary tables on out. It writes report.html, each table as CSV
// and LaTeX, and the profiles and the plots of errors as SVG and PDF.
func Report(c ReportConfig, out io.Writer) error {
	if err := c.validate(); err != nil {
		return err
	}
	r, err := loadResults(c.Dirs, c.Solvers, c.Select)
	if err != nil {
		return err
	}
	baseline := r.defaultBaseline()
	if c.Baseline != "" {
		baseline = r.solverIndex(c.Baseline)
	}
	if baseline < 0 {
		return fmt.Errorf("the baseline %q is not among the solvers", c.Baseline)
	}
	p, dir := r.page(baseline), cmp.Or(c.Out, c.Dirs[0])
	if err := p.addCharts(r, &c); err != nil {
		return err
	}
	saveErr := p.save(dir, r.solvers) // first, since out may be a pipe that closes
	if _, err := io.WriteString(out, p.summary()); err != nil {
		return err
	}
	if saveErr != nil {
		return fmt.Errorf("%w; -o DIR writes the report elsewhere", saveErr)
	}
	_, err = fmt.Fprintf(out, "Wrote %s, with the plots as SVG and PDF beside it, and the tables as CSV and LaTeX in %s.\n",
		filepath.Join(dir, reportFile), filepath.Join(dir, tablesFolder))
	return err
}

func (p *page) addCharts(r *results, c *ReportConfig) (err error) {
	for _, m := range metrics() {
		profile := r.profile(m)
		drawn := profile.chart(c.MaxRatio, c.MinShare)
		drawn.Remark = r.remarkOn(m)
		p.Data.Profiles = append(p.Data.Profiles, drawn)
	}
	var note string
	if p.Data.Errors, note, err = r.errorCharts(c.Errors, c.MaxIteration); note != "" {
		p.Notes = append(p.Notes, note)
	}
	return err
}

func (r *results) page(baseline int) *page {
	p := &page{
		Style: template.CSS(pageStyle), Script: template.JS(pageScript),
		Notes: r.notes(), Selection: r.selection, IterationRemark: iterationRemark,
	}
	export := func(scope string, tables ...table) []table {
		for _, t := range tables {
			t.scope = scope
			p.exported = append(p.exported, t)
		}
		return slices.DeleteFunc(tables, func(t table) bool { return len(t.Rows) == 0 })
	}
	classes, theory := r.rateTables()
	p.Solvers, p.Setup = export("", r.methodTable(baseline))[0], export("", r.setupTables()...)
	p.Outcomes, p.Rates = export(r.selection, r.outcomeTables()...), export(r.selection, classes, theory)
	p.Costs = export(r.selection, r.meanTable(), r.baselineTable(baseline), r.chargedTimeTable())
	p.Lists = export(r.selection, r.slowTable(), r.objectiveTable())
	export(r.selection, r.problemTables()...)
	if len(p.Rates) > 0 {
		p.Terms = rateTerms()
	}
	for s, solver := range r.solvers {
		p.Data.Solvers = append(p.Data.Solvers, pageSolver{solver.Name, styleOf(s)})
	}
	for _, rows := range r.rows {
		problem := pageProblem{Name: rows[0].problem, Vars: trace.Float(rows[0].vars), Rows: trace.Float(rows[0].rows)}
		for _, run := range rows {
			problem.Runs = append(problem.Runs, newPageRun(run))
		}
		p.Data.Problems = append(p.Data.Problems, problem)
	}
	return p
}

func newPageRun(r *row) pageRun {
	run := pageRun{
		Verdict: r.verdict, Objective: trace.Float(r.objective), Error: trace.Float(max(r.feasibility, r.optimality)),
		Iterations: trace.Float(r.iterations), Evaluations: trace.Float(r.evaluations), Factorisations: trace.Float(r.factorisations),
		Time: trace.Float(r.seconds), Memory: trace.Float(r.peakMiB), Rate: r.diagnosis,
	}
	if !isSolved(r) {
		run.Message = r.message
	}
	return run
}

func (p *page) summary() string {
	var b strings.Builder
	if p.Selection != "" {
		b.WriteString(p.Selection + "\n\n")
	}
	for _, t := range slices.Concat([]table{p.Solvers}, p.Outcomes, p.Costs, p.Rates) {
		fmt.Fprintf(&b, "%s. %s\n\n%s\n", printable(t.Title), t.Note, t.String())
	}
	for _, t := range p.Terms {
		fmt.Fprintf(&b, "- %s: %s\n", t.Name, t.Meaning)
	}
	if len(p.Terms) > 0 {
		b.WriteString("\n")
	}
	for _, note := range p.Notes {
		b.WriteString(note + "\n")
	}
	return b.String()
}

func (p *page) save(dir string, solvers []*program) error {
	if err := os.MkdirAll(filepath.Join(dir, tablesFolder), 0o777); err != nil {
		return err
	}
	for _, c := range slices.Concat(p.Data.Profiles, p.Data.Errors) {
		if err := c.save(dir, solvers); err != nil {
			return err
		}
	}
	for _, t := range p.exported {
		if err := t.save(filepath.Join(dir, tablesFolder)); err != nil {
			return err
		}
	}
	var lists strings.Builder
	for _, t := range p.Lists {
		fmt.Fprintf(&lists, "## %s\n\n%s\n\n%s\n", t.Title, t.Note, t.String())
	}
	if err := writeFile(filepath.Join(dir, "lists.txt"), lists.String()); err != nil {
		return err
	}
	layout, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	return createFile(filepath.Join(dir, reportFile), func(out io.Writer) error { return layout.Execute(out, p) })
}
