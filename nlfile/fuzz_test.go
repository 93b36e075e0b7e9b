package nlfile

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// FuzzRead checks that any input is refused in one line, or gives a problem
// whose every function returns finite numbers or an error.
func FuzzRead(f *testing.F) {
	f.Add(tank(f))
	f.Add(chain(3))
	for _, form := range encodings(f, tank(f)) {
		f.Add(form)
	}
	for cases := range slices.Chunk(operatorCases, 4) {
		m := model{x0: operatorPoint, objective: cases[0].expr}
		for _, c := range cases[1:] {
			m.rows = append(m.rows, c.expr)
		}
		f.Add(m.String())
	}
	f.Fuzz(func(t *testing.T, text string) {
		m, err := Read(strings.NewReader(text))
		if err != nil {
			require.NotContains(t, err.Error(), "\n")
			return
		}
		p, err := m.Problem(1)
		if err != nil {
			require.ErrorContains(t, err, "exact Hessian")
			return
		}
		at := newPoint(p)
		for _, x := range [][]float64{p.X0, make([]float64, len(p.X0)), ramp(len(p.X0))} {
			errs := at.fill(p, x, 1, ramp(len(p.RowLower)))
			for i, values := range [][]float64{{at.f}, at.c, at.grad, at.jac, at.hess} {
				if errs[i] == nil && slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v - v) }) {
					t.Fatalf("call %d returned %v and no error", i, values)
				}
			}
		}
		// Whatever failed above must have left no trace in the workspace.
		fresh, err := m.Problem(1)
		require.NoError(t, err)
		want, x, y := newPoint(fresh), ramp(len(p.X0)), ramp(len(p.RowLower))
		if want.fill(fresh, x, 1, y) == [5]error{} {
			require.Equal(t, want, at)
		}
	})
}

func FuzzSolution(f *testing.F) {
	f.Add(tankSolution)
	f.Add("\x06\x00\x00\x00binary\x06\x00\x00\x00" + strings.Repeat("\x00", 8) + "\x1b\x00\x00\x00Options" + strings.Repeat("\x00", 20) +
		"\x1b" + strings.Repeat("\x00", 19))
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := readSolution(strings.NewReader(text)); err == nil {
			for _, suffix := range s.suffixes {
				require.NotNil(t, s.Suffix(suffix.kind, suffix.name))
			}
		}
	})
}

func FuzzNumber(f *testing.F) {
	f.Add("-1.536474130659281e-08")
	f.Fuzz(func(t *testing.T, text string) {
		if !strings.ContainsAny(text, " \t\r\n#") {
			requireParsesAsStrconv(t, text)
		}
	})
}
