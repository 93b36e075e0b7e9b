package nlfile

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// smallFile minimises x₀ + x₁ with a row x₁, and has a further segment and the given bounds.
func smallFile(segment, rowBound, firstBound string) string {
	return "g3 1 1 0\n2 1 1 0 0 words\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n1 2\n0 0\n0 0 0 0 0\n" + segment +
		"C0\nn0\nO0 0\nn0\nr\n" + rowBound + "\nb\n" + firstBound + "\n3\nk1\n0\nJ0 1\n1 1\nG0 2\n0 1\n1 1\n"
}

func readSmall(t *testing.T, text string) *Model {
	t.Helper()
	m, err := Read(strings.NewReader(text))
	require.NoError(t, err)
	return m
}

func TestWordsAfterTheLastFieldAreNamed(t *testing.T) {
	assert.Empty(t, readSmall(t, smallFile("S0 1 a name\n0 1\n", "2 1 \t# 330", "3\r")).Warnings)
	assert.Equal(t, []string{`"330" ignored after the last field of line 16`},
		readSmall(t, smallFile("", "2 1 330 # volume", "3")).Warnings)
	assert.Equal(t, []string{`"7" ignored after the last field of line 12, and likewise on 1 more line`},
		readSmall(t, smallFile("x1\n0 1 7\n", "2 1", "3 0")).Warnings)
}

func TestALostRangeIsNamed(t *testing.T) {
	assert.Empty(t, readSmall(t, smallFile("", "5 1 1", "2 0")).Warnings)
	assert.Empty(t, readSmall(t, smallFile("", "5 0 2", "3")).Warnings)
	warnings := readSmall(t, smallFile("", "5 0 1", "3")).Warnings
	require.Len(t, warnings, 1)
	assert.Contains(t, warnings[0], "complements the free variable _svar[1]")
}

func TestSignOfTheObjectivesFactor(t *testing.T) {
	plain := readSmall(t, smallFile("S6 1 scaling_factor\n0 -4\n", "2 1", "3"))
	signed := plain.WithSignedScaling()
	for m, maximize := range map[*Model]bool{plain: false, signed: true, plain.WithOppositeSense(): true, signed.WithOppositeSense(): false} {
		p, err := m.Problem(1)
		require.NoError(t, err)
		assert.Equal(t, maximize, p.Maximize)
		assert.Equal(t, len(m.Warnings) == 0, p.Scaling.Objective == 4, "the factor is used, or else a warning is given")
	}
	assert.Empty(t, signed.Warnings)
	assert.Len(t, plain.Warnings, 1)
}

func TestIntegersEndEachBlock(t *testing.T) {
	// Variables 0 and 1 are nonlinear in both, 2 and 3 in rows, and 4 and 5 in objectives.
	m := readSmall(t, "g3 1 1 0\n9 0 0 0 0\n0 0\n0 0\n4 6 2\n0 0 0 1\n1 1 1 1 1\n0 0\n0 0\n0 0 0 0 0\nb\n"+strings.Repeat("3\n", 9))
	assert.Equal(t, []int{1, 3, 5, 7, 8}, m.Integers())
}

func TestReadingEndsWithTheContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	path := filepath.Join(t.TempDir(), "model.nl")
	for comments, want := range map[int]error{1: nil, 1 << 20: context.Canceled} {
		require.NoError(t, os.WriteFile(path, []byte(smallFile(strings.Repeat("#\n", comments), "2 1", "3")), 0o600))
		_, err := OpenContext(ctx, path)
		assert.ErrorIs(t, err, want)
	}
}
