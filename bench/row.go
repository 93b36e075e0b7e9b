package bench

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sqppen/sqppen/internal/verify/rate"
)

// verdict is the harness's opinion of a run.
type verdict string

const (
	solved      verdict = "solved"
	falseClaim  verdict = "false-claim"
	inexact     verdict = "inexact"
	infeasible  verdict = "infeasible"
	unbounded   verdict = "unbounded"
	limit       verdict = "limit"
	failed      verdict = "failed"
	timeout     verdict = "timeout"
	outOfMemory verdict = "memory"
	crash       verdict = "crash"
	refused     verdict = "refused"
	noAnswer    verdict = "no-answer"
	unreadable  verdict = "unreadable"
	badInput    verdict = "bad-input"
)

// A point is solved a hundred times above the usual stopping tolerance of 1e-8,
// since solvers scale their tests differently, and a claim is false a hundred times above that.
const solvedTolerance, falseTolerance = 1e-6, 1e-4

// judge combines a solver's AMPL result code with the larger of its point's errors.
func judge(code int, worstError float64) verdict {
	switch {
	case code < 0 || code >= 500:
		return failed
	case code >= 400:
		return limit
	case code >= 300:
		return unbounded
	case code >= 200:
		return infeasible
	case worstError <= solvedTolerance:
		return solved
	case code < 100 && !(worstError <= falseTolerance):
		return falseClaim
	}
	return inexact
}

// refuses says that a solver's words decline a problem for having more equations than variables, as Ipopt's do.
func refuses(words string) bool {
	return strings.Contains(strings.ToLower(words), "too few degrees of freedom")
}

// row is one line of results.csv. A number that is not known is NaN.
type row struct {
	solver, problem string
	verdict         verdict
	hasObjective    string // yes, no, or empty if unknown
	message         string

	code, objective, feasibility, optimality           float64
	iterations, nullSteps, evaluations, factorisations float64
	seconds, peakMiB, vars, rows                       float64

	// The main findings of the diagnosis, which rates.jsonl holds in full.
	rate                                     rate.Class
	order                                    float64
	licq, strictComplementarity, secondOrder rate.Answer
	diagnosis                                *rate.Diagnosis
}

// column binds a heading to a field of a row: to text, or to number with its format.
type column struct {
	name   string
	text   *string
	number *float64
	format string
}

func (r *row) columns() []column {
	text := func(name string, field *string) column { return column{name: name, text: field} }
	number := func(name string, field *float64, format string) column {
		return column{name: name, number: field, format: format}
	}
	return []column{
		text("solver", &r.solver), text("problem", &r.problem), text("verdict", (*string)(&r.verdict)),
		number("code", &r.code, "%.0f"), number("objective", &r.objective, "%v"),
		number("feasibility", &r.feasibility, "%.3g"), number("optimality", &r.optimality, "%.3g"),
		number("iterations", &r.iterations, "%.0f"), number("null_steps", &r.nullSteps, "%.0f"),
		number("evaluations", &r.evaluations, "%.0f"), number("factorisations", &r.factorisations, "%.0f"),
		number("seconds", &r.seconds, "%.4f"), number("peak_memory_mib", &r.peakMiB, "%.1f"),
		number("variables", &r.vars, "%.0f"), number("rows", &r.rows, "%.0f"), text("has_objective", &r.hasObjective),
		text("rate", (*string)(&r.rate)), number("order", &r.order, "%.2f"), text("licq", (*string)(&r.licq)),
		text("strict_complementarity", (*string)(&r.strictComplementarity)), text("second_order", (*string)(&r.secondOrder)),
		text("message", &r.message),
	}
}

func newRow(solver, problem string) *row {
	r := &row{solver: solver, problem: problem}
	for _, c := range r.columns() {
		if c.number != nil {
			*c.number = math.NaN()
		}
	}
	return r
}

func (r *row) setDiagnosis(d *rate.Diagnosis) {
	r.diagnosis, r.rate, r.order = d, d.Class, float64(d.Order)
	r.licq, r.strictComplementarity, r.secondOrder = d.LICQ, d.StrictComplementarity, d.SecondOrder
}

func csvHeader() []string {
	var names []string
	for _, c := range new(row).columns() {
		names = append(names, c.name)
	}
	return names
}

func (r *row) record() []string {
	var cells []string
	for _, c := range r.columns() {
		switch {
		case c.text != nil:
			cells = append(cells, guardFormula(*c.text))
		case math.IsNaN(*c.number):
			cells = append(cells, "")
		case math.IsInf(*c.number, 1):
			cells = append(cells, "inf") // a spreadsheet would take +Inf for a formula
		default:
			cells = append(cells, fmt.Sprintf(c.format, *c.number))
		}
	}
	return cells
}

// guardFormula puts an apostrophe before text that a spreadsheet would evaluate,
// and before a leading apostrophe, so that a reader can always remove one.
func guardFormula(text string) string {
	if strings.IndexAny(strings.TrimSpace(text), "=+-@'") == 0 {
		return "'" + text
	}
	return text
}

// parseRow reads cells by the names in header, and ignores columns it does not know.
func parseRow(header, cells []string, decimalComma bool) (*row, error) {
	if len(cells) < len(header) || strings.TrimSpace(strings.Join(cells[len(header):], "")) != "" {
		return nil, fmt.Errorf("the row has %d cells, and the header %d", len(cells), len(header))
	}
	r := newRow("", "")
	for _, c := range r.columns() {
		i := slices.Index(header, c.name)
		if i < 0 || strings.TrimSpace(cells[i]) == "" {
			continue
		}
		if c.text != nil {
			*c.text = strings.TrimPrefix(cells[i], "'")
			continue
		}
		number := strings.TrimSpace(cells[i])
		if decimalComma {
			number = strings.Replace(number, ",", ".", 1)
		}
		v, err := strconv.ParseFloat(number, 64)
		if err == nil && c.format == "%.0f" && v > math.Trunc(v) {
			return nil, fmt.Errorf("%s is %q, which is not a whole number; save it without a separator of thousands", c.name, cells[i])
		}
		if err != nil {
			return nil, fmt.Errorf("%s is %q, which is not a number", c.name, cells[i])
		}
		*c.number = v
	}
	if r.solver == "" || r.problem == "" || r.verdict == "" {
		return nil, fmt.Errorf("the solver, the problem or the verdict is missing")
	}
	r.verdict, r.hasObjective = verdict(strings.ToLower(strings.TrimSpace(string(r.verdict)))), strings.ToLower(strings.TrimSpace(r.hasObjective))
	return r, nil
}

// runKey identifies a row.
type runKey struct{ solver, problem string }

func (r *row) key() runKey { return runKey{r.solver, r.problem} }
