package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/verify/testset"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
)

// asIpopt runs a command through the link, and returns its standard output.
func asIpopt(t *testing.T, args ...string) string {
	t.Helper()
	var stdout, stderr bytes.Buffer
	require.Equal(t, exitOK, mainAs(filepath.Join("bin", "ipopt"), args, &stdout, &stderr, nil), stderr.String())
	return stdout.String()
}

func contents(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func reportOf(t *testing.T, args ...string) (r Report) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(succeed(t, append(args, "-json")...)), &r))
	return r
}

func TestVersionThroughTheLink(t *testing.T) {
	for _, flag := range []string{"-v", "--version"} {
		assert.Regexp(t, `^Ipopt 3\.14\.0 .*sqppen \d`, asIpopt(t, flag))
	}
	assert.True(t, ipopt.IsName("IPOPT.EXE"))
	assert.False(t, ipopt.IsName(filepath.Join("ipopt", "sqppen")))
}

func TestIpoptsSourcesOfOptions(t *testing.T) {
	stub := canStub(t)
	t.Chdir(filepath.Dir(stub))
	limit := func(args ...string) string {
		return regexp.MustCompile(`max_iter=\d+`).FindString(asIpopt(t, append(args, stub)...))
	}
	t.Setenv(ipopt.Variable, "max_iter=1")
	assert.Equal(t, "max_iter=1", limit())
	assert.Equal(t, "max_iter=2", limit("max_iter=2"))
	require.NoError(t, os.WriteFile("ipopt.opt", []byte("max_iter 3\nmax_iter 4\n"), 0o600))
	require.NoError(t, os.WriteFile("other.opt", []byte("max_iter 5\n"), 0o600))
	assert.Equal(t, "max_iter=3", limit("max_iter=2"), "as in Ipopt, the file wins, and its first line")
	assert.Equal(t, "max_iter=5", limit("option_file_name=other.opt", "max_iter=2"))
	assert.Equal(t, "max_iter=1", limit("option_file_name="))

	out := succeed(t, stub)
	assert.Regexp(t, lastLine, out, "under its own name neither limit applies")
	assert.Equal(t, 1, strings.Count(out, "sqppen reads $ipopt_options and ipopt.opt only when"), out)
	t.Setenv(ipopt.Variable, "")
	assert.NotContains(t, succeed(t, stub, "option_file_name=./ipopt.opt"), "note:")
}

func TestNoteReachesEveryOutput(t *testing.T) {
	stub := canStub(t)
	const note = "these Ipopt keywords have no effect: mu_init, eta_phi"
	assert.Equal(t, []string{note}, reportOf(t, stub, "-s", "outlev=0", "mu_init=1 eta_phi=1e-8").Notes)
	sol, err := nlfile.OpenSolution(stub + ".sol")
	require.NoError(t, err)
	assert.Regexp(t, "^note: "+note+"\n"+lastLine, strings.TrimSpace(sol.Message)+"\n")
}

func TestSolutionThroughTheLinkHasIpoptsLines(t *testing.T) {
	stub := canStub(t)
	require.NoError(t, os.WriteFile(stub+".col", []byte("radius\n"), 0o600)) // for a warning
	for limit, phrase := range map[string]string{"99": "Optimal Solution Found", "1": "Maximum Number of Iterations Exceeded"} {
		asIpopt(t, stub, "-AMPL", "mu_init=1", "max_iter="+limit)
		lines := strings.Split(contents(t, stub+".sol"), "\n")
		assert.Regexp(t, "^warning: .*sqppen .*note: .*mu_init$", lines[0])
		assert.Contains(t, lines[1], phrase)
		assert.Equal(t, []string{"", "Options"}, lines[2:4])
		assert.Equal(t, "ipopt_zU_out", lines[12+2+2+2])
	}
}

