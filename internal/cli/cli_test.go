package cli

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"math"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/cli/internal/inquiry"
	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/trace"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
)

// The solution of docs/examples/can.nl, by hand: the radius is at its bound,
// so the metal is 2πr² + 2V/r.
const (
	canRadius     = 3.3
	canHeight     = 330 / (math.Pi * canRadius * canRadius)
	canMetal      = 2*math.Pi*canRadius*canRadius + 2*330/canRadius
	canVolumeDual = 2 / canRadius
	canRadiusCost = 4*math.Pi*canRadius - 2*330/(canRadius*canRadius)
)

// TestMain acts as the command when the test binary is run under its name.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "sqppen" || ipopt.IsName(os.Args[0]) {
		os.Exit(Process())
	}
	if err := errors.Join(os.Unsetenv("sqppen_options"), os.Unsetenv(ipopt.Variable), os.Unsetenv("solver_msg")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

type outcome struct {
	status         int
	stdout, stderr string
}

func command(args ...string) outcome {
	var stdout, stderr bytes.Buffer
	status := Main(args, &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

// succeed runs a command that must exit 0, and returns its standard output.
func succeed(t *testing.T, args ...string) string {
	t.Helper()
	out := command(args...)
	require.Equal(t, exitOK, out.status, out.stderr)
	return out.stdout
}

// canStub copies the example to a fresh directory.
func canStub(t *testing.T) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "boîtes de 33 cl")
	require.NoError(t, os.CopyFS(dir, os.DirFS("../../docs/examples")))
	return filepath.Join(dir, "can")
}

func solutionCode(t *testing.T, stub string) int {
	t.Helper()
	sol, err := nlfile.OpenSolution(stub + ".sol")
	require.NoError(t, err)
	return sol.Code
}

const lastLine = `sqppen \d+\.\d+\.\d+: solved; objective 268\.42388\d; (\d+) iterations, \d+ null steps, \d+ evaluations, \d+ factorisations\n$`

func TestTerminalRun(t *testing.T) {
	stub := canStub(t)
	out := succeed(t, stub+".nl", "tol=1e-9", "mu_init=0.1")
	assert.Contains(t, out, "minimise; 2 variables, 2 constraints\noptions: tol=1e-9\nnote: these Ipopt keywords have no effect: mu_init\n")
	assert.Regexp(t, `\nradius +3\.3 +-19\.1370`, out)
	assert.NoFileExists(t, stub+".sol")

	match := regexp.MustCompile(lastLine).FindStringSubmatch(out)
	require.NotNil(t, match, out)
	rows := regexp.MustCompile(`(?m)^ *\d.*$`).FindAllString(out, -1)
	assert.Equal(t, match[1], strconv.Itoa(len(rows)-1), "a row for the start and for each iteration")
	for _, row := range rows {
		assert.Regexp(t, `^ *\d+( +(-|[-+.e\d]+)){8} +\d+[ a-z]*$`, row)
	}
}

func TestAMPLRun(t *testing.T) {
	stub := canStub(t)
	assert.Regexp(t, lastLine, succeed(t, stub, "-AMPL", "wantsol=8"))
	sol, err := nlfile.OpenSolution(stub + ".sol")
	require.NoError(t, err)
	assert.Equal(t, 0, sol.Code)
	assert.Regexp(t, lastLine, strings.TrimSpace(sol.Message)+"\n")
	assert.InDeltaSlice(t, []float64{canRadius, canHeight}, sol.X, 1e-6)
	assert.InDeltaSlice(t, []float64{canVolumeDual, 0}, sol.Y, 1e-6)
	assert.InDeltaSlice(t, []float64{canRadiusCost, 0}, sol.Suffix(nlfile.VarSuffix, "ipopt_zU_out"), 1e-6)
}

func TestArgumentsOverrideTheVariable(t *testing.T) {
	stub := canStub(t)
	t.Setenv("sqppen_options", "max_iter 1")
	assert.Contains(t, succeed(t, stub, "-AMPL"), "iteration limit")
	assert.Equal(t, 4, solutionCode(t, stub)/100)
	assert.Regexp(t, lastLine, succeed(t, "max_iter=99", stub))
	t.Setenv("sqppen_options", "max_itr=1")
	assert.Contains(t, command(stub).stderr, "$sqppen_options: unknown keyword")
}

func TestWhatIsPrintedAndWritten(t *testing.T) {
	stub := canStub(t)
	assert.Regexp(t, "^"+lastLine, succeed(t, stub, "print_level=0"))
	assert.NotContains(t, succeed(t, stub, "outlev=1"), "station.")
	assert.NotContains(t, succeed(t, "-e", stub, "tol=1e-7"), "tol=")
	assert.Regexp(t, `^\nconstraint +value +dual\nvolume +3[\d.]+ +0\.60606\d+\nupright +-3\.55\d+ +0\n$`,
		succeed(t, stub, "outlev=0 wantsol=12"))
	assert.Empty(t, succeed(t, "-s", "--", stub, "outlev=0", "wantsol=8"))
	assert.Equal(t, 0, solutionCode(t, stub))
	succeed(t, stub, "-o", stub+"2.sol")
	assert.Equal(t, 0, solutionCode(t, stub+"2"))
	assert.Contains(t, succeed(t, stub, "objno=0"), "solved; objective 0;")

	t.Setenv("solver_msg", "0")
	assert.NotContains(t, succeed(t, stub, "tol=1e-7"), "tol=")
	require.NoError(t, os.Remove(stub+".col"))
	assert.Contains(t, succeed(t, stub, "wantsol=2"), "\n_svar[2] ")
}

func TestJSONAndTrace(t *testing.T) {
	stub := canStub(t)
	out := command(stub, "--json", "trace="+stub+".jsonl")
	require.Equal(t, exitOK, out.status, out.stderr)
	assert.Regexp(t, lastLine, out.stderr)
	var report Report
	require.NoError(t, json.Unmarshal([]byte(out.stdout), &report))
	assert.Equal(t, "solved", report.Status)
	assert.Equal(t, []string{"radius", "height", "volume", "upright"}, append(report.VarNames, report.RowNames...))
	assert.InDelta(t, canMetal, float64(report.Objective), 1e-5)
	assert.InDeltaSlice(t, []float64{canRadius, canHeight, canVolumeDual, 0, canRadiusCost, 0},
		append(append(report.X, report.Y...), report.Z...), 1e-6)

	data, err := os.ReadFile(stub + ".jsonl")
	require.NoError(t, err)
	record, err := trace.Read(bytes.NewReader(data))
	require.NoError(t, err)
	assert.Len(t, record.Passes, 1+report.Counts.Iterations+report.Counts.NullSteps)
}

func TestJSONOfAnUndefinedObjective(t *testing.T) {
	var out bytes.Buffer
	r := &solver.Result{Status: solver.EvaluationFailed, Objective: math.NaN(), X: []float64{math.Inf(1)}}
	require.NoError(t, writeJSON(&out, &model{problem: &solver.Problem{X0: []float64{0}}}, r, 501, 0, inquiry.Report{}))
	assert.Contains(t, out.String(), `"objective":null`)
	assert.Contains(t, out.String(), `"x":[null]`)
}

func TestReplies(t *testing.T) {
	for _, flag := range []string{"-v", "--version", "version"} {
		assert.Regexp(t, `^sqppen \d+\.\d+\.\d+ \(\w+/\w+\)\n$`, succeed(t, flag))
	}
	for _, flag := range []string{"-?", "-h", "--help"} {
		assert.Contains(t, succeed(t, flag), "usage: sqppen")
	}
	assert.Equal(t, keyword.Defaults().Listing(), succeed(t, "-="))
	assert.Equal(t, "tol=1e-08\n", succeed(t, "tol=?"))
}

func TestBadInputGetsOneLineAndNoSolution(t *testing.T) {
	stub := canStub(t)
	whole, err := os.ReadFile(stub + ".nl")
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(stub+"-cut.nl", whole[:len(whole)/2], 0o600))
	for want, args := range map[string][]string{
		"no model given":         nil,
		`unknown flag "-x"`:      {"-x", stub},
		"write tol=VALUE":        {stub, "--tol=1e-6"},
		"library absent.so":      {"-u", "-iabsent.so"},
		"-o must be followed":    {stub, "-o"},
		"did you mean max_iter?": {stub, "-AMPL", "max_itr=3"},
		"did you mean outlev?":   {"outlv=0", stub},
		"one model at a time":    {stub, stub + ".nl"},
		"tol is -1":              {stub, "-AMPL", "tol=-1"},
		"objective":              {stub, "-AMPL", "objno=2"},
		"absent":                 {stub + "-absent", "-AMPL"},
		"n=10.nl":                {"n=10.nl"},
		"can-cut.nl":             {stub + "-cut", "-AMPL"},
		"would overwrite":        {stub, "trace=" + stub + ".nl"},
		"overwrite the model":    {stub, "-o", stub + ".nl"},
	} {
		out := command(args...)
		assert.Equal(t, exitInput, out.status, args)
		assert.Regexp(t, `^sqppen: .*`+regexp.QuoteMeta(want)+`.*\n$`, out.stderr)
	}
	written, err := filepath.Glob(stub + "*.sol")
	require.NoError(t, err)
	assert.Empty(t, written)
}

