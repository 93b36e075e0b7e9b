package bench

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/verify/rate"
)

// sweepFlag makes the test binary run one solver into a folder, as a harness that a test can kill.
const sweepFlag = "-sweep"

// The test binary is also the harness's child, and a mock AMPL solver.
func TestMain(m *testing.M) {
	ServeChild()
	if len(os.Args) == 2 && os.Args[1] == "-v" {
		fmt.Println("Mock 1.0")
		return
	}
	if len(os.Args) == 4 && os.Args[1] == sweepFlag {
		c := DefaultConfig()
		c.Dir, c.Select.Name, c.Solvers = os.Args[2], "log-box", os.Args[3:]
		fmt.Println(Run(context.Background(), c))
		return
	}
	if len(os.Args) > 3 && os.Args[2] == "-AMPL" {
		mockSolver(os.Args[3], os.Args[4:])
		return
	}
	os.Exit(m.Run())
}

// mockSolver answers "log-box", which is to minimise log(1 + x) on [0, 10].
func mockSolver(act string, args []string) {
	answer := func(text string) {
		if err := os.WriteFile(solutionFile, []byte(text), 0o666); err != nil {
			panic(err)
		}
	}
	switch act {
	case "answer":
		answer(fmt.Sprintf("=1+1 after 7 iterations\n\nOptions\n3\n1\n1\n0\n0\n0\n1\n1\n%s\nobjno 0 %s\n", args[0], args[1]))
	case "garble":
		answer("no solution here")
	case "refuse":
		fmt.Println("EXIT: Problem has too few degrees of freedom.")
	case "panic":
		panic("on purpose")
	case "hang":
		time.Sleep(time.Hour)
	case "swell":
		block := bytes.Repeat([]byte{1}, 400<<20)
		time.Sleep(time.Minute)
		runtime.KeepAlive(block)
	}
}

func mock(name, act string) string { return fmt.Sprintf("%s='%s' %s", name, os.Args[0], act) }

func config(t *testing.T, problems string, solvers ...string) Config {
	c := DefaultConfig()
	c.Dir, c.Select.Name, c.Solvers, c.Jobs = filepath.Join(t.TempDir(), "out"), problems, solvers, 2
	return c
}

func mustRun(t *testing.T, c Config) map[runKey]*row {
	t.Helper()
	require.NoError(t, Run(context.Background(), c))
	stored, err := readSheet(c.Dir)
	require.NoError(t, err)
	rows := stored.rows
	byKey := map[runKey]*row{}
	for _, r := range rows {
		byKey[r.key()] = r
	}
	require.Len(t, byKey, len(rows), "a run has two rows")
	return byKey
}

func TestEveryEndingIsARow(t *testing.T) {
	acts := map[verdict]string{
		solved: "answer 0 0", falseClaim: "answer 1 0", inexact: "answer 0.00001 0", infeasible: "answer 0 200",
		unbounded: "answer 0 300", limit: "answer 0 400", failed: "answer 0 500",
		unreadable: "garble", crash: "panic", noAnswer: "quit", refused: "refuse",
	}
	c := config(t, "log-box")
	for v, act := range acts {
		c.Solvers = append(c.Solvers, mock(string(v), act))
	}
	rows := mustRun(t, c)
	for v := range acts {
		assert.Equal(t, v, rows[runKey{string(v), "log-box"}].verdict)
	}
	claim := rows[runKey{"false-claim", "log-box"}]
	assert.Equal(t, []float64{0.5, 7}, []float64{claim.optimality, claim.iterations})
	assert.Contains(t, readText(t, c.Dir, logsFolder, "crash", "log-box.log"), "on purpose")
	assert.Contains(t, readText(t, c.Dir, manifestFile), "Mock 1.0")
	assert.NoDirExists(t, filepath.Join(c.Dir, scratchFolder))
}

