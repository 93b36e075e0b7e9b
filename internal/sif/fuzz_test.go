package sif

import (
	"bytes"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/nlfile"
)

// FuzzRead checks that any text gives an error, or a problem that can be evaluated and converted.
func FuzzRead(f *testing.F) {
	for _, path := range []string{"testdata/MEDLEY.SIF", "siftest/testdata/ROWS.SIF", "siftest/testdata/ROOT.SIF"} {
		text, err := os.ReadFile(path)
		require.NoError(f, err)
		f.Add(string(text))
	}
	f.Add("NAME\nFREE FORMAT\nVARIABLES;_X;GROUPS;N G X 1;GROUP TYPE;GV T V;GROUP USES;T G T\nENDATA\n" +
		"GROUPS\nFREE FORMAT\nTEMPORARIES;L L;I I;INDIVIDUALS;T T;A L_ V<1;I L I 7/2;E L I MOD(V,2.);F__ SIGN(V,1D0)**I\nENDATA\n")
	large := regexp.MustCompile(`(?m)^ I[EASM].*(\d *){5}`)
	f.Fuzz(func(t *testing.T, text string) {
		if large.MatchString(text) {
			t.Skip("a sound problem of this size takes longer than the fuzzer waits")
		}
		m, err := read(t.Context(), strings.Split(text, "\n"))
		if err != nil {
			require.Regexp(t, `^line \d+: |overflows$`, err.Error())
			return
		}
		p, err := m.Problem(true)
		if err != nil {
			return
		}
		// The functions may be undefined, but must not panic.
		_ = p.Jacobian(make([]float64, len(p.JacobianPattern.Rows)), p.X0)
		_ = p.Hessian(make([]float64, len(p.HessianPattern.Rows)), p.X0, 1, p.RowUpper)
		var nl bytes.Buffer
		if m.WriteNL(&nl) == nil {
			_, err = nlfile.Read(&nl)
			require.NoError(t, err)
		}
	})
}
