package conflict

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/local"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/internal/modeltest"
)

const low, upp, fix = solver.AtLower, solver.AtUpper, solver.Fixed

func TestKnownConflicts(t *testing.T) {
	inf, zeros := math.Inf(1), make([]float64, 3)
	for name, c := range map[string]struct {
		model modeltest.Model
		want  Set
	}{
		"rows alone": {
			modeltest.Model{Rows: []string{"x1 + x2 >= 3", "x3 - x1 <= 9", "x1 <= 1", "x2 + 5 <= 6"}, Start: zeros},
			Set{Rows: []Member{{0, low}, {2, upp}, {3, upp}}},
		},
		"a row against bounds": {
			modeltest.Model{Rows: []string{"x1 - x2 + x3 = 9"}, Start: zeros, Lower: []float64{0, 0, 2}, Upper: []float64{1, inf, 2}},
			Set{Rows: []Member{{0, fix}}, Bounds: []Member{{0, upp}, {1, low}, {2, fix}}},
		},
		"crossed bounds": {
			modeltest.Model{Objective: "x1", Start: zeros, Lower: []float64{0, 2, 0}, Upper: []float64{1}},
			Set{Bounds: []Member{{1, fix}}},
		},
		"rows in tiny and huge units": {
			modeltest.Model{Rows: []string{"0.000001*x1 + 0.000001*x2 >= 0.000003", "1000000*x1 + 1000000*x2 <= 1000000"}, Start: zeros},
			Set{Rows: []Member{{0, low}, {1, upp}}},
		},
		"linear rows beside a nonlinear one": {
			modeltest.Model{Rows: []string{"log(x1) + x3^2 <= 9", "x1 + x2 >= 3", "x1 + x2 <= 2"}, Start: []float64{1, 1, 1}},
			Set{Rows: []Member{{1, low}, {2, upp}}},
		},
		"a disc and a half-plane": {
			modeltest.Model{Objective: "x3^2", Rows: []string{"x1^2 + x2^2 <= 1", "exp(x3) + x1 <= 50", "x1 + x2 >= 3"}, Start: zeros},
			Set{Rows: []Member{{0, upp}, {2, low}}, Local: true},
		},
		"a disc and a bound": {
			modeltest.Model{Rows: []string{"x1^2 + x2^2 <= 1"}, Start: zeros, Lower: []float64{2, -5, 0}},
			Set{Rows: []Member{{0, upp}}, Bounds: []Member{{0, low}}, Local: true},
		},
		"a row that needs no help": { // the second has a multiplier, and only the deletion filter drops it
			modeltest.Model{Rows: []string{"x1^2 + 1 <= 0", "x1 >= 5"}, Start: zeros},
			Set{Rows: []Member{{0, upp}}, Local: true},
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := modeltest.Build(t, c.model)
			set, err := Find(t.Context(), p, modeltest.Solve(t, p).X)
			require.NoError(t, err)
			assert.Equal(t, c.want, *set)
		})
	}
}

// only returns p with no objective, and no constraints but the set's members less the one numbered without.
func only(p *solver.Problem, set *Set, without int) *solver.Problem {
	none := func(n int, sign int) []float64 { return slices.Repeat([]float64{math.Inf(sign)}, n) }
	q, n, m := *p, len(p.X0), len(p.RowLower)
	q.Objective, q.Gradient = nil, nil
	q.Lower, q.Upper, q.RowLower, q.RowUpper = none(n, -1), none(n, 1), none(m, -1), none(m, 1)
	for k, member := range slices.Concat(set.Rows, set.Bounds) {
		lower, upper, from, to := q.RowLower, q.RowUpper, p.RowLower, p.RowUpper
		if k >= len(set.Rows) {
			lower, upper, from, to = q.Lower, q.Upper, p.Lower, p.Upper
		}
		if k != without && member.Side != upp {
			lower[member.Index] = from[member.Index]
		}
		if k != without && member.Side != low {
			upper[member.Index] = to[member.Index]
		}
	}
	return &q
}

func assertIrreducible(t *testing.T, p *solver.Problem) {
	t.Helper()
	set, err := Find(t.Context(), p, p.X0)
	require.NoError(t, err)
	assert.False(t, set.Local)
	assert.False(t, modeltest.Solve(t, only(p, set, -1)).Feasible, "the whole set")
	for k := range len(set.Rows) + len(set.Bounds) {
		assert.True(t, modeltest.Solve(t, only(p, set, k)).Feasible, "without member %d", k)
	}
}

