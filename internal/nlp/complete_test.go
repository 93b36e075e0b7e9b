package nlp

import (
	"errors"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// plainProblem has two variables, one row and no derivatives.
func plainProblem() *Problem {
	return &Problem{
		X0:        []float64{1, 2},
		RowUpper:  []float64{4},
		Objective: func(x []float64) (float64, error) { return x[0] * x[0] * x[1], nil },
		Constraints: func(c, x []float64) error {
			c[0] = x[0] + 3*x[1]
			return nil
		},
	}
}

func TestCompleteNamesTheBadField(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	hessian := func(_, _ []float64, _ float64, _ []float64) error { return nil }
	for want, spoil := range map[string]func(*Problem){
		"X0 is empty":                func(p *Problem) { p.X0 = nil },
		"X0[1] is NaN":               func(p *Problem) { p.X0[1] = nan },
		"X0[0] is +Inf":              func(p *Problem) { p.X0[0] = inf },
		"Lower has length 1":         func(p *Problem) { p.Lower = []float64{0} },
		"Upper[0] is NaN":            func(p *Problem) { p.Upper = []float64{nan, 1} },
		"RowUpper has length 1":      func(p *Problem) { p.RowLower = []float64{0, 0} },
		"RowUpper[0] are both -Inf":  func(p *Problem) { p.RowUpper[0] = -1e20 },
		"Upper[1] are both +Inf":     func(p *Problem) { p.Lower = []float64{0, inf} },
		"1 rows but no Constraints":  func(p *Problem) { p.Constraints = nil },
		"neither RowLower nor":       func(p *Problem) { p.RowUpper = nil },
		"Gradient but no Objective":  func(p *Problem) { p.Objective, p.Gradient = nil, p.Constraints },
		"Y0 has length 2":            func(p *Problem) { p.Y0 = []float64{0, 0} },
		"Z0[0] is NaN":               func(p *Problem) { p.Z0 = []float64{nan, 0} },
		"VarNames has length 1":      func(p *Problem) { p.VarNames = []string{"a"} },
		"LinearRows has length 2":    func(p *Problem) { p.LinearRows = []bool{true, true} },
		"RowActivity0[0] is":         func(p *Problem) { p.RowActivity0 = []Activity{9} },
		"Scaling.Objective is -1":    func(p *Problem) { p.Scaling.Objective = -1 },
		"Scaling.Vars[1] is +Inf":    func(p *Problem) { p.Scaling.Vars = []float64{0, inf} },
		"has 1 Rows and 0 Cols":      func(p *Problem) { p.JacobianPattern = &Pattern{Rows: []int{0}} },
		"entry 0 at (1, 2), outside": func(p *Problem) { p.JacobianPattern = &Pattern{Rows: []int{1}, Cols: []int{2}} },
		"HessianPattern has entry 0": func(p *Problem) {
			p.Hessian, p.HessianPattern = hessian, &Pattern{Rows: []int{-1}, Cols: []int{0}}
		},
		"both (1, 0) and (0, 1)": func(p *Problem) {
			p.Hessian, p.HessianPattern = hessian, &Pattern{Rows: []int{1, 0}, Cols: []int{0, 1}}
		},
		"HessianPattern is nil, which means dense": func(p *Problem) { p.X0, p.Hessian = make([]float64, 20000), hessian },
	} {
		p := plainProblem()
		spoil(p)
		_, err := Complete(p)
		assert.ErrorContains(t, err, want)
	}
	_, err := Complete(nil)
	assert.Error(t, err)
}

func TestCompleteFillsInACopy(t *testing.T) {
	inf := math.Inf(1)
	p := plainProblem()
	p.Lower, p.Upper = []float64{-1e20, 3}, []float64{1e19, 2}
	p.Hessian = func(_, _ []float64, _ float64, _ []float64) error { return nil }
	q, err := Complete(p)
	require.NoError(t, err, "crossed bounds are an outcome, not an error")
	assert.Equal(t, []float64{-inf, 3}, q.Lower)
	assert.Equal(t, []float64{1e19, 2}, q.Upper)
	assert.Equal(t, []float64{-inf}, q.RowLower)
	assert.Equal(t, &Pattern{Rows: []int{0, 0}, Cols: []int{0, 1}}, q.JacobianPattern)
	assert.Equal(t, &Pattern{Rows: []int{0, 1, 1}, Cols: []int{0, 0, 1}}, q.HessianPattern)

	assert.Equal(t, []float64{-1e20, 3}, p.Lower)
	assert.Nil(t, p.RowLower)
	assert.Nil(t, p.Gradient)
	assert.Nil(t, p.JacobianPattern)
}

func TestCompleteSuppliesAZeroObjectiveAndNoRows(t *testing.T) {
	q, err := Complete(&Problem{X0: []float64{1}})
	require.NoError(t, err)
	f, err := q.Objective(q.X0)
	require.NoError(t, err)
	grad := []float64{0}
	require.NoError(t, errors.Join(q.Gradient(grad, q.X0), q.Constraints(nil, q.X0), q.Jacobian(nil, q.X0)))
	assert.Equal(t, []float64{0, 0}, append(grad, f))
	assert.Empty(t, q.JacobianPattern.Rows)
	assert.Nil(t, q.Hessian)

	_, err = Complete(&Problem{X0: q.X0, Constraints: q.Constraints, JacobianPattern: new(Pattern)})
	assert.NoError(t, err, "a generated problem may set Constraints for no rows")
}
