package nlp

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/sparse"
	"github.com/sqppen/sqppen/internal/linalg/vector"
)

const (
	// differenceStep is ∛ε, the relative step that balances the truncation error of a three-point
	// formula against rounding. Both are then near 4e-11, whose ∛ is the step for a difference of differences.
	differenceStep, nestedStep = 6e-6, 3e-4
	// sharpBend is how much faster than over a variable's usual size a slope must change for a shorter step to pay.
	sharpBend = 16
)

// A vectorFunc fills out, which starts as zeros, with its values at x.
type vectorFunc = func(out, x []float64) error

// A differ estimates derivatives from the values at x, x + a·eⱼ and x + b·eⱼ:
//
//	∂F/∂xⱼ ≈ (b·(F(x+a·eⱼ) − F(x))/a − a·(F(x+b·eⱼ) − F(x))/b) / (b − a).
//
// The formula is exact for quadratics, whether the points lie on both sides of
// x or on one, so it keeps its order next to a bound. A variable that its
// bounds leave no room to move gets the derivative 0.
type differ struct {
	p *Problem
	f vectorFunc
	// outputs lists those of F that depend on variable j.
	outputs func(j int) []int32
	// step is relative to the larger of a variable's value and its size. The usual size is
	// 1/Scaling.Vars, or 1. A smaller start may be the true size, or may only stand for 0,
	// where so short a step would be lost in rounding. So it serves only where F bends sharply.
	step         float64
	usual, small []float64

	x, moved, f0 []float64
	points       [2][]float64 // by variable: the two values that it was moved to
	values       [2][]float64 // F at the two points
	slopes       []float64    // by output: along the variable that it depends on, of those last moved
	bent         []int        // those of them that call for their small size
}

func newDiffer(p *Problem, f vectorFunc, size int, step float64, outputs func(j int) []int32) *differ {
	d := &differ{p: p, f: f, step: step, outputs: outputs}
	vector.Allocate(len(p.X0), &d.usual, &d.small, &d.x, &d.moved, &d.points[0], &d.points[1])
	vector.Allocate(size, &d.f0, &d.values[0], &d.values[1], &d.slopes)
	for j, x := range p.X0 {
		if d.usual[j] = 1; p.Scaling.Vars != nil {
			d.usual[j] /= cmp.Or(p.Scaling.Vars[j], 1)
		}
		d.small[j] = min(d.usual[j], cmp.Or(math.Abs(x), d.usual[j]))
	}
	return d
}

var errNotFinite = errors.New("a value is not finite")

func (d *differ) evaluate(out []float64) error {
	if ctx := d.p.Context; ctx != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	clear(out)
	if err := d.f(out, d.moved); err != nil || vector.Finite(out) {
		return err
	}
	return errNotFinite
}

// moveTo makes x the point of the differences that follow.
func (d *differ) moveTo(x []float64) error {
	copy(d.x, x)
	copy(d.moved, x)
	return d.evaluate(d.f0)
}

// differentiate sets the slopes along variables that share no output. Where F is
// undefined it takes them one by one, with a shorter step or on one side.
func (d *differ) differentiate(vars []int) error {
	err := d.probe(vars, d.usual, 0)
	switch j := vars[0]; {
	case err == nil && len(d.bent) > 0:
		_ = d.probe(d.bent, d.small, 0) // or the slopes stay as they are
	case err != nil && len(vars) > 1:
		for k := range vars {
			if err = d.differentiate(vars[k : k+1]); err != nil {
				break
			}
		}
	case err != nil && (d.small[j] < d.usual[j] && d.probe(vars, d.small, 0) == nil ||
		d.x[j] < d.p.Upper[j] && d.probe(vars, d.usual, 1) == nil || d.x[j] > d.p.Lower[j] && d.probe(vars, d.usual, -1) == nil):
		return nil
	}
	return err
}

// probe moves the variables to two points, and sets the slopes. The points lie above x if
// side is 1, and below if it is −1. If it is 0 they lie around x, or else on the roomier side.
func (d *differ) probe(vars []int, sizes []float64, side float64) (err error) {
	for _, j := range vars {
		x, lower, upper := d.x[j], min(d.p.Lower[j], d.x[j]), max(d.p.Upper[j], d.x[j])
		h := d.step * max(math.Abs(x), sizes[j])
		if d.points[0][j], d.points[1][j] = x-h, x+h; side != 0 || x-h < lower || x+h > upper {
			far := min(max(x+math.Copysign(2*h, cmp.Or(side, (upper-x)-(x-lower))), lower), upper)
			d.points[0][j], d.points[1][j] = x+(far-x)/2, far
		}
	}
	for k := 0; k < len(d.points) && err == nil; k++ {
		for _, j := range vars {
			d.moved[j] = d.points[k][j]
		}
		err = d.evaluate(d.values[k])
	}
	d.bent = d.bent[:0] // vars may be this slice, of which no entry is overwritten before it is read
	for _, j := range vars {
		if d.moved[j] = d.x[j]; err == nil && d.setSlopes(j) && max(d.small[j], math.Abs(d.x[j])) < sizes[j] {
			d.bent = append(d.bent, j)
		}
	}
	return err
}

