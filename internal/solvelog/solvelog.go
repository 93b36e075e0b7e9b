// Package solvelog prints a solve for a person, in sqppen's layout or in Ipopt's.
package solvelog

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/version"
	"github.com/sqppen/sqppen/solver"
)

const (
	// headingEvery repeats the table's heading once in a tall terminal.
	headingEvery = 40
	// maxShownUnasked is the most variables printed without wantsol: half a screen.
	maxShownUnasked = 20
)

// A Log prints a solve for a person.
//
// Pyomo's Ipopt driver also reads it. It takes every line that starts with a
// digit for an iteration with ten numeric columns, of which the first and the
// last are integers, and expects one more of them than "Number of Iterations".
type Log struct {
	// Out receives the log. It may be nil.
	Out      io.Writer
	Settings *keyword.Settings
	// Level is a value of outlev.
	Level int
	// AsIpopt selects Ipopt's layout for the table and the summary.
	AsIpopt bool
	// Answers are those to further questions. They are printed at any Level.
	Answers string
	// Err is the first failure to print. Nothing is printed after it.
	Err error

	// lines and evaluations are those of the table so far.
	lines, evaluations int
	// square is [isSquare] of the preamble's problem.
	square bool
}

// New returns the log that the settings ask for, on out.
func New(out io.Writer, s *keyword.Settings) *Log {
	if s.Silent {
		return &Log{Settings: s}
	}
	return &Log{Out: out, Settings: s, Level: s.OutLev, AsIpopt: s.AsIpopt}
}