// Small whole coefficients make many conflicts, and many ties among them.
func TestRandomLinearConflictsAreIrreducible(t *testing.T) {
	random, infeasible := rand.New(rand.NewPCG(3, 4)), 0
	for range 40 {
		n := 3 + random.IntN(6)
		m := modeltest.Model{Start: make([]float64, n), Lower: []float64{0, math.Inf(-1)}, Upper: []float64{2, 3, math.Inf(1)}}
		for range 2 * n {
			var terms []string
			for _, j := range random.Perm(n)[:3] {
				terms = append(terms, fmt.Sprintf("(%d)*x%d", []int{-2, -1, 1, 2}[random.IntN(4)], j+1))
			}
			m.Rows = append(m.Rows, fmt.Sprint(strings.Join(terms, "+"), []string{" >= ", " >= ", " <= ", " = "}[random.IntN(4)], random.IntN(3)))
		}
		p := modeltest.Build(t, m)
		if modeltest.Solve(t, p).Feasible {
			_, err := Find(t.Context(), p, p.X0)
			assert.ErrorIs(t, err, ErrNotFound)
			continue
		}
		infeasible++
		assertIrreducible(t, p)
	}
	assert.Greater(t, infeasible, 20)
}

func TestPurifyPartsOverlappingConflicts(t *testing.T) {
	p, err := local.New(t.Context(), modeltest.Build(t, modeltest.Model{Rows: []string{"x1 >= 3", "x1 <= 1", "x1 <= 2", "x1 <= 4"}, Start: []float64{0}}))
	require.NoError(t, err)
	at, err := p.Expand(p.X0)
	require.NoError(t, err)
	members, err := purify(t.Context(), at, []member{{1, 3}, {2, -1}, {3, -1}, {4, -1}})
	require.NoError(t, err)
	require.Len(t, members, 2)
	assert.Equal(t, 1, members[0].k)
	assert.Contains(t, []int{2, 3}, members[1].k)

	_, err = purify(t.Context(), at, []member{{1, 1}, {4, -1}})
	assert.ErrorIs(t, err, errUnproved, "dependent rows that agree")
}

func TestNetlib(t *testing.T) {
	root := os.Getenv("SQPPEN_PROBLEMS")
	if root == "" {
		t.Skip("SQPPEN_PROBLEMS does not name the problem sets")
	}
	for _, name := range []string{"bgprtr", "itest6", "galenet", "woodinfe"} {
		nl, err := nlfile.Open(filepath.Join(root, "lp-infeasible", name+".nl.gz"))
		require.NoError(t, err)
		p, err := nl.Problem(1)
		require.NoError(t, err)
		assertIrreducible(t, p)
	}
}

func TestRefusals(t *testing.T) {
	p := modeltest.Build(t, modeltest.Model{Rows: []string{"x1^2 <= 1", "x1 >= 3"}, Start: []float64{0}})
	_, err := Find(t.Context(), p, nil)
	assert.ErrorContains(t, err, "length 0")
	_, err = Find(t.Context(), nil, nil)
	assert.ErrorContains(t, err, "nil")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = Find(ctx, p, p.X0)
	assert.ErrorIs(t, err, context.Canceled)

	p.Pairs = []solver.Pair{{Row: 1, Var: 0}}
	_, err = Find(t.Context(), p, p.X0)
	assert.ErrorContains(t, err, "complementarity")
}

func TestWithoutDerivatives(t *testing.T) {
	p := &solver.Problem{
		X0: []float64{0, 0}, Lower: []float64{2, -1}, RowUpper: []float64{1},
		Constraints: func(c, x []float64) error {
			assert.GreaterOrEqual(t, x[0], 2.0, "the functions are called within the bounds")
			c[0] = x[0]*x[0] + x[1]*x[1]
			return nil
		},
	}
	set, err := Find(t.Context(), p, p.X0)
	require.NoError(t, err)
	assert.Equal(t, Set{Rows: []Member{{0, upp}}, Bounds: []Member{{0, low}}, Local: true}, *set)
}