// setSlopes applies the formula along variable j, and says whether an output bends sharply.
func (d *differ) setSlopes(j int) (bends bool) {
	a, b, sharp := d.points[0][j]-d.x[j], d.points[1][j]-d.x[j], sharpBend*d.step
	for _, i := range d.outputs(j) {
		if d.slopes[i] = 0; a != 0 && a != b {
			toA, toB := (d.values[0][i]-d.f0[i])/a, (d.values[1][i]-d.f0[i])/b
			d.slopes[i] = (b*toA - a*toB) / (b - a)
			bends = bends || math.Abs(toA-toB) > sharp*(math.Abs(toA)+sharp*max(1, math.Abs(d.f0[i]))/math.Abs(a))
		}
	}
	return bends
}

// sparseJacobian returns a function that fills the first entries of F′ in a pattern, with two
// evaluations for each group of columns that share no row. The repeats of a position get 0.
func sparseJacobian(p *Problem, f vectorFunc, size int, step float64, pattern *Pattern) vectorFunc {
	columns, slots := pattern.byColumn(size, len(p.X0))
	d := newDiffer(p, f, size, step, func(j int) []int32 { return columns.Index[columns.Start[j]:columns.Start[j+1]] })
	var groups [][]int
	ungrouped := slices.DeleteFunc(indices[int](len(p.X0)), func(j int) bool { return len(d.outputs(j)) == 0 })
	return func(values, x []float64) error {
		err := d.moveTo(x)
		for g := 0; err == nil && (g < len(groups) || len(ungrouped) > 0); g++ {
			if g == len(groups) { // only now, since with a dense row grouping is as slow as the differences
				groups = append(groups, d.takeGroup(&ungrouped))
			}
			err = d.differentiate(groups[g])
			for _, j := range groups[g] {
				rows, entries := columns.Row(j)
				for k, i := range rows {
					entries[k] = d.slopes[i]
				}
			}
		}
		for e, slot := range slots[:len(values)] {
			values[e], columns.Values[slot] = columns.Values[slot], 0
		}
		return err
	}
}

// takeGroup takes out each variable that shares no output with one taken before: the method of Curtis, Powell and Reid.
func (d *differ) takeGroup(vars *[]int) (group []int) {
	taken := make([]bool, len(d.f0))
	*vars = slices.DeleteFunc(*vars, func(j int) bool {
		if slices.ContainsFunc(d.outputs(j), func(i int32) bool { return taken[i] }) {
			return false
		}
		for _, i := range d.outputs(j) {
			taken[i] = true
		}
		group = append(group, j)
		return true
	})
	return group
}

// EstimateHessian gives a complete problem a Hessian from differences of its first
// derivatives over HessianPattern, or over the dense triangle if that is nil. stretch multiplies the step.
func (p *Problem) EstimateHessian(stretch float64) error {
	if err := p.completeHessianPattern(); err != nil {
		return err
	}
	step, weights := differenceStep, make([]float64, 1+len(p.RowLower))
	if p.EstimatedGradient || p.EstimatedJacobian {
		step = nestedStep
	}
	fill := sparseJacobian(p, p.weightedGradient(weights), len(p.X0), stretch*step, p.HessianPattern.mirrored())
	p.Hessian = func(values, x []float64, w float64, y []float64) error {
		weights[0] = w
		copy(weights[1:], y)
		return fill(values, x)
	}
	return nil
}

// weightedGradient returns the function w∇f + c′ᵀy, where weights holds w and then y.
func (p *Problem) weightedGradient(weights []float64) vectorFunc {
	jacobian := make([]float64, len(p.JacobianPattern.Rows))
	return func(g, x []float64) error {
		clear(jacobian)
		err := errors.Join(p.Gradient(g, x), p.Jacobian(jacobian, x))
		floats.Scale(weights[0], g)
		for k, v := range jacobian {
			g[p.JacobianPattern.Cols[k]] += weights[1+p.JacobianPattern.Rows[k]] * v
		}
		return err
	}
}

// byColumn returns the transposed matrix of a pattern, and the place in it of each entry.
func (p *Pattern) byColumn(rows, cols int) (sparse.Matrix, []int32) {
	same := indices[int32](max(rows, cols))
	return sparse.Compress(cols, rows, renumber(p.Cols, same), renumber(p.Rows, same))
}

// mirrored lists the entries, and then their reflections in the diagonal.
func (p *Pattern) mirrored() *Pattern {
	return &Pattern{slices.Concat(p.Rows, p.Cols), slices.Concat(p.Cols, p.Rows)}
}

// indices returns 0 to n − 1.
func indices[T int | int32](n int) []T {
	all := make([]T, n)
	for i := range all {
		all[i] = T(i)
	}
	return all
}