// OpenFile returns the log of output_file, which goes nowhere if no file is named.
// finish closes it, and reports any failure to write.
func OpenFile(s *keyword.Settings) (l *Log, finish func() error, err error) {
	wanted := s.OutputFile
	if wanted.Path == "" {
		return &Log{Settings: s}, func() error { return nil }, nil
	}
	mode := os.O_TRUNC
	if wanted.Append {
		mode = os.O_APPEND
	}
	f, err := os.OpenFile(wanted.Path, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	if err != nil {
		return nil, nil, fmt.Errorf("output_file: %w", err)
	}
	l = &Log{Out: f, Settings: s, Level: wanted.OutLev, AsIpopt: true}
	return l, func() error {
		if err := errors.Join(l.Err, f.Close()); err != nil {
			return fmt.Errorf("output_file: %w", err)
		}
		return nil
	}, nil
}

// Print adds text, at any Level.
func (l *Log) Print(text string) {
	if l.Out != nil && l.Err == nil && text != "" {
		_, l.Err = io.WriteString(l.Out, text)
	}
}

// Preamble prints what comes before the solve of the problem with this name.
func (l *Log) Preamble(name string, p *solver.Problem, notes []string, echo bool) {
	var b strings.Builder
	s := l.Settings
	l.square = l.AsIpopt && isSquare(p)
	if l.Level >= keyword.OutSummary {
		sense := "minimise"
		switch {
		case p.Objective == nil:
			sense = "find a feasible point"
		case p.Maximize:
			sense = "maximise"
		}
		fmt.Fprintf(&b, "%s on %s: %s; %s, %s\n", version.Banner, name, sense,
			Count(len(p.X0), "variable"), Count(max(len(p.RowLower), len(p.RowUpper)), "constraint"))
		if echo && len(s.Assignments) > 0 {
			fmt.Fprintf(&b, "options: %s\n", strings.Join(s.Assignments, " "))
		}
		for _, note := range notes {
			b.WriteString("note: " + note + "\n")
		}
	}
	l.Print(b.String())
}

// Count writes a number with its noun, whose plural ends in s.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// Iteration prints one line of the table. It serves as [solver.Options.Callback].
func (l *Log) Iteration(it *solver.Iteration) {
	const columns = "%4s %15s %9s %9s %8s %8s %8s %8s %8s %5s %s"
	if l.Level < keyword.OutTable {
		return
	} else if l.AsIpopt {
		l.ipoptIteration(it)
		return
	}
	var text string
	if l.lines%headingEvery == 0 {
		text = fmt.Sprintf("\n"+columns+"\n",
			"iter", "objective", "violation", "station.", "compl.", "|d|", "rho", "alpha", "r", "evals", "step")
	}
	l.lines++
	number := strconv.Itoa(it.Counts.Iterations)
	if it.Null {
		number = "-"
	}
	short := func(v float64) string { return strconv.FormatFloat(v, 'e', 1, 64) }
	ofStep := func(v float64) string {
		switch {
		case it.D == nil:
			return "-"
		case v == 0 || v == 1:
			return strconv.Itoa(int(v))
		}
		return short(v)
	}
	line := fmt.Sprintf(columns, number, strconv.FormatFloat(it.Objective, 'e', 8, 64),
		short(it.Residuals.Feasibility), short(it.Residuals.Stationarity), short(it.Residuals.Complementarity),
		ofStep(it.StepNorm), ofStep(it.Rho), ofStep(it.Alpha), ofStep(it.R), strconv.Itoa(it.Counts.Evaluations), stepKind(it))
	l.Print(text + strings.TrimRight(line, " ") + "\n")
}

func stepKind(it *solver.Iteration) string {
	var kinds []string
	for _, k := range []struct {
		is   bool
		name string
	}{{it.Null, "null"}, {it.Interior, "interior"}, {it.Corrected, "corrected"}, {it.Elastic, "elastic"}, {it.Curvature, "curvature"}} {
		if k.is {
			kinds = append(kinds, k.name)
		}
	}
	if it.Interior {
		kinds = append(kinds, "tau="+strconv.FormatFloat(it.Tau, 'e', 1, 64))
	}
	return strings.Join(kinds, " ")
}

// Result prints what comes after the solve. onlyOutput says that the point goes nowhere else.
func (l *Log) Result(p *solver.Problem, r *solver.Result, elapsed time.Duration, onlyOutput bool) {
	if l.Out == nil {
		return
	}
	var b strings.Builder
	want, summary := l.Settings.WantSol, l.Level >= keyword.OutSummary
	if summary && l.AsIpopt {
		writeIpoptSummary(&b, l.Settings, r, l.ipoptIterations(p, r), elapsed)
	} else if summary {
		writeSummary(&b, r, elapsed)
	}
	switch {
	case want&keyword.WantPrimals != 0 || summary && onlyOutput && len(r.X) <= maxShownUnasked:
		writeValues(&b, "variable", "reduced cost", VarNames(p), r.X, r.Z)
	case summary && onlyOutput:
		b.WriteString("\nTo see the point, add wantsol=2, -s or -json.\n")
	}
	if want&keyword.WantDuals != 0 {
		writeValues(&b, "constraint", "dual", RowNames(p), r.Constraints, r.Y)
	}
	b.WriteString(l.Answers)
	if want&keyword.WantNoMessage == 0 {
		if b.Len() > 0 {
			b.WriteString("\n")
		}
		b.WriteString(FinalMessage(r) + "\n")
	}
	l.Print(b.String())
}

func writeSummary(b *strings.Builder, r *solver.Result, elapsed time.Duration) {
	c, res := r.Counts, r.Residuals
	fmt.Fprintf(b, `
Objective:            %.15g
Residuals:            violation %.1e (absolute %.1e), stationarity %.1e, complementarity %.1e
Number of Iterations: %d (%d corrected), and %s
Barrier passes:       %d of %d
Subproblems:          %d, with %s
Evaluations:          %d of the functions, %d of gradients, %d of Hessians
Seconds in the solve: %.3f
`, r.Objective, res.Feasibility, r.Absolute.Feasibility, res.Stationarity, res.Complementarity,
		c.Iterations, c.Corrections, Count(c.NullSteps, "null step"), c.BarrierPasses, c.Iterations+c.NullSteps, c.QPSolves, Count(c.Factorizations, "factorisation"),
		c.Evaluations, c.Gradients, c.Hessians, elapsed.Seconds())
}

// writeValues prints a table of names, values and multipliers.
func writeValues(b *strings.Builder, kind, multiplier string, labels []string, values, multipliers []float64) {
	if len(values) == 0 {
		return
	}
	width := len(kind)
	for _, label := range labels {
		width = max(width, utf8.RuneCountInString(label))
	}
	fmt.Fprintf(b, "\n%-*s %20s %20s\n", width, kind, "value", multiplier)
	for i, v := range values {
		fmt.Fprintf(b, "%-*s %20.12g %20.12g\n", width, labels[i], v+0, multipliers[i]+0) // +0 drops the sign of -0
	}
}

// FinalMessage ends the log.
func FinalMessage(r *solver.Result) string {
	if r.Message == "" {
		return VerdictLine(r)
	}
	return "sqppen: " + OneLine(r.Message) + "\n" + VerdictLine(r)
}

// VerdictLine is read by scripts, so its form never varies, not even for a count of 1.
func VerdictLine(r *solver.Result) string {
	c := r.Counts
	return fmt.Sprintf("%s: %v; objective %.9g; %d iterations, %d null steps, %d evaluations, %d factorisations",
		version.Banner, r.Status, r.Objective, c.Iterations, c.NullSteps, c.Evaluations, c.Factorizations)
}

// OneLine joins the lines of a text with semicolons.
func OneLine(text string) string {
	return strings.NewReplacer("\r\n", "; ", "\n", "; ", "\r", "; ").Replace(strings.TrimSpace(text))
}
