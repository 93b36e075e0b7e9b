package cli

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/verify/testset"
)

// A square mesh of this size has work enough for threads to share its factorisations and their solves.
func TestThreadsChangeNothingOnALargeModel(t *testing.T) {
	const side = 130
	m := testset.Written{Objective: "(x1 - 1)^2", Start: make([]float64, side*side)}
	for j := side + 1; j <= side*side-side; j++ {
		m.Rows = append(m.Rows, fmt.Sprintf("4*x%d + sin(x%[1]d)*cos(x%d) - x%[2]d - x%d - x%d - x%d = 0.01", j, j-1, j+1, j-side, j+side))
	}
	stub := writtenStub(t, m, "")
	one, many := reportOf(t, stub, "max_iter=1"), reportOf(t, stub, "max_iter=1 threads=3")
	require.Positive(t, one.Counts.Factorizations)
	one.SolveSeconds = many.SolveSeconds
	assert.True(t, assert.ObjectsAreEqual(one, many))
}
