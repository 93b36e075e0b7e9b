package qpsolve

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// steering returns a control problem: y′ = u − y from y = start, with |u| ≤ 1.
// States and controls alternate.
func steering(n int, start float64) *Problem {
	rows := square(n)[:n/2]
	p := &Problem{G: make([]float64, n), H: diagonal(n, 1)}
	for i, row := range rows {
		row[2*i], row[2*i+1] = 1.5, -0.5
		if i > 0 {
			row[2*i-2] = -1
		}
		p.H.Values[2*i+1] = 0.1
		p.Lower, p.Upper = append(p.Lower, -inf, -1), append(p.Upper, inf, 1)
	}
	p.A = compress(rows, false)
	p.Lower, p.Upper = append(p.Lower, make([]float64, n/2)...), append(p.Upper, make([]float64, n/2)...)
	p.Lower[n], p.Upper[n] = start, start
	return p
}

// warmSolves returns a function that changes the problem a little and solves it again.
func warmSolves(t testing.TB, n int) func() {
	p := steering(n, 5)
	s, err := New(p, 1, Analysis{})
	require.NoError(t, err)
	ctx, change := t.Context(), 0.01
	sol := s.Solve(ctx, Request{})
	return func() {
		p.Lower[n], p.Upper[n], p.H.Values[0], change = 5+change, 5+change, 1+change, -change
		if sol = s.Solve(ctx, Request{WorkingSet: sol.WorkingSet, Multipliers: sol.Multipliers}); sol.Status != Optimal {
			t.Fatal(sol.Status)
		}
	}
}

func BenchmarkWarmSolve(b *testing.B) {
	for _, n := range []int{8, 50, 1000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			again := warmSolves(b, n)
			b.ReportAllocs()
			for b.Loop() {
				again()
			}
		})
	}
}

func TestWarmSolvesDoNotAllocate(t *testing.T) {
	for _, n := range []int{8, 50} {
		assert.Zero(t, testing.AllocsPerRun(10, warmSolves(t, n)), "%d variables", n)
	}
}
