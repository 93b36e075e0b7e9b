package inquiry

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver/sensitivity"
)

// This file reads what is asked about sensitivity, from sIpopt's suffixes and from sens_shift.

const reducedSuffix, initialSuffix = "red_hessian", "sens_init_constr"

// A step is a change in some parameters.
type step []parameter

// A parameter is the bounds of a row or of a variable.
type parameter struct {
	name string
	// Either of row and variable may be −1. With both, the row holds the variable at its
	// value or, if measured, moves by as much as the variable is from that value.
	row, variable int
	measured      bool
	// value is the variable's new value or, if relative, a change.
	value    float64
	relative bool
}

func (q *Inquiry) readSensitivityRequest() (err error) {
	if q.asked.RunSens {
		if q.steps, err = q.suffixSteps(); err != nil && q.asked.IgnoreSuffixError {
			q.asked.RunSens, q.Warnings = false, []string{"run_sens ignored: " + err.Error()}
		} else if err != nil {
			return fmt.Errorf("run_sens: %w", err)
		}
	}
	if q.asked.Shift != "" {
		s, err := q.namedStep()
		if err != nil {
			return fmt.Errorf("sens_shift: %w", err)
		}
		q.steps = append(q.steps, s)
	}
	if q.asked.Sensitivity() && (q.Problem.Jacobian == nil && len(q.rows) > 0 || q.Problem.Gradient == nil && q.Problem.Objective != nil) {
		return errors.New("sensitivities need exact derivatives; leave out gradient_approximation and jacobian_approximation")
	}
	if !q.asked.ReducedHessian {
		return nil
	}
	numbers := q.suffix(nlfile.VarSuffix, reducedSuffix)
	if numbers == nil {
		numbers = slices.Repeat([]float64{1}, len(q.vars))
	}
	if q.reduced = numbered(numbers); len(q.reduced) == 0 || len(q.reduced) > sensitivity.MaxReduced {
		return fmt.Errorf("compute_red_hessian: it would have %d variables; number from 1 to %d of them in the suffix red_hessian",
			len(q.reduced), sensitivity.MaxReduced)
	}
	return nil
}

func (q *Inquiry) suffix(kind nlfile.SuffixKind, name string) []float64 {
	if q.Suffix == nil {
		return nil
	}
	return q.Suffix(kind, name)
}

// numbered lists the items that have a positive number, in the order of those numbers.
func numbered(numbers []float64) []int {
	var items []int
	for i, number := range numbers {
		if number > 0 {
			items = append(items, i)
		}
	}
	slices.SortStableFunc(items, func(a, b int) int { return cmp.Compare(numbers[a], numbers[b]) })
	return items
}

// suffixSteps reads sIpopt's suffixes. In step k, sens_state_k marks the variables
// that are parameters, and sens_state_value_k holds their new values.
func (q *Inquiry) suffixSteps() (steps []step, err error) {
	holder := q.holders()
	for k := 1; k <= q.asked.SensSteps; k++ {
		marks, values := fmt.Sprintf("sens_state_%d", k), fmt.Sprintf("sens_state_value_%d", k)
		vars, targets := numbered(q.suffix(nlfile.VarSuffix, marks)), q.suffix(nlfile.VarSuffix, values)
		if len(vars) == 0 || targets == nil {
			return nil, fmt.Errorf("the model needs the suffixes %s and %s on its parameters; without suffixes, use sens_shift", marks, values)
		}
		var s step
		for _, j := range vars {
			row, held := holder[j]
			if p := q.Problem; p.Lower[j] == p.Upper[j] {
				row = -1
			} else if !held {
				if s = q.measuredStep(vars, targets); s != nil {
					break
				}
				return nil, fmt.Errorf("the parameter %s needs equal bounds, or else the suffix sens_init_constr must mark one equality for each parameter", q.vars[j])
			}
			s = append(s, parameter{name: q.vars[j], row: row, variable: j, value: targets[j]})
		}
		steps = append(steps, s)
	}
	return steps, nil
}

