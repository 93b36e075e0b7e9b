package model

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqppen/sqppen/internal/expr/program"
	"github.com/sqppen/sqppen/solver"
)

// Fit is the outcome of a least-squares fit. The estimates are the variables'
// values, and the Objective is the weighted sum of the squared residuals.
type Fit struct {
	*solver.Result

	model *Model
	// weighted is the Jacobian of the residuals that have a weight, times its root. active is that of the active rows.
	weighted, active [][]entry
	// free are the variables that are not at a bound.
	free []int
	// factor is F, where the covariance of the free variables is F Fᵀ. It is made when first wanted.
	factor   *mat.Dense
	variance float64
	err      error
	factored bool
}

type entry struct {
	col   int
	value float64
}

// Fit minimises Σ weights[i]·residuals[i]² within the model's bounds and rows. A weight is the
// reciprocal of a variance, up to a common factor, and nil weights are all 1. The model must have no objective.
func (m *Model) Fit(ctx context.Context, residuals []Expr, weights []float64, opts solver.Options) (*Fit, error) {
	if weights == nil {
		weights = slices.Repeat([]float64{1}, len(residuals))
	}
	switch {
	case m.err != nil:
		return nil, m.err
	case m.hasObjective:
		return nil, errors.New("the model has an objective, which a fit would replace")
	case len(weights) != len(residuals):
		return nil, fmt.Errorf("there are %d weights for %d residuals", len(weights), len(residuals))
	}
	var kept []Expr
	var numbers []int
	for i, r := range residuals {
		if err := m.checkOwn(r); err != nil {
			return nil, fmt.Errorf("residual %d %w", i, err)
		} else if w := weights[i]; w < 0 || !finite(w) {
			return nil, fmt.Errorf("weight %d is %g; it must be finite and not negative", i, w)
		} else if w > 0 {
			kept, numbers = append(kept, r), append(numbers, i)
		}
	}
	if len(kept) == 0 {
		return nil, errors.New("a fit needs a residual that has a weight")
	}

	// The objective and its nodes are the fit's alone.
	nodes := len(m.nodes)
	defer func() { m.nodes, m.objective, m.hasObjective, m.system = m.nodes[:nodes], Expr{}, false, nil }()
	var sum Expr
	for k, r := range kept {
		kept[k] = r.Times(math.Sqrt(weights[numbers[k]]))
		sum = sum.Add(r.Square().Times(weights[numbers[k]]))
	}
	m.Minimize(sum)
	p, err := m.problem(opts)
	if err != nil {
		return nil, err
	}
	r, err := solver.Solve(ctx, p, opts)
	if err != nil {
		return nil, err
	}
	f := &Fit{Result: r, model: m}
	if r.Status != solver.Solved && r.Status != solver.SolvedLoosely {
		f.err = fmt.Errorf("the fit ended with the status %q", r.Status)
	} else {
		f.err = f.linearise(p, kept, func(k int) string { return fmt.Sprint("residual ", numbers[k]) })
	}
	return f, nil
}

// linearise keeps the Jacobians at the estimates, since the parameters may change.
func (f *Fit) linearise(p *solver.Problem, residuals []Expr, name func(k int) string) error {
	system, err := f.model.compile(residuals, Expr{})
	if err != nil {
		return err
	}
	ofResiduals, settings := &solver.Problem{}, f.model.settings(name)
	settings.NoHessian = true
	if _, err := program.Attach(ofResiduals, system, settings); err != nil {
		return err
	}
	if f.weighted, err = jacobianRows(ofResiduals, len(residuals), f.X); err != nil {
		return err
	}
	rows, err := jacobianRows(p, len(p.RowLower), f.X)
	if err != nil {
		return err
	}
	for i, row := range rows {
		if p.RowLower[i] == p.RowUpper[i] || f.RowActivity[i] != solver.Inactive {
			f.active = append(f.active, row)
		}
	}
	for j := range f.X {
		if p.Lower[j] < p.Upper[j] && f.VarActivity[j] == solver.Inactive {
			f.free = append(f.free, j)
		}
	}
	return nil
}

func jacobianRows(p *solver.Problem, count int, x []float64) ([][]entry, error) {
	values, rows := make([]float64, len(p.JacobianPattern.Rows)), make([][]entry, count)
	if err := p.Jacobian(values, x); err != nil {
		return nil, err
	}
	for k, i := range p.JacobianPattern.Rows {
		rows[i] = append(rows[i], entry{p.JacobianPattern.Cols[k], values[k]})
	}
	return rows, nil
}

// StdErrors returns the standard errors of some variables: the roots of the diagonal of [Fit.Covariance].
func (f *Fit) StdErrors(vars ...Expr) ([]float64, error) {
	rows, err := f.factorRows(vars)
	if err != nil {
		return nil, err
	}
	errs := make([]float64, len(vars))
	for i, row := range rows {
		errs[i] = floats.Norm(row, 2)
	}
	return errs, nil
}

// Covariance returns that of some variables, by the Gauss-Newton formula
//
//	s² Z (Zᵀ JᵀWJ Z)⁻¹ Zᵀ.
//
// J is the Jacobian of the residuals and W holds the weights. Z spans the directions that keep the active
// bounds and rows, so a variable at a bound has no variance. s² is [Fit.Variance].
//
// It fails if the fit was not solved, if the data do not determine the variables, or if more than 2,000 variables are off their bounds.
func (f *Fit) Covariance(vars ...Expr) (*mat.SymDense, error) {
	rows, err := f.factorRows(vars)
	if err != nil {
		return nil, err
	}
	covariance := mat.NewSymDense(len(vars), nil)
	for i, a := range rows {
		for j, b := range rows[:i+1] {
			if a != nil && b != nil {
				covariance.SetSym(i, j, floats.Dot(a, b))
			}
		}
	}
	return covariance, nil
}

// Variance is s²: the Objective over the degrees of freedom, which are the residuals that have a weight less the
// columns of Z. If the weights are the exact reciprocals of known variances, divide the covariance by it.
func (f *Fit) Variance() (float64, error) {
	if err := f.factorise(); err != nil {
		return math.NaN(), err
	}
	return f.variance, nil
}

// factorRows returns the row of F for each variable, or nil for one that is held.
func (f *Fit) factorRows(vars []Expr) ([][]float64, error) {
	if len(vars) == 0 {
		return nil, errors.New("name the variables whose errors are wanted")
	}
	if err := f.factorise(); err != nil {
		return nil, err
	}
	rows := make([][]float64, len(vars))
	for i, v := range vars {
		j, err := f.model.leaf(v, varNode)
		if err != nil {
			return nil, fmt.Errorf("a standard error %w", err)
		} else if j >= len(f.X) {
			return nil, fmt.Errorf("%s was added after the fit", v.describe())
		}
		if k, isFree := slices.BinarySearch(f.free, j); isFree && f.factor != nil {
			rows[i] = f.factor.RawRowView(k)
		}
	}
	return rows, nil
}
