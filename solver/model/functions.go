package model

import (
	"math"

	"github.com/sqppen/sqppen/internal/expr"
)

// Const is a constant.
func Const(c float64) Expr { return Expr{value: c} }

// Add is e + b.
func (e Expr) Add(b Expr) Expr { return apply(expr.Add, e, b) }

// Sub is e − b.
func (e Expr) Sub(b Expr) Expr { return apply(expr.Sub, e, b) }

// Mul is e·b.
func (e Expr) Mul(b Expr) Expr { return apply(expr.Mul, e, b) }

// Div is e/b.
func (e Expr) Div(b Expr) Expr { return apply(expr.Div, e, b) }

// Pow is e to the power b.
func (e Expr) Pow(b Expr) Expr { return apply(expr.Pow, e, b) }

// Square is e².
func (e Expr) Square() Expr { return apply(expr.Square, e) }

// Plus is e + c.
func (e Expr) Plus(c float64) Expr { return e.Add(Const(c)) }

// Times is c·e.
func (e Expr) Times(c float64) Expr { return e.Mul(Const(c)) }

// Sum adds its terms, of which there may be none.
func Sum(terms ...Expr) (sum Expr) {
	for i, term := range terms {
		if i > 0 {
			term = sum.Add(term)
		}
		sum = term
	}
	return sum
}

// Dot is Σ a[i]·b[i], for slices of the same length.
func Dot[T float64 | Expr](a []T, b []Expr) Expr {
	terms := make([]Expr, len(a))
	switch a := any(a).(type) {
	case []Expr:
		copy(terms, a)
	case []float64:
		for i, c := range a {
			terms[i] = Const(c)
		}
	}
	if len(a) != len(b) {
		if m, _ := modelOf(append(terms, b...)...); m != nil {
			m.fail("Dot has slices of lengths %d and %d", len(a), len(b))
		}
		return Const(math.NaN())
	}
	for i, e := range b {
		terms[i] = terms[i].Mul(e)
	}
	return Sum(terms...)
}

// Min is the least of its operands. Like [Max], [Abs] and [IfLess] it has kinks, from which the solver goes on exactly.
func Min(operands ...Expr) Expr { return extreme(expr.Min, operands) }

// Max is the greatest of its operands. With none it is NaN.
func Max(operands ...Expr) Expr { return extreme(expr.Max, operands) }

func extreme(op expr.Op, operands []Expr) Expr {
	switch len(operands) {
	case 0:
		return Const(math.NaN())
	case 1:
		return operands[0]
	}
	return apply(op, operands...)
}

// IfLess is then where a < b, and otherwise elsewhere. The one that is not taken may be undefined.
func IfLess(a, b, then, otherwise Expr) Expr {
	return apply(expr.If, apply(expr.LT, a, b), then, otherwise)
}

// Atan2 is the angle of the point (x, y).
func Atan2(y, x Expr) Expr { return apply(expr.Atan2, y, x) }

// Abs is |e|.
func Abs(e Expr) Expr { return apply(expr.Abs, e) }

// Sqrt is √e.
func Sqrt(e Expr) Expr { return apply(expr.Sqrt, e) }

// Exp is the exponential of e.
func Exp(e Expr) Expr { return apply(expr.Exp, e) }

// Log is the natural logarithm of e.
func Log(e Expr) Expr { return apply(expr.Log, e) }

// Log10 is the decimal logarithm of e.
func Log10(e Expr) Expr { return apply(expr.Log10, e) }

// Sin is the sine of e.
func Sin(e Expr) Expr { return apply(expr.Sin, e) }

// Cos is the cosine of e.
func Cos(e Expr) Expr { return apply(expr.Cos, e) }

// Tan is the tangent of e.
func Tan(e Expr) Expr { return apply(expr.Tan, e) }

// Asin is the inverse sine of e.
func Asin(e Expr) Expr { return apply(expr.Asin, e) }

// Acos is the inverse cosine of e.
func Acos(e Expr) Expr { return apply(expr.Acos, e) }

// Atan is the inverse tangent of e.
func Atan(e Expr) Expr { return apply(expr.Atan, e) }

// Sinh is the hyperbolic sine of e.
func Sinh(e Expr) Expr { return apply(expr.Sinh, e) }

// Cosh is the hyperbolic cosine of e.
func Cosh(e Expr) Expr { return apply(expr.Cosh, e) }

// Tanh is the hyperbolic tangent of e.
func Tanh(e Expr) Expr { return apply(expr.Tanh, e) }

// Asinh is the inverse hyperbolic sine of e.
func Asinh(e Expr) Expr { return apply(expr.Asinh, e) }

// Acosh is the inverse hyperbolic cosine of e.
func Acosh(e Expr) Expr { return apply(expr.Acosh, e) }

// Atanh is the inverse hyperbolic tangent of e.
func Atanh(e Expr) Expr { return apply(expr.Atanh, e) }