// writerFunc is a standard output that does something else.
type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestFailedOutput(t *testing.T) {
	stub := canStub(t)
	out := command(stub, "-o", filepath.Join(stub, "absent", "can.sol"))
	assert.Equal(t, exitOutput, out.status)
	assert.Empty(t, out.stdout, "it is noticed before the solve")
	assert.Contains(t, command(stub, "-o", filepath.Dir(stub)).stderr, "it is a folder")
	assert.Equal(t, exitOutput, command(stub, "trace="+filepath.Join(stub, "absent", "t")).status)

	full := writerFunc(func([]byte) (int, error) { return 0, syscall.ENOSPC })
	var stderr bytes.Buffer
	assert.Equal(t, exitOutput, Main([]string{stub, "-json"}, full, &stderr))
	assert.Equal(t, exitOK, Main([]string{stub, "-AMPL"}, full, &stderr), "a client needs only the .sol file")
	assert.Equal(t, 0, solutionCode(t, stub))
}

func TestPanicBecomesOneLine(t *testing.T) {
	var stderr bytes.Buffer
	m := &model{problem: &solver.Problem{
		X0:        []float64{0},
		Objective: func(x []float64) (float64, error) { return x[len(x)], nil },
	}}
	status := exitStatus(&stderr, func() error {
		return solve(clock{t.Context(), t.Context(), func() {}}, new(invocation), keyword.Defaults(), m, new(bytes.Buffer), &stderr)
	})
	assert.Equal(t, exitInternal, status)
	assert.Regexp(t, `^sqppen: internal error at cli/cli_test.go:\d+: .*index out of range.*\n$`, stderr.String())
}

