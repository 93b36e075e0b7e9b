package local

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/sqppen/sqppen/internal/linalg/sparse"
	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// Dependence holds the linear dependencies among the rows of a matrix.
type Dependence struct {
	// Count is the number of rows less their rank.
	Count int
	// Scale is what each row was multiplied by.
	Scale []float64

	saddle    *Saddle
	tolerance float64
}

// NewDependence examines the rows b, which have n columns. Once they are scaled,
// a singular value σ below the tolerance ε counts as zero: the eigenvalues of
// [ε Bᵀ; B ε] are ε ± σ, so the negative ones count the rank.
func NewDependence(ctx context.Context, b *sparse.Matrix, n int, tolerance float64) (*Dependence, error) {
	h := zero(n)
	s := NewSaddle(&h, b)
	// The normal equations need no small pivots, which are slow, but they see only σ².
	const clearlyIndependent = 1e-13
	inertia, err := s.Factor(ctx, 1, clearlyIndependent)
	if err == nil && inertia.Negative < b.Rows() {
		inertia, err = s.Factor(ctx, tolerance, tolerance)
	}
	if err != nil {
		return nil, err
	}
	return &Dependence{Count: b.Rows() - inertia.Negative, Scale: s.Scale[n:], saddle: s, tolerance: tolerance}, nil
}

// Project replaces w by the nearest weights with which the scaled rows sum to zero. Count must not be 0.
func (d *Dependence) Project(w []float64) { d.saddle.Filter(w, d.saddle.n, d.tolerance, 2) }

// Involved returns the rows that take part in any dependency.
func (d *Dependence) Involved() []int {
	if d.Count == 0 {
		return nil
	}
	w := Generic(len(d.Scale))
	d.Project(w)
	return Support(w, Residue)
}

// Vanishing returns the places of those constraints whose gradients are dependent
// as nearly as the point is known, as those of tangent circles are. It compares the
// least singular value with its change on the way to x and a little beyond.
// Where the solution is known to be singular, it is enough that the value is small.
func (e *Expansion) Vanishing(ctx context.Context, x []float64, constraints []int, singular bool) ([]int, error) {
	const (
		// blur is the relative move beyond x, and floor its square with a margin, which stands in for a value of 0.
		blur, floor = 1e-6, 1e-13
		// room is the most of the distance to a bound that the move takes: there a variable may be tiny and yet well known.
		room = 1e-4
		// A Newton step towards such a point halves the value. The rest of its vector is about as large as the value.
		halving, share = 0.1, 1e-2
	)
	metric, beyond := zero(e.N), Generic(e.N) // the metric is in place of H, which may drift too
	for j, v := range x {
		metric.Start[j+1] = int32(j + 1)
		metric.Index, metric.Values = append(metric.Index, int32(j)), append(metric.Values, 1/max(1, v*v))
		beyond[j] = v + beyond[j]*min(blur*max(1, math.Abs(v)), room*(v-e.Low[j]), room*(e.High[j]-v))
	}
	to, err := e.Expand(beyond)
	if err != nil {
		return nil, nil // there is nothing to compare with
	}
	from := *e
	from.H, to.H = metric, metric
	kkt := from.KKT(constraints)
	if _, err := kkt.Factor(ctx, 0, -floor); err != nil {
		return nil, err
	}
	if drift, v := kkt.drift(to); drift > halving {
		return Support(v[e.N:], share), nil
	}
	w := Generic(len(constraints))
	if kkt.Filter(w, e.N, floor, 2); singular && vector.NormInf(w) > share {
		return Support(w, share), nil
	}
	return nil, nil
}

// Generic returns a vector without a pattern, whose entries lie between 1 and 2. It is the same each time.
func Generic(n int) []float64 {
	random, v := rand.New(rand.NewPCG(1, 1)), make([]float64, n)
	for i := range v {
		v[i] = 1 + random.Float64()
	}
	return v
}

// Residue is the share of a filtered vector's largest entry that filtering may leave in the others.
const Residue = 1e-6

// Support lists the entries above a share of the largest.
func Support(v []float64, share float64) []int {
	var support []int
	least := share * vector.NormInf(v)
	for i, x := range v {
		if math.Abs(x) > least {
			support = append(support, i)
		}
	}
	return support
}
