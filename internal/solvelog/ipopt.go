package solvelog

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/solver"
)

// negligibleAlpha is a penalty that changes a step by less than the default tolerance. Readers of
// Ipopt's log take any number under lg(rg) to mean that the step was not Newton's.
const negligibleAlpha = 1e-8

// isSquare says that the equations leave no freedom, so that α has no effect on a step that meets them.
func isSquare(p *solver.Problem) bool {
	freedom := len(p.X0)
	for _, bounds := range [][2][]float64{{p.Lower, p.Upper}, {p.RowLower, p.RowUpper}} {
		for i := range min(len(bounds[0]), len(bounds[1])) {
			if bounds[0][i] == bounds[1][i] {
				freedom--
			}
		}
	}
	return freedom <= 0
}

// IsStart says whether x is the problem's start, moved into its bounds.
func IsStart(p *solver.Problem, x []float64) bool {
	for j, v := range p.X0 {
		if len(p.Upper) > 0 {
			v = min(v, p.Upper[j])
		}
		if len(p.Lower) > 0 {
			v = max(v, p.Lower[j])
		}
		if x[j] != v {
			return false
		}
	}
	return true
}

// ipoptIterations is the count for the summary. Where the solver only moved the start onto its linear
// rows, it adds a line for that move: Ipopt takes an iteration there, and its clients divide by the count.
func (l *Log) ipoptIterations(p *solver.Problem, r *solver.Result) int {
	if r.Counts.Iterations > 0 || r.Status != solver.Solved || IsStart(p, r.X) {
		return r.Counts.Iterations
	}
	move := solver.Iteration{Counts: r.Counts, Objective: r.Objective, Residuals: r.Residuals, Rho: 1}
	move.D = floats.SubTo(make([]float64, len(r.X)), r.X, p.X0)
	move.Counts.Iterations, move.StepNorm = 1, floats.Norm(move.D, 2)
	l.Iteration(&move)
	return 1
}

// ipoptIteration prints a line of the table in Ipopt's columns. Null steps have
// none, because readers expect a line for the start and one for each iteration.
func (l *Log) ipoptIteration(it *solver.Iteration) {
	const columns = "%4s %14s %8s %8s %6s %8s %6s %8s %8s %3s\n"
	if it.Null {
		return
	}
	if l.lines%headingEvery == 0 {
		l.Print(fmt.Sprintf("\n"+columns, "iter", "objective", "inf_pr", "inf_du", "lg(mu)", "||d||", "lg(rg)", "alpha_du", "alpha_pr", "ls"))
	}
	l.lines++
	short := func(v float64) string { return strconv.FormatFloat(v, 'e', 2, 64) }
	exponent := func(v float64) string {
		if v <= 0 {
			return "-"
		}
		return strconv.FormatFloat(math.Log10(v), 'f', 1, 64)
	}
	var norm, alpha, rho float64
	var trials int
	if it.D != nil {
		norm, rho, trials = it.StepNorm, it.Rho, it.Counts.Evaluations-l.evaluations
		if it.Alpha > negligibleAlpha && (!l.square || it.Elastic) {
			alpha = it.Alpha
		}
	}
	l.evaluations = it.Counts.Evaluations
	res := it.Residuals
	l.Print(fmt.Sprintf(columns, strconv.Itoa(it.Counts.Iterations), strconv.FormatFloat(it.Objective, 'e', 7, 64),
		short(res.Feasibility), short(res.Stationarity), exponent(res.Complementarity),
		short(norm), exponent(alpha), short(rho), short(rho), strconv.Itoa(trials)))
}

// writeIpoptSummary has the labels that Pyomo and IDAES look for. Its first line
// of text must be the second after the table.
func writeIpoptSummary(b *strings.Builder, s *keyword.Settings, r *solver.Result, iterations int, elapsed time.Duration) {
	c, relative, absolute := r.Counts, r.Residuals, r.Absolute
	fmt.Fprintf(b, "\nNumber of Iterations....: %d\n\n%25s %24s %24s\n", iterations, "", "(relative)", "(unscaled)")
	line := func(label string, relative, absolute float64) {
		fmt.Fprintf(b, "%s%s: %24.16e %24.16e\n", label, strings.Repeat(".", 24-len(label)), relative, absolute)
	}
	worst := func(r solver.Residuals) float64 { return max(r.Feasibility, r.Stationarity, r.Complementarity) }
	line("Objective", r.Objective, r.Objective)
	line("Dual infeasibility", relative.Stationarity, absolute.Stationarity)
	line("Constraint violation", relative.Feasibility, absolute.Feasibility)
	line("Complementarity", relative.Complementarity, absolute.Complementarity)
	line("Overall NLP error", worst(relative), worst(absolute))
	fmt.Fprintf(b, `
Number of objective function evaluations = %d
Number of objective gradient evaluations = %d
Number of Lagrangian Hessian evaluations = %d
Total seconds in sqppen                  = %.3f

EXIT: %s.
`, c.Evaluations, c.Gradients, c.Hessians, elapsed.Seconds(), ipopt.Phrase(s, r))
}
