package bench

import (
	"context"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// equation is x = 1 with no objective, and square minimises (x − 1)².
const (
	equation = `NAME          EQUATION
*   classification NLR2-AN-1-1
VARIABLES
    X
GROUPS
 E  ROW       X         1.0
CONSTANTS
    EQUATION  ROW       1.0
ENDATA
`
	square = `NAME          SQUARE
*   classification SUR2-AN-1-0
VARIABLES
    X
GROUPS
 N  OBJ       X         1.0
CONSTANTS
    SQUARE    OBJ       1.0
GROUP TYPE
 GV L2        T
GROUP USES
 T  OBJ       L2
ENDATA
GROUPS        SQUARE
TEMPORARIES
 R  TWICE
INDIVIDUALS
 T  L2
 F                      T * T
 G                      TWICE( T )
 H                      2.0
ENDATA
      DOUBLE PRECISION FUNCTION TWICE( T )
      DOUBLE PRECISION T
      TWICE = T + T
      RETURN
      END
`
)

func sifConfig(t *testing.T) Config {
	c, in := config(t, "", "s=sqppen"), t.TempDir()
	writeText(t, equation, in, "EQUATION.SIF")
	writeText(t, square, in, "SQUARE.SIF")
	writeText(t, strings.Replace(square, "      RETURN", "      STOP", 1), in, "STOPS.SIF")
	writeText(t, "NAME          BROKEN\nNONSENSE\n", in, "BROKEN.SIF")
	c.Select.Paths = []string{in}
	return c
}

func TestSelectionByClass(t *testing.T) {
	selection := sifConfig(t).Select
	for class, want := range map[string]int{".UR2": 2, "n": 1, "[SN].R2-AN-1": 3} {
		selection.Class = class
		got, err := selection.problems("")
		require.NoError(t, err)
		assert.Len(t, got, want, class)
	}
}

func TestOtherSolversRefuseSIF(t *testing.T) {
	c := sifConfig(t)
	c.Solvers = []string{mock("m", "quit")}
	assert.ErrorContains(t, Run(context.Background(), c), "cannot be given SIF")
}

func TestSIF(t *testing.T) {
	build, _ := debug.ReadBuildInfo()
	if os.Getenv("CUTEST") == "" || build == nil || !slices.Contains(build.Settings, debug.BuildSetting{Key: "CGO_ENABLED", Value: "1"}) {
		t.Skip("needs cgo, and CUTEst at $CUTEST")
	}
	t.Setenv("SQPPEN_CACHE", t.TempDir())
	c := sifConfig(t)
	got := map[string]string{}
	for key, r := range mustRun(t, c) {
		got[key.problem] = string(r.verdict) + " " + r.hasObjective
		assert.Equal(t, r.verdict == solved, r.rate != "", r.message)
	}
	assert.Equal(t, map[string]string{
		"EQUATION": "solved no", "SQUARE": "solved yes", "STOPS": "no-answer yes", "BROKEN": "bad-input ",
	}, got)

	c.Dir, c.Select.MinRows, c.Select.Skip = t.TempDir(), 1, "broken"
	assert.Len(t, mustRun(t, c), 1)
}
