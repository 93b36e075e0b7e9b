package solver_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sqppen/sqppen/solver"
)

var inf = math.Inf(1)

type vec = []float64

// model is a test problem in the usual notation. Its derivatives come from the
// jets below and its rows keep their order, so a test can name their multipliers.
type model struct {
	min, max         string
	rows             []string // "formula = b", "formula <= b" or "formula >= b"
	x0, lower, upper vec
}

// termWidth is the most variables in one term of a formula.
const termWidth = 4

// jet is a value with its first and second derivatives in a term's variables.
type jet struct {
	v float64
	g [termWidth]float64
	h [termWidth][termWidth]float64
}

// compose returns φ(a), given φ, φ′ and φ″ at a's value.
func (a jet) compose(v, first, second float64) jet {
	out := jet{v: v}
	for i, gi := range a.g {
		out.g[i] = first * gi
		for j, gj := range a.g {
			out.h[i][j] = first*a.h[i][j] + second*gi*gj
		}
	}
	return out
}

func (a jet) plus(sign float64, b jet) jet {
	a.v += sign * b.v
	for i := range a.g {
		a.g[i] += sign * b.g[i]
		for j := range a.g {
			a.h[i][j] += sign * b.h[i][j]
		}
	}
	return a
}

func (a jet) times(b jet) jet {
	out := jet{v: a.v * b.v}
	for i := range a.g {
		out.g[i] = a.v*b.g[i] + b.v*a.g[i]
		for j := range a.g {
			out.h[i][j] = a.v*b.h[i][j] + b.v*a.h[i][j] + a.g[i]*b.g[j] + a.g[j]*b.g[i]
		}
	}
	return out
}

func (a jet) power(k float64) jet {
	return a.compose(math.Pow(a.v, k), k*math.Pow(a.v, k-1), k*(k-1)*math.Pow(a.v, k-2))
}

func (a jet) apply(name string) jet {
	switch v := a.v; name {
	case "sqrt":
		return a.power(0.5)
	case "exp":
		return a.compose(math.Exp(v), math.Exp(v), math.Exp(v))
	case "log":
		return a.compose(math.Log(v), 1/v, -1/(v*v))
	case "sin":
		return a.compose(math.Sin(v), math.Cos(v), -math.Sin(v))
	case "cos":
		return a.compose(math.Cos(v), -math.Sin(v), -math.Cos(v))
	}
	panic("unknown function " + name)
}

// term is one summand of a formula.
type term struct {
	row    int // -1 in the objective
	sign   float64
	vars   []int
	offset int // of its copy's variables
	affine bool
	at     func(x vec) jet
}

func (t *term) eval(x vec) jet { return jet{}.plus(t.sign, t.at(x[t.offset:])) }

func number(text string) float64 {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil {
		panic(err)
	}
	return v
}

// compile returns the function that e stands for, and notes its variables.
func (t *term) compile(e ast.Expr) func(x vec) jet {
	switch e := e.(type) {
	case *ast.ParenExpr:
		return t.compile(e.X)
	case *ast.BasicLit:
		v := number(e.Value)
		return func(vec) jet { return jet{v: v} }
	case *ast.Ident:
		j := int(number(e.Name[1:])) - 1
		if !slices.Contains(t.vars, j) {
			t.vars = append(t.vars, j)
		}
		k := slices.Index(t.vars, j)
		return func(x vec) (a jet) { a.v, a.g[k] = x[j], 1; return a }
	case *ast.UnaryExpr:
		a := t.compile(e.X)
		return func(x vec) jet { return jet{}.plus(-1, a(x)) }
	case *ast.IndexExpr:
		a, k := t.compile(e.X), number(e.Index.(*ast.BasicLit).Value)
		return func(x vec) jet { return a(x).power(k) }
	case *ast.CallExpr:
		a, name := t.compile(e.Args[0]), e.Fun.(*ast.Ident).Name
		return func(x vec) jet { return a(x).apply(name) }
	case *ast.BinaryExpr:
		a, b := t.compile(e.X), t.compile(e.Y)
		return map[token.Token]func(vec) jet{
			token.ADD: func(x vec) jet { return a(x).plus(1, b(x)) },
			token.SUB: func(x vec) jet { return a(x).plus(-1, b(x)) },
			token.MUL: func(x vec) jet { return a(x).times(b(x)) },
			token.QUO: func(x vec) jet { return a(x).times(b(x).power(-1)) },
		}[e.Op]
	}
	panic(fmt.Sprintf("unknown syntax %T", e))
}

var (
	exponent   = regexp.MustCompile(`\^([0-9.]+)`)
	affineTerm = regexp.MustCompile(`^-?([0-9.e+-]+\*?)?(x[0-9]+)?$`)
)