// measuredStep is sIpopt's rule for variables that the marked rows do not hold, as when a
// controller measures a later state than its first: the k-th marked equality moves by the k-th
// variable's distance from its new value. It returns nil if their numbers differ.
func (q *Inquiry) measuredStep(vars []int, targets []float64) (s step) {
	for i, mark := range q.suffix(nlfile.RowSuffix, initialSuffix) {
		if mark != 0 && q.Problem.RowLower[i] == q.Problem.RowUpper[i] {
			s = append(s, parameter{name: q.rows[i], row: i, measured: true})
		}
	}
	if len(s) != len(vars) {
		return nil
	}
	for k, j := range vars {
		s[k].variable, s[k].value = j, targets[j]
	}
	return s
}

// holders maps a variable to the linear equality, marked by sens_init_constr, that has no other.
func (q *Inquiry) holders() map[int]int {
	p, holder := q.Problem, map[int]int{}
	marks := q.suffix(nlfile.RowSuffix, initialSuffix)
	if marks == nil {
		return holder
	}
	entries := make([]int, len(marks))
	for _, i := range p.JacobianPattern.Rows {
		entries[i]++
	}
	for e, i := range p.JacobianPattern.Rows {
		if marks[i] != 0 && entries[i] == 1 && p.LinearRows[i] && p.RowLower[i] == p.RowUpper[i] {
			holder[p.JacobianPattern.Cols[e]] = i
		}
	}
	return holder
}

// namedStep reads sens_shift.
func (q *Inquiry) namedStep() (s step, err error) {
	for item := range strings.SplitSeq(q.asked.Shift, ";") {
		if strings.TrimSpace(item) == "" {
			continue
		}
		colon := strings.LastIndex(item, ":")
		amount, err := keyword.ParseNumber(strings.TrimSpace(item[colon+1:]))
		if colon < 0 || err != nil || math.IsNaN(amount-amount) {
			return nil, fmt.Errorf("%.60q is not a name, a colon and a finite number, such as volume:10", item)
		}
		name := strings.TrimSpace(item[:colon])
		p := parameter{name: name, row: slices.Index(q.rows, name), variable: slices.Index(q.vars, name), value: amount, relative: true}
		switch {
		case p.row < 0 && p.variable < 0:
			return nil, fmt.Errorf("the model has no row or variable named %.60q", name)
		case p.row >= 0 && p.variable >= 0:
			return nil, fmt.Errorf("%q names both a row and a variable", name)
		case slices.ContainsFunc(s, func(earlier parameter) bool { return earlier.name == name }):
			return nil, fmt.Errorf("%q is given twice", name)
		}
		s = append(s, p)
	}
	if len(s) == 0 {
		return nil, errors.New("it names no row or variable")
	}
	return s, nil
}

// change is how far the parameter moves from the solution x.
func (p parameter) change(x []float64) float64 {
	if p.relative {
		return p.value
	}
	return p.value - x[p.variable]
}

// move adds to a shift what changes the parameter by the amount. slopes are from [Inquiry.rowSums].
func (p parameter) move(shift sensitivity.Shift, amount float64, slopes []float64) {
	switch {
	case p.row < 0:
		shift.Vars[p.variable] = amount
	case p.variable < 0 || p.measured:
		shift.Rows[p.row] = amount
	default:
		shift.Rows[p.row] = amount * slopes[p.row]
	}
}

// rowSums returns the sum of each row of the Jacobian at x, which for a row that
// holds a parameter is its coefficient.
func (q *Inquiry) rowSums(x []float64) ([]float64, error) {
	p, sums := q.Problem, make([]float64, len(q.rows))
	if !q.asked.RunSens || len(sums) == 0 {
		return sums, nil
	}
	entries := make([]float64, len(p.JacobianPattern.Rows))
	err := p.Jacobian(entries, x)
	for e, i := range p.JacobianPattern.Rows {
		sums[i] += entries[e]
	}
	return sums, err
}
