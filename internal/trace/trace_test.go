package trace

import (
	"bytes"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/solver"
)

func sample(t *testing.T) string {
	var out bytes.Buffer
	w := NewWriter(&out, &solver.Problem{X0: []float64{0, 0}, RowUpper: []float64{1}}, solver.DefaultOptions())
	w.Record(&solver.Iteration{X: []float64{0, 0}, Objective: math.Inf(1)})
	w.Record(&solver.Iteration{
		Counts: solver.Counts{Iterations: 1}, X: []float64{0.1, 1e-300}, Y: []float64{math.NaN()},
		D: []float64{1, -1}, Rho: 0.5,
		MulModel: func(dst, v []float64) { dst[0], dst[1] = 2*v[0]+3*v[1], 3*v[0]+5*v[1] },
	})
	require.NoError(t, w.Err())
	return out.String()
}

func TestRoundTrip(t *testing.T) {
	got, err := Read(strings.NewReader(sample(t)))
	require.NoError(t, err)
	assert.Equal(t, Header{formatName, 1, 2, 1, false, 3, "practical", "exact", 1e-4, 1e-8}, got.Header)
	require.Len(t, got.Passes, 2)
	assert.True(t, math.IsNaN(float64(got.Passes[0].Objective)))
	last := got.Passes[1]
	assert.Equal(t, Vector{0.1, 1e-300}, last.X)
	assert.True(t, math.IsNaN(last.Y[0]))
	assert.Equal(t, Vector{-1, -2}, last.MD)
	assert.Equal(t, Vector{2, 3, 5}, last.M)
}

func TestUnfinishedLineIsDropped(t *testing.T) {
	text := sample(t)
	for cut, passes := range map[int]int{1: 2, 10: 1} {
		got, err := Read(strings.NewReader(text[:len(text)-cut]))
		require.NoError(t, err)
		assert.Len(t, got.Passes, passes)
	}
}

func TestBadTraces(t *testing.T) {
	text := sample(t)
	for want, bad := range map[string]string{
		"not a sqppen trace":      "",
		"format version 2":        strings.Replace(text, `"version":1`, `"version":2`, 1),
		"line 3: d has 1 entries": strings.Replace(text, `"d":[1,-1]`, `"d":[1]`, 1),
		"in place of a list":      strings.Replace(text, `"d":[1,-1]`, `"d":1`, 1),
	} {
		_, err := Read(strings.NewReader(bad))
		assert.ErrorContains(t, err, want)
	}
}

func TestSizeIsBounded(t *testing.T) {
	for _, c := range []struct {
		n, written int
		x, m       bool
	}{
		{maxMatrixVariables, 0, true, true},
		{maxMatrixVariables + 1, 0, true, false},
		{MaxVectorSize + 1, 0, false, false},
		{2, matrixBudget, true, false},
		{2, vectorBudget, false, false},
	} {
		var out bytes.Buffer
		x := make([]float64, c.n)
		w := NewWriter(&out, &solver.Problem{X0: x}, solver.DefaultOptions())
		w.written = c.written
		w.Record(&solver.Iteration{X: x, D: x, MulModel: func(dst, v []float64) { copy(dst, v) }})
		assert.Equal(t, c.x, strings.Contains(out.String(), `"x":`), c)
		assert.Equal(t, c.m, strings.Contains(out.String(), `"m":`), c)
	}
}

func TestWriteErrorIsKept(t *testing.T) {
	r, out := io.Pipe()
	require.NoError(t, r.Close())
	w := NewWriter(out, &solver.Problem{}, solver.DefaultOptions())
	w.Record(&solver.Iteration{})
	assert.ErrorIs(t, w.Err(), io.ErrClosedPipe)
}