func TestTimeLimit(t *testing.T) {
	c := config(t, "log-box", mock("m", "hang"))
	c.TimeLimit = 50 * time.Millisecond
	assert.Equal(t, timeout, mustRun(t, c)[runKey{"m", "log-box"}].verdict)
}

func TestMemoryLimit(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("memory is watched only on Linux")
	}
	c := config(t, "log-box", mock("m", "swell"))
	c.MemoryLimit = 200 << 20
	r := mustRun(t, c)[runKey{"m", "log-box"}]
	assert.Equal(t, outOfMemory, r.verdict)
	assert.GreaterOrEqual(t, r.peakMiB, 200.0)
}

func TestDefaultSolversAreJudgedAndDiagnosed(t *testing.T) {
	c := config(t, "hs71")
	rows := mustRun(t, c)
	assert.Len(t, rows, 6)
	r := rows[runKey{"alg-3-exact", "hs71"}]
	assert.Equal(t, solved, r.verdict)
	assert.InDelta(t, 17.0140173, r.objective, 1e-6)
	assert.Equal(t, rate.Quadratic, r.rate)
	assert.Equal(t, rate.Yes, r.secondOrder)
	assert.Positive(t, r.iterations*r.evaluations*r.factorisations*r.seconds)
	assert.GreaterOrEqual(t, r.nullSteps, 0.0)
	var out strings.Builder
	require.NoError(t, Report(ReportConfig{Dirs: []string{c.Dir}}, &out))
	assert.Regexp(t, `alg-3-exact +\| 1 +\| 1 +\| 1 +\| 100.0% +\| quadratic`, out.String())
}

func readText(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(text)
}

func writeText(t *testing.T, text string, path ...string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(path...)), 0o777))
	require.NoError(t, os.WriteFile(filepath.Join(path...), []byte(text), 0o666))
}

func TestResume(t *testing.T) {
	c := config(t, "hs[3-7]", mock("m", "quit"))
	c.Jobs = 1
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	c.Progress = func(done, _ int, _ string) {
		if done == 2 {
			assert.ErrorContains(t, Run(ctx, c), "another run is writing")
			cancel()
		}
	}
	require.ErrorIs(t, Run(ctx, c), context.Canceled)
	before := readText(t, c.Dir, resultsFile)
	assert.Equal(t, 3, strings.Count(before, "\n"))
	writeText(t, before+`m,hs5,"sol`, c.Dir, resultsFile)

	c.Progress, c.Jobs = nil, 2
	assert.Len(t, mustRun(t, c), 5)
	assert.True(t, strings.HasPrefix(readText(t, c.Dir, resultsFile), before))

	for want, change := range map[string]func(*Config){
		"the time limit was 60 s":   func(c *Config) { c.TimeLimit = time.Second },
		"the shard was 1/1":         func(c *Config) { c.Shards = 2 },
		"the number of problems":    func(c *Config) { c.Select.Name = "hs3" },
		"hs1 stands in place of":    func(c *Config) { c.Select.Name = "hs[14-7]" },
		"solver m was":              func(c *Config) { c.Solvers = []string{mock("m", "panic")} },
		"n stands in place of m":    func(c *Config) { c.Solvers = []string{mock("n", "quit")} },
		"holds other files":         func(c *Config) { c.Dir = filepath.Dir(c.Dir) },
		"-param applies only to":    func(c *Config) { c.Params = []string{"N=1"} },
		"solver gone: exec":         func(c *Config) { c.Solvers = []string{"gone=no-such-solver"} },
		"the filters leave none of": func(c *Config) { c.Select.MinVars = 3 },
	} {
		other := c
		change(&other)
		assert.ErrorContains(t, Run(context.Background(), other), want)
	}
}

