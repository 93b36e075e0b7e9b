package testset

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sqppen/sqppen/solver/model"
)

// function is a sum, with its constant apart.
type function struct {
	terms     model.Expr
	constant  float64
	nonlinear bool
}

// addFormula adds a formula in the given variables.
func (f *function) addFormula(formula string, x []model.Expr) error {
	n, err := parse(formula, len(x))
	if err == nil {
		f.add(1, n, x)
	}
	return err
}

// add adds weight·n.
func (f *function) add(weight float64, n *node, x []model.Expr) {
	switch {
	case n.op == opNumber:
		f.constant += weight * n.value
	case n.op == opNegate:
		f.add(-weight, n.args[0], x)
	case n.op == opPlus:
		f.add(weight, n.args[0], x)
		f.add(weight, n.args[1], x)
	case n.op == opMinus:
		f.add(weight, n.args[0], x)
		f.add(-weight, n.args[1], x)
	case n.op == opTimes && n.args[0].op == opNumber:
		f.add(weight*n.args[0].value, n.args[1], x)
	default:
		f.terms, f.nonlinear = f.terms.Add(n.expr(x).Times(weight)), f.nonlinear || n.op != opVariable
	}
}

func (n *node) expr(x []model.Expr) model.Expr {
	switch n.op {
	case opNumber:
		return model.Const(n.value)
	case opVariable:
		return x[n.index]
	}
	a := n.args[0].expr(x)
	switch n.op {
	case opNegate:
		return a.Times(-1)
	case opSqrt:
		return model.Sqrt(a)
	case opSin:
		return model.Sin(a)
	case opCos:
		return model.Cos(a)
	case opLog:
		return model.Log(a)
	case opExp:
		return model.Exp(a)
	}
	switch b := n.args[1].expr(x); n.op {
	case opPlus:
		return a.Add(b)
	case opMinus:
		return a.Sub(b)
	case opTimes:
		return a.Mul(b)
	case opDivide:
		return a.Div(b)
	default:
		return a.Pow(b)
	}
}

// splitRow reads "formula = b", "formula <= b" or "formula >= b".
func splitRow(row string) (formula string, lo, hi float64, err error) {
	formula, bound, _ := strings.Cut(row, "=")
	b, err := strconv.ParseFloat(strings.TrimSpace(bound), 64)
	if err != nil {
		return "", 0, 0, fmt.Errorf("row %q does not end in a comparison with a number", row)
	}
	if formula, ok := strings.CutSuffix(formula, "<"); ok {
		return formula, math.Inf(-1), b, nil
	}
	if formula, ok := strings.CutSuffix(formula, ">"); ok {
		return formula, b, math.Inf(1), nil
	}
	return formula, b, b, nil
}

// WriteNL writes the problem as a text .nl file. As in AMPL's, the nonlinear rows come first, and a row's constant is in its bounds.
func (p *Problem) WriteNL(w io.Writer) error {
	var m model.Model
	x := make([]model.Expr, len(p.start))
	for j, start := range p.start {
		x[j] = m.Var("", cycle(p.lower, j, math.Inf(-1)), cycle(p.upper, j, math.Inf(1)), start)
	}
	type row struct {
		function
		lo, hi float64
	}
	var nonlinear, linear []row
	for _, text := range p.rows {
		formula, lo, hi, err := splitRow(text)
		if err != nil {
			return err
		}
		r := row{lo: lo, hi: hi}
		if err := r.addFormula(formula, x); err != nil {
			return err
		} else if r.nonlinear {
			nonlinear = append(nonlinear, r)
		} else {
			linear = append(linear, r)
		}
	}
	for _, r := range slices.Concat(nonlinear, linear) {
		m.Between("", r.lo-r.constant, r.terms, r.hi-r.constant)
	}
	var objective function
	for _, formula := range p.objective {
		if err := objective.addFormula(formula, x); err != nil {
			return err
		}
	}
	if whole := objective.terms.Plus(objective.constant); p.maximize {
		m.Maximize(whole)
	} else if len(p.objective) > 0 {
		m.Minimize(whole)
	}
	return m.WriteNL(w)
}

// cycle returns entry j of the endless repetition of pattern, or absent if there is no pattern.
func cycle(pattern []float64, j int, absent float64) float64 {
	if len(pattern) == 0 {
		return absent
	}
	return pattern[j%len(pattern)]
}
