package cli

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/cli/internal/inquiry"
	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/internal/verify/testset"
	"github.com/sqppen/sqppen/nlfile"
)

// writtenStub stores a model with the given S segments, and returns its stub.
func writtenStub(t *testing.T, m testset.Written, suffixes string) string {
	t.Helper()
	var text bytes.Buffer
	require.NoError(t, m.Problem().WriteNL(&text))
	stub := filepath.Join(t.TempDir(), "model")
	require.NoError(t, os.WriteFile(stub+".nl", append(text.Bytes(), suffixes...), 0o600))
	return stub
}

func exampleStub(t *testing.T, name string) string {
	return filepath.Join(filepath.Dir(canStub(t)), name)
}

func solutionOf(t *testing.T, stub string) *nlfile.Solution {
	t.Helper()
	sol, err := nlfile.OpenSolution(stub + ".sol")
	require.NoError(t, err)
	return sol
}

func TestLocalConflictByName(t *testing.T) {
	stub := exampleStub(t, "contract")
	assert.Contains(t, reportOf(t, stub).Message, "add iisfind=1 or diagnose=1")

	r := reportOf(t, stub, "iisfind=1")
	assert.Regexp(t, `local conflict.*contract.*b <= 40`, r.Message)
	assert.True(t, r.Conflict.Local)
	assert.Contains(t, r.Conflict.Bounds, inquiry.Member{Index: 4, Name: "b", Side: "upp"})
	assert.NotContains(t, r.Message, "market")

	assert.Nil(t, reportOf(t, exampleStub(t, "pool"), "iisfind=1").Conflict)
}

func TestConflictSuffix(t *testing.T) {
	stub := writtenStub(t, testset.Written{
		Rows:  []string{"x4 + x1 <= 50", "x1 - x2 + x3 >= 9"},
		Start: make([]float64, 4), Lower: []float64{0, 0, 2, 0}, Upper: []float64{1, 5, 2, 5},
	}, "")
	succeed(t, stub, "-AMPL", "iisfind=1", "max_iter=0")
	sol := solutionOf(t, stub)
	assert.Equal(t, 200, sol.Code, "the set proves what the solve did not")
	assert.Contains(t, sol.Message, "irreducible conflict: 1 row (_scon[2]) and 3 bounds (_svar[1] <= 1, _svar[2] >= 0, _svar[3] = 2)")
	assert.Equal(t, []float64{3, 1, 2, 0}, sol.Suffix(nlfile.VarSuffix, "iis"))
	assert.Equal(t, []float64{0, 4}, sol.Suffix(nlfile.RowSuffix, "iis"))
	assert.Regexp(t, `(?s)\niis\n0\snon .*\n1\slow .*\n2\sfix .*\n3\supp .*\n4\smem `, contents(t, stub+".sol"))
}

func TestDiagnosisIsShortInTextAndWholeInJSON(t *testing.T) {
	stub := writtenStub(t, testset.Written{Rows: []string{"x1 = 1", "20000*x1 = 20000"}, Start: make([]float64, 14)}, "")
	out := succeed(t, stub, "-AMPL", "diagnose=1", "outlev=0")
	for _, text := range []string{out, contents(t, stub+".sol")} {
		assert.Contains(t, text, "overdetermined equations (2): _scon[1], _scon[2]\n")
		assert.Regexp(t, `nothing determines \(13\): _svar\[2\], .*_svar\[11\], and 3 more\n`, text)
		assert.Contains(t, text, "_scon[2] 2.0e+04")
	}
	assert.Equal(t, []float64{1 + 8, 1 + 4 + 8}, solutionOf(t, stub).Suffix(nlfile.RowSuffix, "diagnosis"))
	d := reportOf(t, stub, "diagnose=1").Diagnosis
	assert.Len(t, d.Undetermined, 13)
	assert.Equal(t, d.Undetermined, d.Underdetermined.Vars)
}

func TestMultistartReport(t *testing.T) {
	stub := exampleStub(t, "pool")
	r := reportOf(t, stub, "multistart=20")
	assert.InDelta(t, -400, float64(r.Objective), 1e-5)
	assert.Greater(t, len(r.Multistart.Optima), 1)
	assert.Contains(t, r.Multistart.Optima[0].Starts, r.Multistart.BestStart)
	assert.Equal(t, r.Report, reportOf(t, stub, "multistart=20 threads=3").Report)

	out := succeed(t, stub, "-AMPL", "multistart=20")
	assert.Regexp(t, `#1 +-400 `, out)
	assert.NotRegexp(t, `(?m)global|^\s*\d`, out)
	assert.Equal(t, []float64{float64(r.Multistart.Optima[0].Count)}, solutionOf(t, stub).Suffix(nlfile.ProblemSuffix, "multistart_hits"))

	assert.Contains(t, reportOf(t, stub, "multistart=10000 max_time=1e-9").Message, "finished in time")
}

