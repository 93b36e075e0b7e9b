package model_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/model"
)

// regression is a model of NIST's Statistical Reference Datasets, at one observation's predictors.
type regression func(b []model.Expr, x []float64) model.Expr

func decay(amount, rate model.Expr, t float64) model.Expr {
	return amount.Mul(model.Exp(rate.Times(-t)))
}

func powers(x float64, from, count int) []float64 {
	p := make([]float64, count)
	for k := range p {
		p[k] = math.Pow(x, float64(from+k))
	}
	return p
}

func regressions() map[string]regression {
	one := model.Const(1)
	saturation := func(b []model.Expr, x []float64) model.Expr { return b[0].Mul(one.Sub(model.Exp(b[1].Times(-x[0])))) }
	chwirut := func(b []model.Expr, x []float64) model.Expr {
		return decay(one, b[0], x[0]).Div(b[1].Add(b[2].Times(x[0])))
	}
	gauss := func(b []model.Expr, x []float64) model.Expr {
		peak := func(b []model.Expr) model.Expr { return decay(b[0], b[1].Plus(-x[0]).Square().Div(b[2].Square()), 1) }
		return model.Sum(decay(b[0], b[1], x[0]), peak(b[2:]), peak(b[5:]))
	}
	rational := func(b []model.Expr, x []float64) model.Expr {
		d := len(b) / 2
		return model.Dot(powers(x[0], 0, d+1), b[:d+1]).Div(model.Dot(powers(x[0], 1, d), b[d+1:]).Plus(1))
	}
	lanczos := func(b []model.Expr, x []float64) model.Expr {
		return model.Sum(decay(b[0], b[1], x[0]), decay(b[2], b[3], x[0]), decay(b[4], b[5], x[0]))
	}
	logistic := func(b []model.Expr, x []float64) model.Expr { return model.Exp(b[1].Sub(b[2].Times(x[0]))).Plus(1) }
	misra := func(factor, power float64) regression {
		return func(b []model.Expr, x []float64) model.Expr {
			return b[0].Mul(one.Sub(b[1].Times(factor * x[0]).Plus(1).Pow(model.Const(power))))
		}
	}
	return map[string]regression{
		"BoxBOD": saturation, "Misra1a": saturation, "Chwirut1": chwirut, "Chwirut2": chwirut, "Gauss1": gauss, "Gauss2": gauss, "Gauss3": gauss,
		"Hahn1": rational, "Kirby2": rational, "Thurber": rational, "Lanczos1": lanczos, "Lanczos2": lanczos, "Lanczos3": lanczos,
		"Misra1b": misra(0.5, -2), "Misra1c": misra(2, -0.5), "Misra1d": misra(1, -1),
		"Bennett5": func(b []model.Expr, x []float64) model.Expr {
			return b[0].Mul(b[1].Plus(x[0]).Pow(model.Const(-1).Div(b[2])))
		},
		"DanWood": func(b []model.Expr, x []float64) model.Expr { return b[0].Mul(model.Const(x[0]).Pow(b[1])) },
		"ENSO": func(b []model.Expr, x []float64) model.Expr {
			cycle := func(period, cos, sin model.Expr) model.Expr {
				angle := model.Const(2 * math.Pi * x[0]).Div(period)
				return cos.Mul(model.Cos(angle)).Add(sin.Mul(model.Sin(angle)))
			}
			return model.Sum(b[0], cycle(model.Const(12), b[1], b[2]), cycle(b[3], b[4], b[5]), cycle(b[6], b[7], b[8]))
		},
		"Eckerle4": func(b []model.Expr, x []float64) model.Expr {
			return decay(b[0].Div(b[1]), b[2].Plus(-x[0]).Div(b[1]).Square(), 0.5)
		},
		"MGH09": func(b []model.Expr, x []float64) model.Expr {
			return b[0].Mul(b[1].Plus(x[0]).Times(x[0])).Div(b[2].Plus(x[0]).Times(x[0]).Add(b[3]))
		},
		"MGH10": func(b []model.Expr, x []float64) model.Expr { return b[0].Mul(model.Exp(b[1].Div(b[2].Plus(x[0])))) },
		"MGH17": func(b []model.Expr, x []float64) model.Expr {
			return model.Sum(b[0], decay(b[1], b[3], x[0]), decay(b[2], b[4], x[0]))
		},
		"Nelson": func(b []model.Expr, x []float64) model.Expr { return b[0].Sub(decay(b[1].Times(x[0]), b[2], x[1])) },
		"Rat42":  func(b []model.Expr, x []float64) model.Expr { return b[0].Div(logistic(b, x)) },
		"Rat43":  func(b []model.Expr, x []float64) model.Expr { return b[0].Div(logistic(b, x).Pow(one.Div(b[3]))) },
		"Roszman1": func(b []model.Expr, x []float64) model.Expr {
			return b[0].Sub(b[1].Times(x[0])).Sub(model.Atan(b[2].Div(model.Const(x[0]).Sub(b[3]))).Times(1 / math.Pi))
		},
	}
}

