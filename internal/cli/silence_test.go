package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/verify/testset"
)

// These tests are of what a run must not lose, or pass over in silence.

func TestNoOutputOverwritesAnotherFileOfTheRun(t *testing.T) {
	stub := canStub(t)
	t.Chdir(filepath.Dir(stub))
	t.Setenv("MASTSIF", ".")
	require.NoError(t, os.Link("can.nl", "twin"))
	for _, name := range []string{"T.SIF", "my.opt", "my.so"} {
		require.NoError(t, os.WriteFile(name, []byte("# kept\n"), 0o600))
	}
	for args, victim := range map[string]string{
		"-sif T trace=T.SIF":                       "the model",
		"T.SIF output_file=./T.SIF":                "the model",
		"can -o twin":                              "the model",
		"can trace=can.col":                        "the model's names",
		"can option_file_name=my.opt trace=my.opt": "an option file",
		"can -i my.so -o my.so":                    "a function library",
		"can -AMPL trace=can.sol":                  "the .sol file",
		"can trace=log output_file=./log":          "the trace",
	} {
		out := command(strings.Fields(args)...)
		assert.Equal(t, exitInput, out.status, args)
		assert.Contains(t, out.stderr, "would overwrite "+victim+"\n")
	}
	assert.Equal(t, "# kept\n", contents(t, "T.SIF"))
	succeed(t, "can", "trace="+os.DevNull, "output_file="+os.DevNull)
}

func TestTheLimitCoversReading(t *testing.T) {
	stub := canStub(t)
	assert.Len(t, reportOf(t, stub, "max_time=1e-9").X, 2, "a small model is always read")
	require.NoError(t, os.WriteFile(stub+".nl", []byte(contents(t, stub+".nl")+strings.Repeat("#\n", 1<<20)), 0o600))
	assert.Contains(t, asIpopt(t, stub, "-AMPL", "max_wall_time=1e-9"), "EXIT: Maximum CPU Time Exceeded")
	sol := solutionOf(t, stub)
	assert.Equal(t, 471, sol.Code)
	assert.Empty(t, sol.X)
}

func TestKeywordsThatAreNotFollowedGetAWarning(t *testing.T) {
	stub := canStub(t)
	for keywords, want := range map[string]string{
		"nlp_scaling_methd=none":               "did you mean nlp_scaling_method?",
		"compute_dsdp=yes":                     "no effect without run_sens",
		"rh_eigendecomp=yes":                   "no effect without compute_red_hessian",
		"run_sens=yes ignore_suffix_error=yes": "run_sens ignored: the model needs the suffixes",
	} {
		out := command(stub, "-AMPL", "outlev=0", keywords)
		assert.Regexp(t, lastLine, out.stdout)
		assert.Equal(t, 1, strings.Count(out.stderr, want), out.stderr)
		assert.Contains(t, solutionOf(t, stub).Message, want)
	}
}

func TestAnUndefinedStartIsNamed(t *testing.T) {
	m := testset.Written{Objective: "(x1 - 3)^2", Rows: []string{"x1 <= 9", "log(x1) >= 0"}, Start: []float64{0}}
	stub := writtenStub(t, m, "")
	r := reportOf(t, stub)
	assert.Equal(t, 0, r.Code)
	require.Len(t, r.Warnings, 1)
	assert.Regexp(t, `^the start was moved.*_scon\[\d\].*log`, r.Warnings[0])

	m.Start[0] = 2
	assert.Empty(t, reportOf(t, writtenStub(t, m, "")).Warnings)
}

func TestHaltOnError(t *testing.T) {
	for _, start := range []float64{-1, 9} { // undefined at once, and after the first full step
		stub := writtenStub(t, testset.Written{Rows: []string{"log(x1) = -3"}, Start: []float64{start}}, "")
		assert.Equal(t, 0, reportOf(t, stub).Code)
		r := reportOf(t, stub, "halt_on_ampl_error=yes")
		assert.Equal(t, 501, r.Code)
		assert.Regexp(t, `halt_on_ampl_error.*_scon\[1\].*log`, r.Message)
	}
	assert.Equal(t, 0, reportOf(t, canStub(t), "halt_on_ampl_error=yes").Code)
}

func TestRelaxedIntegersHeadTheMessage(t *testing.T) {
	// Three integer variables, each pushed to its lower bound.
	stub := filepath.Join(t.TempDir(), "model")
	require.NoError(t, os.WriteFile(stub+".nl", []byte("g3 1 1 0\n4 0 1\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 3 0 0 0\n0 4\n0 0\n0 0 0 0 0\n"+
		"O0 0\nn0\nb\n2 0.5\n2 1.5 9\n2 2\n2 -0.25\nG0 4\n0 1\n1 1\n2 1\n3 1\n"), 0o600))
	const want = "^warning: 3 integer variables relaxed to continuous, with 2 fractional values in the answer[;\n]"
	succeed(t, stub, "-AMPL", "mu_init=1", "diagnose=1")
	assert.Regexp(t, want, solutionOf(t, stub).Message)
	assert.Equal(t, 1, strings.Count(solutionOf(t, stub).Message, "relaxed"))
	asIpopt(t, stub, "-AMPL")
	assert.Regexp(t, want, solutionOf(t, stub).Message)
}

func TestDiagnosisCountsTheEquations(t *testing.T) {
	stub := writtenStub(t, testset.Written{Objective: "x1", Rows: []string{"x1 = 1", "x1^2 = 4"}, Start: []float64{3}}, "")
	assert.Contains(t, succeed(t, stub, "diagnose=1"), "more equations than variables: 2 equations in 1 free variable\n")
}
