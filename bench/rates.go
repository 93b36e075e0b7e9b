package bench

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/sqppen/sqppen/internal/verify/rate"
)

// term is a word of the paper or of the diagnostics, for a reader who has met neither.
type term struct{ Name, Meaning string }

func rateTerms() []term {
	return []term{
		{"finite", "One step lands on the solution, as it does on a quadratic program."},
		{"quadratic", "Each step about doubles the number of correct digits."},
		{"superlinear", "Each step gains more digits than the one before, but does not double them."},
		{"linear", "Each step gains about the same number of digits, or fewer."},
		{"too few", "The run took fewer than three steps, which show no rate."},
		{"LICQ", "The gradients of the constraints that bind at the solution are linearly independent."},
		{"(29)", "The strong second-order condition: at the solution, the Lagrangian curves upwards along every direction that keeps the equalities and the inequalities with nonzero multipliers."},
		{"(30)", "Sufficient curvature: along those constraints, a step's model has more than about half the true curvature, so the full step is taken. A positive margin means that it holds."},
		{"Theorem 1.1's measure", "The error of the Hessian model along a step, within those constraints. The rate is superlinear when it tends to zero."},
		{"ρ, α, r", "The step length, the penalty on the displacement, and the penalty on the violation."},
	}
}

func diagnosed(r *row) bool { return r.diagnosis != nil }

// testsTheory says that the run meets LICQ and (29), and has a class.
func testsTheory(r *row) bool {
	return diagnosed(r) && r.diagnosis.MeetsHypotheses() && r.diagnosis.Class != rate.TooFew
}

func asPredicted(r *row) bool { return r.diagnosis.Class.AtLeast(r.diagnosis.Predicted()) }

func (r *results) rateTables() (classes, theory table) {
	order := []rate.Class{rate.Finite, rate.Quadratic, rate.Superlinear, rate.Linear, rate.TooFew}
	classes = table{
		file: "rate-classes", Title: "Rate classes", Note: "Of the solved runs. Those not diagnosed are too large, or have the cause as their message in results.csv.",
		Header: []string{"solver", "finite", "quadratic", "superlinear", "linear", "too few", "not diagnosed"},
	}
	theory = table{
		file: "rates-against-theory", Title: "Rates against the theory",
		Note:   "Of the runs that meet LICQ and (29) and have enough iterations to tell. Exact Hessians should be quadratic or finite (Theorem 4.2), and the others superlinear or better if Theorem 1.1's measure vanishes. The theorems are about Algorithm 3.",
		Header: []string{"solver", "meet LICQ and (29)", "classifiable", "as predicted", "share", "prediction"},
	}
	for s, solver := range r.solvers {
		rows := r.of(s, diagnosed)
		if len(rows) == 0 {
			continue
		}
		cells := []string{solver.Name}
		for _, class := range order {
			cells = append(cells, strconv.Itoa(count(rows, func(run *row) bool { return run.diagnosis.Class == class })))
		}
		classes.add(append(cells, strconv.Itoa(len(r.of(s, isSolved))-len(rows)))...)
		tests := r.of(s, testsTheory)
		right := count(tests, asPredicted)
		theory.add(solver.Name, strconv.Itoa(count(rows, func(run *row) bool { return run.diagnosis.MeetsHypotheses() })),
			strconv.Itoa(len(tests)), strconv.Itoa(right), share(right, len(tests)), string(rows[0].diagnosis.Predicted()))
	}
	return classes, theory
}

func (r *results) slowTable() table {
	t := table{
		file: "slower-than-predicted", names: []int{1}, Title: "Slower than predicted",
		Note:   "Runs that meet LICQ and (29), with the measures that should explain them. A dash means never, or not measured.",
		Header: []string{"solver", "problem", "class", "order", "last errors", "ρ = 1 from", "last α", "last measure", "last margin"},
	}
	last := func(v []float64) string {
		if len(v) == 0 {
			return unknown
		}
		return figure("%.2g", v[len(v)-1])
	}
	for s := range r.solvers {
		for _, run := range r.of(s, func(run *row) bool { return testsTheory(run) && !asPredicted(run) }) {
			d, from := run.diagnosis, unknown
			var errors []string
			for _, e := range d.Errors[max(0, len(d.Errors)-5):] {
				errors = append(errors, fmt.Sprintf("%.1e", e))
			}
			if d.UnitStepFrom > 0 {
				from = strconv.Itoa(d.UnitStepFrom)
			}
			t.add(run.solver, run.problem, string(d.Class), figure("%.2f", float64(d.Order)), strings.Join(errors, " "),
				from, figure("%.2g", float64(d.FinalAlpha)), last(d.Measures), last(d.Margins))
		}
	}
	return t
}
