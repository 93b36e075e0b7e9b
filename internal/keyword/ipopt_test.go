package keyword

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/solver"
)

func TestEveryOptionOfARealIpopt(t *testing.T) {
	program := os.Getenv("SQPPEN_IPOPT")
	if program == "" {
		t.Skip("SQPPEN_IPOPT does not name Ipopt's program")
	}
	out, err := exec.Command(program, "--print-options").Output()
	require.NoError(t, err)
	options := regexp.MustCompile(`(?m)^([a-z]\w+) .*\( *(\S+)\)`).FindAllStringSubmatch(string(out), -1)
	require.Greater(t, len(options), 200)
	for _, o := range options {
		for _, s := range []*Settings{Defaults(), IpoptDefaults()} {
			if o[1] != optionFileKeyword {
				assert.NoError(t, s.ParseArgument(o[1]+"="+o[2]), "the default of %s", o[1])
			}
			_, err := s.Options()
			assert.NoError(t, err, o[1])
			assert.Empty(t, s.Warnings())
		}
	}
}

func TestAdjust(t *testing.T) {
	given := solver.Scaling{Objective: 2, Vars: []float64{3, 4}, Rows: []float64{5}}
	adjusted := func(text string) *solver.Problem {
		p := &solver.Problem{
			X0: make([]float64, 2), Lower: []float64{-5e19, -7}, Upper: []float64{9, 5e19},
			RowLower: []float64{9}, RowUpper: []float64{9}, Scaling: given,
			Gradient: func(_, _ []float64) error { return nil }, Jacobian: func(_, _ []float64) error { return nil },
		}
		s, _ := parsed(t, text)
		s.Adjust(p)
		return p
	}
	for method, want := range map[string]solver.Scaling{
		"user-scaling": given, "gradient-based": {}, "none": {Objective: 1, Vars: []float64{1, 1}, Rows: []float64{1}},
	} {
		assert.Equal(t, want, adjusted("nlp_scaling_method="+method).Scaling, method)
	}
	p := adjusted("nlp_upper_bound_inf=9 jacobian_approximation=finite-difference-values")
	assert.Equal(t, [][]float64{{-5e19, -7}, {math.Inf(1), math.Inf(1)}, {9}}, [][]float64{p.Lower, p.Upper, p.RowUpper})
	assert.Equal(t, given, p.Scaling)
	assert.NotNil(t, p.Gradient)
	assert.Nil(t, p.Jacobian)
}

func TestOutlevIsPrintLevelUnderIpoptsName(t *testing.T) {
	s := IpoptDefaults()
	require.NoError(t, s.ParseArgument("outlev=3"))
	assert.Equal(t, OutSummary, s.OutLev)
}

func TestASlipInAFamilyOfIpoptsIsNamed(t *testing.T) {
	for slip, meant := range map[string]string{
		"nlp_scaling_methd": "nlp_scaling_method", "mu_int": "mu_init", "acceptable_toll": "acceptable_tol",
		"jacobian_aproximation": "jacobian_approximation", "ma57_pivtl": "ma57_pivtol", "warm_start_init_pont": "warm_start_init_point",
	} {
		s, _ := parsed(t, slip+"=1", slip+"=1")
		assert.Equal(t, []string{`ignored the unknown keyword "` + slip + `"; did you mean ` + meant + "?"}, s.Warnings())
		assert.Empty(t, s.Ignored)
		assert.Error(t, LibraryDefaults().Set(slip, "1"))
	}
	s, _ := parsed(t, "resto.tol=1e-3 resto.mu_init=1 ma57_pivtol=0.1")
	assert.Empty(t, s.Warnings())
	assert.Equal(t, []string{"resto.tol", "resto.mu_init", "ma57_pivtol"}, s.Ignored)
}

func TestIpoptsFileIsAStreamOfWords(t *testing.T) {
	path := filepath.Join(t.TempDir(), "ipopt.opt")
	const text = "max_iter # the limit\n\n  7 tol 1e-3 tol 1e-5\noutput_file\n\"a b\" trace=\nmax_iter 9\n"
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	s := IpoptDefaults()
	require.NoError(t, s.Set(optionFileKeyword, path))
	require.NoError(t, s.ParseIpoptFile())
	assert.Equal(t, []string{"7", "0.001", "a b", ""}, []string{s.Value("max_iter"), s.Value("tol"), s.OutputFile.Path, s.Trace})
	assert.Len(t, s.Warnings(), 2)

	s, err := parseAsFile(t, text)
	require.NoError(t, err)
	assert.Equal(t, []string{"9", "1e-05"}, []string{s.Value("max_iter"), s.Value("tol")}, "under its own name the last value wins")
}