// parametric has x2 = max(0, (p − 2)/2) and x1 = p − x2, for the parameter p = x3 that its second row holds at 4.
func parametric(t *testing.T, suffixes string) string {
	return writtenStub(t, testset.Written{
		Objective: "(x1 - 2)^2 + x2^2", Rows: []string{"x1 + x2 - x3 = 0", "2*x3 = 8"},
		Start: make([]float64, 3), Lower: []float64{math.Inf(-1), 0, math.Inf(-1)},
	}, suffixes)
}

const sensSuffixes = "S0 1 sens_state_1\n2 1\nS4 1 sens_state_value_1\n2 6\nS0 1 sens_state_2\n2 1\nS4 1 sens_state_value_2\n2 1\n"

func TestSIpoptProtocol(t *testing.T) {
	stub := parametric(t, sensSuffixes+"S1 1 sens_init_constr\n1 1\nS0 1 red_hessian\n1 1\n")
	t.Setenv(ipopt.Variable, "run_sens yes n_sens_steps 2 sens_boundcheck yes compute_red_hessian yes")
	var out bytes.Buffer
	require.Equal(t, exitOK, mainAs("ipopt_sens", []string{stub, "-AMPL"}, &out, &out, nil), out.String())
	assert.Regexp(t, `RedHessian unscaled\[    0,    0\]= 2\.(5000000|4999999)\d*e-01`, out.String())
	sol := solutionOf(t, stub)
	assert.InDeltaSlice(t, []float64{3, 1, 4}, sol.X, 1e-8)
	for name, want := range map[string][]float64{
		"sens_sol_state_1": {4, 2, 6}, "sens_sol_state_1_z_L": {0, 0, 0},
		"sens_sol_state_2": {1, 0, 1}, "sens_sol_state_2_z_L": {0, 2, 0}, "sens_sol_state_2_z_U": {0, 0, 0},
		"inv_red_hessian_1": {0, 0.25, 0},
	} {
		assert.InDeltaSlice(t, want, sol.Suffix(nlfile.VarSuffix, name), 1e-7, name)
	}
	assert.InDeltaSlice(t, []float64{-4, -2}, sol.Suffix(nlfile.RowSuffix, "sens_sol_state_1"), 1e-7)

	d := reportOf(t, stub, "run_sens=yes compute_dsdp=yes hessian=bfgs").Sensitivity.Derivatives
	require.Len(t, d, 1)
	assert.InDeltaSlice(t, []float64{0.5, 0.5, 1}, []float64(d[0].X), 1e-7)
}

func TestShiftByName(t *testing.T) {
	s := reportOf(t, canStub(t), "sens_shift=volume:2d1", "compute_dsdp=yes").Sensitivity
	assert.InDelta(t, canHeight*350/330, s.Steps[0].X[1], 1e-7)
	assert.InDelta(t, canVolumeDual, float64(*s.Derivatives[0].Objective), 1e-7)
}

func TestIrregularSolutionGivesNoNumbers(t *testing.T) {
	stub := writtenStub(t, testset.Written{Objective: "(x1 + x2 - 1)^2", Start: []float64{0, 0}}, "")
	r := reportOf(t, stub, "-s", "compute_red_hessian=yes")
	assert.Equal(t, 0, r.Code)
	assert.Regexp(t, `no sensitivities: .*second-order.*diagnose=1`, r.Message)
	assert.Nil(t, r.Sensitivity.ReducedHessian)
	assert.NotContains(t, contents(t, stub+".sol"), "inv_red_hessian")
}

func TestQuestionsThatDoNotFit(t *testing.T) {
	can := canStub(t)
	for _, c := range []struct{ stub, keywords, want string }{
		{can, "run_sens=yes", "needs the suffixes sens_state_1"},
		{parametric(t, sensSuffixes), "run_sens=yes", "_svar[3] needs equal bounds"},
		{can, "sens_shift=volum:1", `no row or variable named "volum"`},
		{can, "sens_shift=volume", "a name, a colon and a finite number"},
		{can, "sens_shift=volume:inf", "a name, a colon and a finite number"},
		{can, "sens_shift=volume:1;volume:2", "twice"},
		{can, "multistart=3 trace=" + filepath.Base(can), "trace records one solve"},
		{can, "multistart=1e6", "from 0 to 10000"},
		{can, "iisfind=2", "0 or 1"},
	} {
		out := command(append(strings.Fields(c.keywords), c.stub)...)
		assert.Equal(t, exitInput, out.status, c.keywords)
		assert.Contains(t, out.stderr, c.want)
	}
}

func TestSIpoptMayMeasureOtherVariables(t *testing.T) {
	// x1 is 3 and is measured as 4, so the marked row becomes 2p = 8 + 1.
	stub := parametric(t, "S0 1 sens_state_1\n0 1\nS4 1 sens_state_value_1\n0 4\nS1 1 sens_init_constr\n1 1\n")
	assert.InDeltaSlice(t, []float64{3.25, 1.25, 4.5}, []float64(reportOf(t, stub, "run_sens=yes").Sensitivity.Steps[0].X), 1e-7)
}
