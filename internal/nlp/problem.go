// Package nlp is the nonlinear program as the method sees it. It checks a user's
// problem, supplies missing derivatives, takes out fixed variables and rows that
// are only bounds, measures the sizes of what is left, and leads results back.
package nlp

import (
	"cmp"
	"context"
	"fmt"
	"math"
)

// Problem is a user's problem. solver.Problem documents its fields.
type Problem struct {
	X0                 []float64
	Lower, Upper       []float64
	RowLower, RowUpper []float64
	Maximize           bool

	Objective       func(x []float64) (float64, error)
	Gradient        func(grad, x []float64) error
	Constraints     func(c, x []float64) error
	Jacobian        func(values, x []float64) error
	JacobianPattern *Pattern
	Hessian         func(values, x []float64, w float64, y []float64) error
	HessianPattern  *Pattern

	NoStart                    bool
	LinearRows                 []bool
	VarNames, RowNames         []string
	Y0, Z0                     []float64
	VarActivity0, RowActivity0 []Activity
	Scaling                    Scaling

	// Context, once it has ended, makes finite differences fail with its error. It may be nil.
	Context context.Context
	// EstimatedGradient and EstimatedJacobian say that [Complete] supplied them by differences.
	EstimatedGradient, EstimatedJacobian bool
}

// Pattern lists the positions of a sparse matrix's entries.
type Pattern struct {
	Rows, Cols []int
}

// Scaling holds the user's factors for the objective, the rows and the variables.
type Scaling struct {
	Objective  float64
	Rows, Vars []float64
}

// Activity is the place of a variable or a row in a working set. solver.Activity has the same values.
type Activity int8

// The activities.
const (
	Inactive Activity = iota
	AtLower
	AtUpper
	Fixed
)

// absentBound is the magnitude from which a bound counts as infinite, as in CUTEst.
const absentBound = 1e20

// SetBounds overwrites the variables' bounds of a complete problem. After an error they are as they were.
func (p *Problem) SetBounds(lower, upper []float64) error {
	return setBounds(p.Lower, p.Upper, lower, upper, "Lower", "Upper", "variables")
}

// SetRowBounds is [Problem.SetBounds] for the rows.
func (p *Problem) SetRowBounds(lower, upper []float64) error {
	return setBounds(p.RowLower, p.RowUpper, lower, upper, "RowLower", "RowUpper", "rows")
}

func setBounds(dstLower, dstUpper, lower, upper []float64, lowerName, upperName, of string) error {
	number, inf := func(v float64) bool { return !math.IsNaN(v) }, math.Inf(1)
	if err := cmp.Or(
		checkVector(lowerName, &lower, len(dstLower), of, number, "a number or -Inf"),
		checkVector(upperName, &upper, len(dstUpper), of, number, "a number or +Inf"),
	); err != nil {
		return err
	}
	for i := range dstLower { // such bounds are not crossed, and yet hold no number
		if lo := boundAt(lower, i, -inf); lo == boundAt(upper, i, inf) && !isDefined(lo) {
			return fmt.Errorf("%[1]s[%[3]d] and %[2]s[%[3]d] are both %[4]v (a magnitude of %[5]g or more is infinite)",
				lowerName, upperName, i, lo, absentBound)
		}
	}
	for i := range dstLower {
		dstLower[i], dstUpper[i] = boundAt(lower, i, -inf), boundAt(upper, i, inf)
	}
	return nil
}

func boundAt(given []float64, i int, absent float64) float64 {
	switch {
	case given == nil:
		return absent
	case math.Abs(given[i]) >= absentBound:
		return math.Copysign(absent, given[i])
	}
	return given[i]
}

// CheckPoint names what keeps x from being a point of the problem.
func (p *Problem) CheckPoint(x []float64) error {
	if len(x) != len(p.X0) {
		return fmt.Errorf("x has length %d, but the problem has %d variables", len(x), len(p.X0))
	}
	return checkVector("x", &x, len(x), "variables", isDefined, "finite")
}

// CrossedBounds describes the first variable or row whose lower bound exceeds its upper, or returns "".
func (p *Problem) CrossedBounds() string {
	for _, set := range [...]struct {
		kind         string
		names        []string
		lower, upper []float64
	}{{"variable", p.VarNames, p.Lower, p.Upper}, {"row", p.RowNames, p.RowLower, p.RowUpper}} {
		for i, lower := range set.lower {
			if upper := set.upper[i]; lower > upper {
				return fmt.Sprintf("%s has the bounds %g and %g", NameOf(set.kind, set.names, i), lower, upper)
			}
		}
	}
	return ""
}

// NameOf calls a "variable" or a "row" by its name, or else by its index.
func NameOf(kind string, names []string, i int) string {
	if i < len(names) && names[i] != "" {
		return kind + " " + names[i]
	}
	return fmt.Sprintf("%s %d", kind, i)
}