func TestOutputFile(t *testing.T) {
	stub := canStub(t)
	file := "output_file=" + stub + ".log"
	assert.Empty(t, succeed(t, stub, file, "suppress_all_output=yes"))
	text := contents(t, stub+".log")
	assert.Regexp(t, lastLine, text)
	match := regexp.MustCompile(`\n *(\d+)( +\S+){9}\n\nNumber of Iterations\.{4}: (\d+)\n`).FindStringSubmatch(text)
	require.NotNil(t, match, text)
	assert.Equal(t, match[1], match[3])
	assert.Equal(t, match[1], strconv.Itoa(len(regexp.MustCompile(`(?m)^ *\d`).FindAllString(text, -1))-1))

	assert.Contains(t, succeed(t, stub, file, "file_print_level=0", "file_append=True"), "station.")
	assert.Regexp(t, "^"+lastLine, strings.TrimPrefix(contents(t, stub+".log"), text))
	succeed(t, stub, file, "file_print_level=3")
	assert.NotContains(t, contents(t, stub+".log"), "inf_pr")

	assert.Equal(t, exitOutput, command(stub, "output_file="+filepath.Join(stub, "absent", "log")).status)
	assert.Contains(t, command(stub, "output_file="+stub+".nl").stderr, "would overwrite the model")
}

func TestInfiniteBoundKeywords(t *testing.T) {
	stub := canStub(t)
	// Without the bound of 3.3 on its radius, the can is as wide as it is tall.
	r := reportOf(t, stub, "nlp_upper_bound_inf=3")
	assert.InDelta(t, 2*r.X[0], r.X[1], 1e-5)
	assert.Contains(t, command(stub, "nlp_lower_bound_inf=1e19").stderr, "must be the smaller")
}

func TestFiniteDifferenceKeywords(t *testing.T) {
	r := reportOf(t, canStub(t), "tol=1e-6 gradient_approximation=finite-difference-values jacobian_approximation=finite-difference-values")
	assert.InDeltaSlice(t, []float64{canRadius, canHeight}, []float64(r.X), 1e-4)
}

func TestAbsoluteViolation(t *testing.T) {
	stub := canStub(t)
	start := reportOf(t, stub, "max_iter=0")
	assert.InDelta(t, 330-start.Constraints[0], float64(start.Absolute.Feasibility), 1e-9)
	assert.Equal(t, start.Absolute.Feasibility, start.Residuals.Feasibility, "terms of a few hundred excuse nothing")
	assert.Contains(t, succeed(t, stub, "max_iter=0"), fmt.Sprintf("(absolute %.1e)", start.Absolute.Feasibility))

	tight := reportOf(t, stub, "tol=0.1 constr_viol_tol=1e-10 dual_inf_tol=inf")
	assert.Equal(t, 0, tight.Code)
	assert.GreaterOrEqual(t, tight.Constraints[0], 330-1e-10)
}

func TestAcceptableCode(t *testing.T) {
	r := &solver.Result{Status: solver.SolvedLoosely, Residuals: solver.Residuals{Stationarity: 1e-7}, Absolute: solver.Residuals{Feasibility: 1e-5}}
	assert.Equal(t, 100, ipopt.ResultCode(keyword.Defaults(), r))
	for text, want := range map[string]int{"": 1, "acceptable_tol=1e-8": 100, "acceptable_iter=0": 100, "acceptable_constr_viol_tol=1e-6": 100} {
		s := keyword.IpoptDefaults()
		require.NoError(t, s.ParseArgument(text))
		assert.Equal(t, want, ipopt.ResultCode(s, r), text)
	}
}

// lastIteration returns the columns of the table's last line, which the summary must follow.
func lastIteration(t *testing.T, log string) []string {
	t.Helper()
	match := regexp.MustCompile(`\n(.*)\n\nNumber of Iterations\.+: (\d+)\n`).FindStringSubmatch(log)
	require.NotNil(t, match, log)
	columns := strings.Fields(match[1])
	require.Equal(t, match[2], columns[0])
	return columns
}

// IDAES's homotopy gives up on any regularisation, and divides by the iterations.
func TestSquareSystemsLookAsTheyDoInIpopt(t *testing.T) {
	const regularisation = 6
	log := func(row string, start float64) string {
		return asIpopt(t, writtenStub(t, testset.Written{Rows: []string{row}, Start: []float64{start}}, ""))
	}
	assert.Equal(t, "-", lastIteration(t, log("x1^3 = 5", 1))[regularisation])
	assert.Equal(t, "1", lastIteration(t, log("2*x1 = 5", 1))[0])
	assert.Equal(t, "0", lastIteration(t, log("2*x1 = 5", 2.5))[0])
}