func TestSignalStillWritesThePoint(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a process cannot signal itself on Windows")
	}
	self, err := os.FindProcess(os.Getpid())
	require.NoError(t, err)
	for _, sig := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		_, stop := signal.NotifyContext(t.Context(), sig) // an early signal must not end the tests
		defer stop()
		stub := canStub(t)
		slowTerminal := writerFunc(func(p []byte) (int, error) {
			err := self.Signal(sig)
			time.Sleep(3 * signalDelay)
			return len(p), err
		})
		require.Equal(t, exitOK, Main([]string{stub, "-AMPL"}, slowTerminal, os.Stderr))
		sol, err := nlfile.OpenSolution(stub + ".sol")
		require.NoError(t, err)
		assert.Contains(t, sol.Message, "interrupted")
		assert.Len(t, sol.X, 2)
	}
}

func TestFormatFilesAreAnsweredOrRefused(t *testing.T) {
	root := os.Getenv("SQPPEN_PROBLEMS")
	if root == "" {
		t.Skip("SQPPEN_PROBLEMS does not name the problem sets")
	}
	files := 0
	require.NoError(t, filepath.WalkDir(filepath.Join(root, "format"), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(strings.TrimSuffix(path, ".gz"), ".nl") {
			return err
		}
		files++
		out := command(path, "outlev=0", "max_time=10")
		if out.status == exitInput {
			assert.Regexp(t, `^sqppen: .*(logical|imported).*\n$`, out.stderr, path)
		} else {
			assert.Regexp(t, `: (solved|unbounded|locally infeasible).*factorisations\n$`, out.stdout, path+out.stderr)
		}
		return nil
	}))
	assert.Positive(t, files)
}

func TestPyomo(t *testing.T) {
	python := os.Getenv("SQPPEN_PYTHON")
	if python == "" {
		if python = "python3"; runtime.GOOS == "windows" || exec.Command(python, "-c", "import pyomo").Run() != nil {
			t.Skip("python3 cannot import Pyomo, and SQPPEN_PYTHON names no other")
		}
	}
	self, err := os.Executable()
	require.NoError(t, err)
	bin := t.TempDir()
	for _, name := range []string{"sqppen", "ipopt"} {
		require.NoError(t, os.Symlink(self, filepath.Join(bin, name)))
	}
	t.Setenv("PATH", bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	for _, script := range []string{"testdata/pyomo_routes.py", "../../docs/examples/can.py"} {
		out, err := exec.Command(python, script).CombinedOutput()
		assert.NoError(t, err, string(out))
	}
}
