package nlp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

const (
	// checkTolerance is the relative disagreement that is reported. It is far
	// above the error of the differences, and far below that of a wrong formula.
	checkTolerance = 1e-6
	// checkRounding is the relative noise allowed in a function's value: a few hundred ε.
	checkRounding = 1e-13
	// maxMismatchesShown keeps the report on one screen.
	maxMismatchesShown = 10
)

// A claim is a sparse matrix that should be the Jacobian of f.
type claim struct {
	name    string
	f, fill vectorFunc
	size    int // of f
	pattern *Pattern
	// symmetric says that the pattern is one triangle, and estimated that f itself comes from differences.
	symmetric, estimated bool
	place                func(i int, variable string) string
}

// CheckDerivatives compares the derivatives of p with finite differences at x,
// or at p.X0 if x is nil. The error lists the first entries that disagree.
func CheckDerivatives(p *Problem, x []float64) error {
	p, err := Complete(p)
	if err != nil {
		return err
	}
	if x == nil {
		x = p.X0
	} else if err := p.CheckPoint(x); err != nil {
		return err
	}
	x = slices.Clone(x)
	for j, v := range x {
		x[j] = max(p.Lower[j], min(v, p.Upper[j]))
	}
	var shown []string
	mismatches := 0
	for _, c := range p.claims() {
		if c.size == 0 || c.symmetric && mismatches > 0 { // a wrong gradient would make a right Hessian look wrong
			continue
		}
		if err := p.compare(c, x, func(i, j int, found string, estimate float64) {
			if mismatches++; mismatches <= maxMismatchesShown {
				shown = append(shown, fmt.Sprintf("%s, %s: %s, but differences give %.7g", c.name, c.place(i, indexAndName(p.VarNames, j)), found, estimate))
			}
		}); err != nil {
			return err
		}
	}
	if mismatches == 0 {
		return nil
	} else if mismatches > len(shown) {
		shown = append(shown, fmt.Sprintf("and %d more", mismatches-len(shown)))
	}
	return errors.New(strings.Join(shown, "\n"))
}

// claims has the Hessian twice, for the objective's part and for the rows'. The
// weights differ from 1 and from each other, so that a forgotten one shows.
func (p *Problem) claims() []claim {
	n, m := len(p.X0), len(p.RowLower)
	claims := []claim{
		{name: "Gradient", f: p.objectiveAsRow, fill: p.Gradient, size: 1, pattern: &Pattern{make([]int, n), indices[int](n)},
			place: func(_ int, v string) string { return "variable " + v }},
		{name: "Jacobian", f: p.Constraints, fill: p.Jacobian, size: m, pattern: p.JacobianPattern,
			place: func(i int, v string) string { return "row " + indexAndName(p.RowNames, i) + ", variable " + v }},
	}
	if p.Hessian == nil {
		return claims
	}
	hessian := func(name string, weights []float64, estimated bool) claim {
		return claim{"Hessian of the " + name, p.weightedGradient(weights),
			func(values, x []float64) error { return p.Hessian(values, x, weights[0], weights[1:]) }, n, p.HessianPattern, true, estimated,
			func(i int, v string) string { return "variables " + indexAndName(p.VarNames, i) + " and " + v }}
	}
	ofObjective, ofRows := make([]float64, 1+m), make([]float64, 1+m)
	ofObjective[0] = 1.5
	for i := range m {
		ofRows[1+i] = 0.5 + math.Mod(float64(i+1)*math.Phi, 1)
	}
	return append(claims, hessian("objective (w = 1.5, y = 0)", ofObjective, p.EstimatedGradient),
		hessian("rows (w = 0, y ≠ 0)", ofRows, p.EstimatedJacobian))[:3+min(m, 1)]
}

// compare checks a claim column by column. It takes each difference with two
// steps, whose disagreement measures the error of the estimate.
func (p *Problem) compare(c claim, x []float64, mismatch func(i, j int, found string, estimate float64)) error {
	step, tolerance, all, pattern := differenceStep, checkTolerance, indices[int32](c.size), c.pattern
	if c.estimated { // a difference of differences keeps few digits
		step, tolerance = math.Sqrt(differenceStep), math.Sqrt(checkTolerance)
	}
	values, outputs := make([]float64, len(pattern.Rows)), func(int) []int32 { return all }
	coarse, fine := newDiffer(p, c.f, c.size, 3*step, outputs), newDiffer(p, c.f, c.size, step, outputs)
	if err := cmp.Or(c.fill(values, x), coarse.moveTo(x), fine.moveTo(x)); err != nil {
		return fmt.Errorf("cannot check the %s at this point: %w", c.name, err)
	}
	if c.symmetric {
		pattern = &Pattern{slices.Clone(pattern.Rows), slices.Clone(pattern.Cols)}
		for k, i := range pattern.Rows {
			pattern.Rows[k], pattern.Cols[k] = max(i, pattern.Cols[k]), min(i, pattern.Cols[k])
		}
	}
	columns, slots := pattern.byColumn(c.size, len(x))
	columns.Gather(slots, 1, values)
	given := make([]float64, c.size)
	for j := range x {
		if err := cmp.Or(coarse.differentiate([]int{j}), fine.differentiate([]int{j})); err != nil {
			return fmt.Errorf("cannot check the %s along variable %s: %w", c.name, indexAndName(p.VarNames, j), err)
		}
		clear(given)
		columns.AddRow(given, 1, j)
		for i, estimate := range fine.slopes {
			h := fine.points[0][j] - x[j]
			allowed := tolerance*max(1, math.Abs(estimate)) + math.Abs(estimate-coarse.slopes[i]) + checkRounding*math.Abs(fine.f0[i]/h)
			if h == 0 || c.symmetric && (i < j || p.Lower[i] >= p.Upper[i]) || math.Abs(given[i]-estimate) <= allowed {
				continue
			} else if listed, _ := columns.Row(j); slices.Contains(listed, int32(i)) {
				mismatch(i, j, fmt.Sprintf("given %.7g", given[i]), estimate)
			} else {
				mismatch(i, j, "missing from the pattern", estimate)
			}
		}
	}
	return nil
}

func indexAndName(names []string, i int) string {
	if names == nil || names[i] == "" {
		return fmt.Sprint(i)
	}
	return fmt.Sprintf("%d (%s)", i, names[i])
}