func TestNegativeObjectiveFactors(t *testing.T) {
	stub := writtenStub(t, testset.Written{Objective: "x1^2", Start: []float64{2}, Lower: []float64{1}, Upper: []float64{3}},
		"S6 1 scaling_factor\n0 -2\n")
	for keywords, x := range map[string]float64{
		"": 1, "nlp_scaling_method=user-scaling": 3, "obj_scaling_factor=-1": 3, "nlp_scaling_method=user-scaling obj_scaling_factor=-1": 1,
	} {
		asIpopt(t, stub, "-AMPL", keywords+" print_level=0")
		sol := solutionOf(t, stub)
		assert.InDelta(t, x, sol.X[0], 1e-7, keywords)
		assert.InDelta(t, 2*x, sol.Suffix(nlfile.VarSuffix, map[float64]string{1: "ipopt_zL_out", 3: "ipopt_zU_out"}[x])[0], 1e-6, keywords)
		assert.Equal(t, !strings.Contains(keywords, "user"), strings.Contains(sol.Message, "scaling_factor ignored"), keywords)
	}
}

func TestAcceptableTolerancesCanLoosen(t *testing.T) {
	// The slope jumps from −10⁻⁴ to 10⁻⁴ at the minimum, so tol is out of reach.
	noisy := func(keywords string) (r Report) {
		s := keyword.IpoptDefaults()
		require.NoError(t, s.ParseArgument(keywords))
		m := &model{problem: &solver.Problem{
			X0:        []float64{2},
			Objective: func(x []float64) (float64, error) { return math.Cosh(x[0]), nil },
			Gradient: func(g, x []float64) error {
				g[0] = math.Sinh(x[0]) + math.Copysign(1e-4, x[0])
				return nil
			},
		}}
		var out bytes.Buffer
		require.NoError(t, solve(clock{t.Context(), t.Context(), func() {}}, &invocation{json: true}, s, m, &out, io.Discard))
		require.NoError(t, json.Unmarshal(out.Bytes(), &r))
		return r
	}
	assert.Greater(t, noisy("").Code, 1)
	assert.Greater(t, noisy("acceptable_tol=1e-2 acceptable_dual_inf_tol=1e-5").Code, 1)
	late, early := noisy("acceptable_tol=1e-2"), noisy("acceptable_tol=1e-2 acceptable_iter=1")
	for _, r := range []Report{late, early} {
		assert.Equal(t, 1, r.Code)
		assert.InDelta(t, 0, r.X[0], 1e-2)
		assert.InDelta(t, math.Abs(math.Sinh(r.X[0]))+1e-4, float64(r.Absolute.Stationarity), 1e-12)
	}
	assert.Less(t, early.Counts.Evaluations, late.Counts.Evaluations)
}

func TestTheLinkAnswersAsARealIpoptDoes(t *testing.T) {
	peer := os.Getenv("SQPPEN_IPOPT")
	if peer == "" {
		t.Skip("SQPPEN_IPOPT does not name Ipopt's program")
	}
	stub := writtenStub(t, testset.Written{
		Objective: "x1 + 2*x2 + 3*x3", Rows: []string{"x1^2 + x2^2 <= 5"},
		Start: []float64{0.5, 0.5, 0.5}, Lower: []float64{-9, -9, -1}, Upper: []float64{9, 9, 2},
	}, "S6 1 scaling_factor\n0 -2\n")
	t.Chdir(filepath.Dir(stub))
	numbers := func() []float64 {
		sol := solutionOf(t, stub)
		return slices.Concat([]float64{float64(sol.Code)}, sol.X, sol.Y,
			sol.Suffix(nlfile.VarSuffix, "ipopt_zL_out"), sol.Suffix(nlfile.VarSuffix, "ipopt_zU_out"))
	}
	for _, options := range []string{
		"", "nlp_scaling_method\nuser-scaling", "obj_scaling_factor -1 obj_scaling_factor 1",
		"obj_scaling_factor # comment\n-3 nlp_scaling_method \"user-scaling\"",
	} {
		require.NoError(t, os.WriteFile(keyword.IpoptFile, []byte(options+"\n"), 0o600))
		out, err := exec.Command(peer, stub, "-AMPL").CombinedOutput()
		require.NoError(t, err, "%s", out)
		want := numbers()
		asIpopt(t, stub, "-AMPL")
		assert.InDeltaSlice(t, want, numbers(), 1e-6, options)
	}
}
