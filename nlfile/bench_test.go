package nlfile

import (
	"encoding/binary"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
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