func TestShardsMakeTheWhole(t *testing.T) {
	var dirs []string
	for i := 1; i <= 4; i++ { // one more shard than problems
		c := config(t, "hs[3-5]", mock("m", "quit"))
		c.Shard, c.Shards = i, 4
		mustRun(t, c)
		dirs = append(dirs, c.Dir)
	}
	whole, err := loadResults(dirs, "", nil)
	require.NoError(t, err)
	assert.Len(t, whole.problems, 3)
	assert.Empty(t, whole.notes())
	part, err := loadResults(dirs[1:], "", nil)
	require.NoError(t, err)
	assert.Equal(t, []string{"Only 3 of the 4 shards are here. For a sample on purpose, give run -every 4 in place of -shard."}, part.notes())
}

func TestASampleOnPurposeEarnsNoWarning(t *testing.T) {
	c := config(t, "hs[3-7]", mock("m", "quit"))
	c.Every = 2
	mustRun(t, c)
	r, err := loadResults([]string{c.Dir}, "", nil)
	require.NoError(t, err)
	assert.Equal(t, []string{"hs3", "hs5", "hs7"}, problemNames(r))
	assert.Empty(t, r.notes())
	c.Every = 3
	assert.ErrorContains(t, Run(t.Context(), c), "-every was 2 and is now 3")
}

func TestARunSelectsByObjective(t *testing.T) {
	c := config(t, "hs3|broyden-equations", mock("m", "quit"))
	c.Select.Objective = "no"
	rows := mustRun(t, c)
	assert.Len(t, rows, 1)
	assert.Contains(t, rows, runKey{"m", "broyden-equations"})
}

func TestFilesAndFolders(t *testing.T) {
	c, in := config(t, "log-box", mock("m", "answer 0 0")), t.TempDir()
	require.NoError(t, WriteBuiltin(filepath.Join(in, "a"), c.Select, io.Discard))
	model := readText(t, in, "a", "log-box.nl")
	var zipped bytes.Buffer
	zip := gzip.NewWriter(&zipped)
	_, err := io.WriteString(zip, model)
	require.NoError(t, err)
	require.NoError(t, zip.Close())
	writeText(t, zipped.String(), in, "b", "log-box.nl.gz")
	writeText(t, zipped.String()[:zipped.Len()-9], in, "cut.nl.gz")
	writeText(t, "", in, "empty.nl")
	writeText(t, model, in, "=1+1, é.nl")
	writeText(t, model, in, "._hidden.nl")
	before, err := filepath.Glob(filepath.Join(in, "*", "*"))
	require.NoError(t, err)

	c.Select.Name, c.Select.Paths = "", []string{in, filepath.Join(in, "empty.nl")}
	verdicts := map[string]verdict{}
	for key, r := range mustRun(t, c) {
		verdicts[key.problem] = r.verdict
	}
	assert.Equal(t, map[string]verdict{"a/log-box": solved, "b/log-box": solved, "=1+1, é": solved, "cut": badInput, "empty": badInput}, verdicts)
	assert.Contains(t, readText(t, c.Dir, resultsFile), `"'=1+1, é"`)
	after, err := filepath.Glob(filepath.Join(in, "*", "*"))
	require.NoError(t, err)
	assert.Equal(t, before, after)

	writeText(t, model+"\n", in, "a", "log-box.nl")
	assert.ErrorContains(t, Run(context.Background(), c), "a/log-box has other contents")
}

func TestSolverSpecifications(t *testing.T) {
	got, err := parseSolvers([]string{`a=sqppen r={1,2} hessian={exact,sr1}`, `b="C:\my solvers\x.exe" k='a b' ""`})
	require.NoError(t, err)
	require.Len(t, got, 5)
	assert.Equal(t, &program{Name: "a-2-exact", Command: []string{"sqppen", "r=2", "hessian=exact"}}, got[2])
	assert.Equal(t, []string{`C:\my solvers\x.exe`, "k=a b", ""}, got[4].Command)
	for _, bad := range []string{"sqppen", "sqppen tol=1", "=sqppen", "a=", "a='sqppen", "a=x k={1,1}"} {
		_, err := parseSolvers([]string{bad})
		assert.Error(t, err, bad)
	}
}
