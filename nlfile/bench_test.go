package nlfile

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/solver"
)

func eachModel(b *testing.B, run func(b *testing.B, text string)) {
	for _, m := range []struct{ name, text string }{
		{"grid", grid(5000)},
		{"grid-binary", toBinary(grid(5000), 'b', binary.LittleEndian)},
		{"banded", banded(10_000)},
		{"chain", chain(300)},
	} {
		b.Run(m.name, func(b *testing.B) {
			b.ReportAllocs()
			run(b, m.text)
		})
	}
}

func BenchmarkRead(b *testing.B) {
	eachModel(b, func(b *testing.B, text string) {
		b.SetBytes(int64(len(text)))
		for b.Loop() {
			_, err := Read(strings.NewReader(text))
			require.NoError(b, err)
		}
	})
}

// BenchmarkProblem is mostly the search for the Hessian's pattern.
func BenchmarkProblem(b *testing.B) {
	eachModel(b, func(b *testing.B, text string) {
		m, err := Read(strings.NewReader(text))
		require.NoError(b, err)
		for b.Loop() {
			_, err := m.Problem(1)
			require.NoError(b, err)
		}
	})
}

// BenchmarkHessian includes the values and first derivatives that a new point needs.
func BenchmarkHessian(b *testing.B) {
	eachModel(b, func(b *testing.B, text string) {
		p := load(b, text)
		at, y := newPoint(p), ramp(len(p.RowLower))
		for b.Loop() {
			p.X0[0] += 1e-9
			if err := p.Hessian(at.hess, p.X0, 1, y); err != nil {
				b.Fatal(err)
			}
		}
	})
}

// BenchmarkFiles times the reading, the set-up and one whole evaluation of each
// file that the pattern in SQPPEN_FILES matches.
func BenchmarkFiles(b *testing.B) {
	paths, err := filepath.Glob(os.Getenv("SQPPEN_FILES"))
	require.NoError(b, err)
	if len(paths) == 0 {
		b.Skip("set SQPPEN_FILES to a pattern that matches .nl files")
	}
	for _, path := range paths {
		name := filepath.Base(stubOf(path))
		open := func(b *testing.B) *solver.Problem {
			m, err := Open(path)
			require.NoError(b, err)
			p, err := m.Problem(1)
			require.NoError(b, err)
			return p
		}
		b.Run(name+"/open", func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				open(b)
			}
		})
		b.Run(name+"/evaluate", func(b *testing.B) {
			p := open(b)
			at, x, y := newPoint(p), nearby(p, rand.New(rand.NewPCG(1, 2))), ramp(len(p.RowLower))
			for b.Loop() {
				x[0] = math.Nextafter(x[0], math.Inf(1))
				if errs := at.fill(p, x, 1, y); errs != [5]error{} {
					b.Skip(errs)
				}
			}
		})
	}
}
