package main

import (
	"math/cmplx"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/solver"
)

// The cheap generator sends all that the limit on the angle allows, so the cost follows from Ohm's law.
func TestTwoBuses(t *testing.T) {
	behindTap, load := cmplx.Rect(1.05/1.02, (12-3)*degree), complex(1, 0)
	current := (behindTap - load) / complex(0.02, 0.2)
	cheap, received := 100*real(behindTap*cmplx.Conj(current)), 100*real(load*cmplx.Conj(current))
	r, err := solve(t.Context(), "testdata/two_buses.m")
	require.NoError(t, err)
	require.Equal(t, solver.Solved, r.Status)
	require.InEpsilon(t, 0.01*cheap*cheap+10*cheap+5+50*(150+4-received), r.Objective, 1e-7)
}

func TestBadFiles(t *testing.T) {
	text, err := os.ReadFile("testdata/two_buses.m")
	require.NoError(t, err)
	for want, change := range map[string][2]string{
		"has no mpc.gen":                           {"mpc.gen =", "mpc.other ="},
		`line 7: "15O" is not a number`:            {"150", "15O"},
		"row 1 of mpc.branch has 11 columns":       {"\t-12\t12", ""},
		"row 1 of mpc.gencost is not a polynomial": {"[2,", "[1,"},
		"bus 8 is used, but not listed":            {"1\t7\t0.02", "1\t8\t0.02"},
		"ends within mpc.branch":                   {"30;\n];", "30;"},
		"line 3 is MATLAB code":                    {"mpc.version", "mpc.bus(:, 3)"},
		"variable magnitude has the bounds NaN":    {"1.05\t1.05", "1.05\tNaN"},
	} {
		path := filepath.Join(t.TempDir(), "case.m")
		require.NoError(t, os.WriteFile(path, []byte(strings.Replace(string(text), change[0], change[1], 1)), 0o666))
		_, err := solve(t.Context(), path)
		require.ErrorContains(t, err, want)
	}
}

// published are costs from PGLib-OPF's BASELINE.md, version 23.07.
var published = []struct {
	name string
	cost float64
}{{"case118_ieee", 9.7214e4}, {"case2383wp_k", 1.8682e6}, {"case10000_goc", 1.3540e6}}

func pglib(t testing.TB, name string) string {
	root := os.Getenv("SQPPEN_PGLIB")
	if root == "" {
		t.Skip("set SQPPEN_PGLIB to a clone of PGLib-OPF")
	}
	return filepath.Join(root, "pglib_opf_"+name+".m")
}

func TestPublishedCosts(t *testing.T) {
	for _, c := range published {
		r, err := solve(t.Context(), pglib(t, c.name))
		require.NoError(t, err)
		require.Equal(t, solver.Solved, r.Status, c.name)
		require.InEpsilon(t, c.cost, r.Objective, 5e-5, c.name)
	}
}

// BenchmarkCases times each case up to its derivatives' patterns, and then with its solve.
func BenchmarkCases(b *testing.B) {
	for _, c := range published {
		b.Run(c.name+"/build", func(b *testing.B) {
			for path := pglib(b, c.name); b.Loop(); {
				g, err := readGrid(path)
				require.NoError(b, err)
				m, err := build(g)
				require.NoError(b, err)
				_, err = m.Problem()
				require.NoError(b, err)
			}
		})
		b.Run(c.name+"/solve", func(b *testing.B) {
			for path := pglib(b, c.name); b.Loop(); {
				_, err := solve(b.Context(), path)
				require.NoError(b, err)
			}
		})
	}
}