// readNIST returns each coefficient's two starts, certified value and standard error, and each observation's response and predictors.
func readNIST(t *testing.T, path string) (coefs, data [][]float64) {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	numbers := func(line string) (row []float64) {
		for word := range strings.FieldsSeq(line) {
			v, err := strconv.ParseFloat(word, 64)
			require.NoError(t, err)
			row = append(row, v)
		}
		return row
	}
	for _, match := range regexp.MustCompile(`(?m)^\s*b\d+ =(.*)`).FindAllStringSubmatch(string(text), -1) {
		coefs = append(coefs, numbers(match[1]))
	}
	for _, line := range strings.Split(string(text), "\n")[60:] {
		if row := numbers(line); row != nil {
			data = append(data, row)
		}
	}
	return coefs, data
}

func TestNIST(t *testing.T) {
	root := os.Getenv("SQPPEN_NIST")
	if root == "" {
		t.Skip("set SQPPEN_NIST to a folder of NIST's 27 .dat files for nonlinear regression")
	}
	all := regressions()
	require.Len(t, all, 27)
	far := 0 // the fits that reach the certified minimum from the far start
	for name, formula := range all {
		coefs, data := readNIST(t, filepath.Join(root, name+".dat"))
		for start := range 2 {
			t.Run(fmt.Sprint(name, "/start", start+1), func(t *testing.T) {
				var m model.Model
				var b, residuals []model.Expr
				for k, c := range coefs {
					b = append(b, m.Var(fmt.Sprint("b", k+1), -inf, inf, c[start]))
				}
				for _, row := range data {
					y := row[0]
					if name == "Nelson" {
						y = math.Log(y)
					}
					residuals = append(residuals, formula(b, row[1:]).Plus(-y))
				}
				fit, err := m.Fit(t.Context(), residuals, nil, solver.DefaultOptions())
				require.NoError(t, err)
				errs, err := fit.StdErrors(b...)
				worst, digits := 0.0, 1e-6
				for k, c := range coefs {
					worst = max(worst, math.Abs(b[k].Value(fit.Result)/c[2]-1))
					if name == "Lanczos1" { // its residuals are the rounding of its data
						digits = 1e-3
					} else if err == nil {
						worst = max(worst, math.Abs(errs[k]/c[3]-1))
					}
				}
				if start == 1 {
					require.NoError(t, err)
					require.Less(t, worst, digits)
				} else if err == nil && worst < digits {
					far++
				} else {
					t.Logf("%v at a sum of squares of %g, with a relative error of %.2g", fit.Status, fit.Objective, worst)
				}
			})
		}
	}
	assert.GreaterOrEqual(t, far, 24, "a local method may end elsewhere from a far start, but seldom")
}