// termsOf splits a formula into its summands. Go's parser reads it, with each
// power written as an index, which binds as tightly.
func termsOf(formula string, row int) (terms []term) {
	text := exponent.ReplaceAllString(formula, "[$1]")
	root, err := parser.ParseExpr(text)
	if err != nil {
		panic(fmt.Sprint(formula, ": ", err))
	}
	var split func(e ast.Expr, sign float64)
	split = func(e ast.Expr, sign float64) {
		if sum, ok := e.(*ast.BinaryExpr); ok && (sum.Op == token.ADD || sum.Op == token.SUB) {
			split(sum.X, sign)
			if sum.Op == token.SUB {
				sign = -sign
			}
			split(sum.Y, sign)
			return
		}
		t := term{row: row, sign: sign, affine: affineTerm.MatchString(text[e.Pos()-1 : e.End()-1])}
		t.at = t.compile(e)
		terms = append(terms, t)
	}
	split(root, 1)
	return terms
}

func (m model) problem() *solver.Problem { return m.copies(1) }

// copies returns the sum of count independent copies of the model.
func (m model) copies(count int) *solver.Problem {
	p := &solver.Problem{X0: slices.Repeat(m.x0, count), Maximize: m.max != ""}
	if m.lower != nil {
		p.Lower = slices.Repeat(m.lower, count)
	}
	if m.upper != nil {
		p.Upper = slices.Repeat(m.upper, count)
	}
	var objective, rows []term
	for k := range count {
		shifted := func(terms []term) []term {
			for i := range terms {
				terms[i].offset = k * len(m.x0)
			}
			return terms
		}
		if f := m.min + m.max; f != "" {
			objective = append(objective, shifted(termsOf(f, -1))...)
		}
		for _, row := range m.rows {
			formula, bound, _ := strings.Cut(row, "=")
			lower, upper := number(bound), number(bound)
			switch formula[len(formula)-1] {
			case '<':
				lower = -inf
			case '>':
				upper = inf
			}
			terms := termsOf(strings.TrimRight(formula, "<>"), len(p.RowLower))
			rows = append(rows, shifted(terms)...)
			p.RowLower, p.RowUpper = append(p.RowLower, lower), append(p.RowUpper, upper)
			p.LinearRows = append(p.LinearRows, !slices.ContainsFunc(terms, func(t term) bool { return !t.affine }))
		}
	}
	if objective != nil {
		setObjective(p, objective)
	}
	if rows != nil {
		setRows(p, rows)
	}
	setHessian(p, slices.DeleteFunc(slices.Concat(objective, rows), func(t term) bool { return t.affine }))
	return p
}

func setObjective(p *solver.Problem, terms []term) {
	p.Objective = func(x vec) (f float64, _ error) {
		for i := range terms {
			f += terms[i].eval(x).v
		}
		return f, nil
	}
	p.Gradient = func(grad, x vec) error {
		clear(grad)
		for _, t := range terms {
			a := t.eval(x)
			for k, j := range t.vars {
				grad[t.offset+j] += a.g[k]
			}
		}
		return nil
	}
}

func setRows(p *solver.Problem, terms []term) {
	pattern := &solver.Pattern{}
	for _, t := range terms {
		for _, j := range t.vars {
			pattern.Rows, pattern.Cols = append(pattern.Rows, t.row), append(pattern.Cols, t.offset+j)
		}
	}
	p.JacobianPattern = pattern
	p.Constraints = func(c, x vec) error {
		clear(c)
		for _, t := range terms {
			c[t.row] += t.eval(x).v
		}
		return nil
	}
	p.Jacobian = func(values, x vec) error {
		for _, t := range terms {
			a := t.eval(x)
			values = values[copy(values, a.g[:len(t.vars)]):]
		}
		return nil
	}
}

func setHessian(p *solver.Problem, terms []term) {
	pattern := &solver.Pattern{}
	for _, t := range terms {
		for k, i := range t.vars {
			for _, j := range t.vars[:k+1] {
				pattern.Rows, pattern.Cols = append(pattern.Rows, t.offset+max(i, j)), append(pattern.Cols, t.offset+min(i, j))
			}
		}
	}
	p.HessianPattern = pattern
	p.Hessian = func(values, x vec, w float64, y vec) error {
		for _, t := range terms {
			weight := w
			if t.row >= 0 {
				weight = y[t.row]
			}
			a := jet{}.plus(weight, t.eval(x))
			for k := range t.vars {
				values = values[copy(values, a.h[k][:k+1]):]
			}
		}
		return nil
	}
}
