//go:build unix

package sif_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/sqppen/sqppen/internal/load"
	"github.com/sqppen/sqppen/internal/sif"
	"github.com/sqppen/sqppen/solver"
)

// cpuSeconds times a call by the processor time of this process and its children, which other work disturbs less than the clock.
func cpuSeconds(b *testing.B, call func()) float64 {
	b.Helper()
	now := func() (total time.Duration) {
		for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
			var usage syscall.Rusage
			require.NoError(b, syscall.Getrusage(who, &usage))
			total += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
		}
		return total
	}
	start := now()
	call()
	return (now() - start).Seconds()
}

func collection(b *testing.B) string {
	b.Helper()
	if os.Getenv("MASTSIF") == "" || os.Getenv("CUTEST") == "" {
		b.Skip("needs CUTEst and its problems at $CUTEST and $MASTSIF")
	}
	b.Setenv("SQPPEN_CACHE", b.TempDir())
	return os.Getenv("MASTSIF")
}

// BenchmarkLoadAgainstCUTEst reads problems of growing size as far as the Hessian's pattern. Give it -benchtime 1x.
func BenchmarkLoadAgainstCUTEst(b *testing.B) {
	folder := collection(b)
	for _, name := range []string{"ARWHEAD", "BROYDN3D", "LUKVLE1"} {
		for _, run := range []struct {
			reader load.Reader
			n      int
		}{{load.Native, 1e4}, {load.Native, 1e5}, {load.Native, 1e6}, {load.CUTEst, 1e5}} {
			b.Run(fmt.Sprint(name, "/", run.reader, "/", run.n), func(b *testing.B) {
				b.ReportMetric(cpuSeconds(b, func() {
					p, err := run.reader.Load(b.Context(), filepath.Join(folder, name+".SIF"), []string{fmt.Sprint("N:=", run.n)}, load.Needs{Hessian: true})
					require.NoError(b, err)
					p.Close()
				}), "cpu-s")
			})
		}
	}
}

// BenchmarkEvaluationAgainstCUTEst gives the geometric mean of the native
// reader's time over CUTEst's, on a regular sample. Give it -benchtime 1x.
func BenchmarkEvaluationAgainstCUTEst(b *testing.B) {
	const stride, mostVars = 25, 1000
	files, err := filepath.Glob(filepath.Join(collection(b), "*.SIF"))
	require.NoError(b, err)
	var ratios []float64
	for i := 0; i < len(files); i += stride {
		params, err := sif.Fit(b.Context(), files[i], nil, mostVars)
		var seconds []float64
		for _, reader := range []load.Reader{load.Native, load.CUTEst} {
			var p *load.Loaded
			if err == nil {
				p, err = reader.Load(b.Context(), files[i], params, load.Needs{Hessian: true})
			}
			if err == nil {
				var s float64
				s, err = evaluationSeconds(b, p.Problem)
				seconds = append(seconds, s)
				p.Close()
			}
		}
		if err != nil {
			b.Logf("%s is left out: %v", filepath.Base(files[i]), err)
			continue
		}
		ratios = append(ratios, seconds[0]/seconds[1])
		b.Logf("%s %v: %.2g s, and %.2g s with CUTEst", filepath.Base(files[i]), params, seconds[0], seconds[1])
	}
	b.ReportMetric(stat.GeometricMean(ratios, nil), "ratio")
	b.ReportMetric(float64(len(ratios)), "problems")
}

// evaluationSeconds is the time of f, c and their first and second derivatives at a new point.
func evaluationSeconds(b *testing.B, p *solver.Problem) (seconds float64, err error) {
	b.Helper()
	const enough = 0.03 // seconds: several ticks of the processor's clock
	xs, gradient, c, y := points(p), make([]float64, len(p.X0)), make([]float64, len(p.RowLower)), make([]float64, len(p.RowLower))
	jacobian, hessian := make([]float64, len(p.JacobianPattern.Rows)), make([]float64, len(p.HessianPattern.Rows))
	for i := range y {
		y[i] = 1
	}
	for count := 2; err == nil; count *= 2 {
		seconds = cpuSeconds(b, func() {
			for k := 0; k < count && err == nil; k++ {
				x := xs[k%2]
				if p.Objective != nil {
					_, err = p.Objective(x)
					err = errors.Join(err, p.Gradient(gradient, x))
				}
				err = errors.Join(err, p.Constraints(c, x), p.Jacobian(jacobian, x), p.Hessian(hessian, x, 1, y))
			}
		})
		if seconds >= enough {
			return seconds / float64(count), err
		}
	}
	return 0, err
}
