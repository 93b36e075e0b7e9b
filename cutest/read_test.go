package cutest_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/cutest"
	"github.com/sqppen/sqppen/solver"
)

const hangingChain = "../docs/examples/HANGING.SIF"

func ExampleRead() {
	ctx := context.Background()
	p, err := cutest.Read(ctx, hangingChain, "N=100")
	if err != nil {
		log.Fatal(err)
	}
	result, err := solver.Solve(ctx, &p.Problem, solver.DefaultOptions())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %v, with %d variables, at %.3f\n", p.Name, result.Status, len(result.X), result.Objective)
	// Output: HANGING: solved, with 202 variables, at -0.303
}

func TestReadAgainstGeometry(t *testing.T) {
	p, err := cutest.Read(t.Context(), hangingChain, "N=2")
	require.NoError(t, err)
	assert.Empty(t, p.Warnings)
	result, err := solver.Solve(t.Context(), &p.Problem, solver.DefaultOptions())
	require.NoError(t, err)
	assert.InDelta(t, -math.Sqrt(0.75*0.75-0.5*0.5)/2, result.Objective, 1e-7, "two links make a triangle")
	assert.NoError(t, p.Close())
}

func TestReadReportsWhatItCannotTake(t *testing.T) {
	text, err := os.ReadFile(hangingChain)
	require.NoError(t, err)
	edited := func(pairs ...string) (*cutest.Problem, error) {
		path := filepath.Join(t.TempDir(), "P.SIF")
		require.NoError(t, os.WriteFile(path, []byte(strings.NewReplacer(pairs...).Replace(string(text))), 0o666))
		return cutest.Read(t.Context(), path)
	}
	p, err := edited("RN        1.5", "RN        1.5000000E+01", " X  Y(I)", " X  Y(I)      'INTEGER'")
	require.NoError(t, err)
	require.Len(t, p.Warnings, 2)
	assert.Contains(t, p.Warnings[0], `P.SIF: line 18: "1.5000000E+01" is read as 1.5`)
	assert.Contains(t, p.Warnings[1], "relaxed to continuous (11)")

	_, err = edited("INDIVIDUALS", "TEMPORARIES\n F  OWN\nINDIVIDUALS", "D * D", "OWN(D)")
	assert.ErrorIs(t, err, cutest.ErrNeedsFortran)

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = cutest.Read(ctx, hangingChain)
	assert.ErrorIs(t, err, context.Canceled)
}
