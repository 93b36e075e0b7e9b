package sif_test

import (
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/cutest"
	"github.com/sqppen/sqppen/internal/sif"
	"github.com/sqppen/sqppen/internal/sif/siftest"
	"github.com/sqppen/sqppen/solver"
)

var wholeCollection = flag.Bool("all", false, "check every problem in $MASTSIF")

// CUTEst keeps 11 digits of each constant. Values may lose two more to the problem's conditioning.
const constantTolerance, valueTolerance = 1e-10, 1e-8

func testFiles(t *testing.T) []string {
	t.Helper()
	files, err := filepath.Glob(filepath.Join("testdata", "*.SIF"))
	if *wholeCollection {
		files, err = filepath.Glob(filepath.Join(os.Getenv("MASTSIF"), "*.SIF"))
	}
	require.NoError(t, err)
	require.NotEmpty(t, files)
	return files
}

func TestAgainstCUTEst(t *testing.T) {
	siftest.Real(t)
	if os.Getenv("SQPPEN_CACHE") == "" {
		t.Setenv("SQPPEN_CACHE", t.TempDir())
	}
	for _, file := range testFiles(t) {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".SIF"), func(t *testing.T) {
			m, nativeErr := sif.Open(t.Context(), file, nil)
			if errors.Is(nativeErr, sif.ErrNeedsFortran) {
				t.Skip(nativeErr)
			}
			dir, err := cutest.Compile(t.Context(), file)
			if err != nil && *wholeCollection {
				t.Skipf("CUTEst: %v; native: %v", err, nativeErr)
			}
			require.NoError(t, errors.Join(err, nativeErr))
			want, err := cutest.Open(dir)
			require.NoError(t, err)
			defer func() { assert.NoError(t, want.Close()) }()
			got, err := m.Problem(false)
			require.NoError(t, err)
			require.Equal(t, want.VarNames, trimmed(got.VarNames))
			require.Equal(t, want.RowNames, trimmed(got.RowNames))
			compareProblems(t, &want.Problem, got)
		})
	}
}

func trimmed(names []string) []string {
	out := make([]string, len(names))
	for i, name := range names {
		out[i] = strings.TrimSpace(name)
	}
	return out
}

// compareProblems compares the constants, and the functions and first derivatives at the start and near it.
func compareProblems(t *testing.T, want, got *solver.Problem) {
	t.Helper()
	require.Equal(t, want.Objective != nil, got.Objective != nil, "has an objective")
	for name, v := range map[string][2][]float64{
		"start": {want.X0, got.X0}, "lower": {want.Lower, got.Lower}, "upper": {want.Upper, got.Upper},
		"row lower": {want.RowLower, got.RowLower}, "row upper": {want.RowUpper, got.RowUpper}, "multipliers": {want.Y0, got.Y0},
	} {
		require.Len(t, v[1], len(v[0]), name)
		for i, a := range v[0] {
			if b := v[1][i]; a != b && !(math.Abs(a-b) <= constantTolerance*min(math.Abs(a), math.Abs(b))) {
				t.Fatalf("%s[%d] is %v, and should be %v", name, i, b, a)
			}
		}
	}
	for k, x := range points(want) {
		a, errA := sample(want, x)
		b, errB := sample(got, x)
		if errA != nil && errB != nil {
			t.Logf("point %d: both are undefined: %v", k, errB)
			continue
		}
		require.NoError(t, errA, "the reference at point %d", k)
		require.NoError(t, errB, "point %d", k)
		for i := range a {
			if value, slope := a[i].distance(b[i], x); !(max(value, slope) <= valueTolerance) {
				t.Fatalf("point %d, function %d (0 is f): the values differ by %.1e and the gradients by %.1e", k, i, value, slope)
			}
		}
	}
}

// points returns the start and a random point near it, both within the bounds.
func points(p *solver.Problem) [2][]float64 {
	rng := rand.New(rand.NewPCG(1, 2))
	start, near := make([]float64, len(p.X0)), make([]float64, len(p.X0))
	for j, x := range p.X0 {
		x = min(max(x, p.Lower[j]), p.Upper[j])
		size := math.Abs(x)
		if x == 0 {
			size = 1
		}
		shift := min(size, p.Upper[j]-p.Lower[j]) * (0.01 + 0.09*rng.Float64())
		if x+shift > p.Upper[j] {
			shift = -shift
		}
		start[j], near[j] = x, x+shift
	}
	return [2][]float64{start, near}
}

// jet is a function's value and gradient.
type jet struct {
	value    float64
	gradient map[int]float64
}

// sample returns the objective and then the rows.
func sample(p *solver.Problem, x []float64) ([]jet, error) {
	jets := make([]jet, 1+len(p.RowLower))
	for i := range jets {
		jets[i].gradient = map[int]float64{}
	}
	c, jacobian := make([]float64, len(p.RowLower)), make([]float64, len(p.JacobianPattern.Rows))
	err := errors.Join(p.Constraints(c, x), p.Jacobian(jacobian, x))
	for i, v := range c {
		jets[1+i].value = v
	}
	for k, v := range jacobian {
		jets[1+p.JacobianPattern.Rows[k]].gradient[p.JacobianPattern.Cols[k]] += v
	}
	if p.Objective != nil {
		gradient := make([]float64, len(x))
		f, fault := p.Objective(x)
		jets[0].value, err = f, errors.Join(err, fault, p.Gradient(gradient, x))
		for j, v := range gradient {
			jets[0].gradient[j] = v
		}
	}
	return jets, err
}

// distance is relative: for values to the largest of 1, the value and any term ∂ⱼ·xⱼ, and for gradients to 1 or the largest entry.
func (a jet) distance(b jet, x []float64) (value, slope float64) {
	valueSize, slopeSize := max(1, math.Abs(a.value)), 1.0
	for _, g := range []map[int]float64{a.gradient, b.gradient} {
		for j := range g {
			slope = max(slope, math.Abs(a.gradient[j]-b.gradient[j]))
			valueSize, slopeSize = max(valueSize, math.Abs(a.gradient[j]*x[j])), max(slopeSize, math.Abs(a.gradient[j]))
		}
	}
	return math.Abs(a.value-b.value) / valueSize, slope / slopeSize
}
