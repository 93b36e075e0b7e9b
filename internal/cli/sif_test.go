package cli

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/sif/siftest"
	"github.com/sqppen/sqppen/internal/sif/toolchain"
)

// rowsOptimum is 1.55 − log 1.45, the least objective of the problem ROWS.
const rowsOptimum = 1.178436443567517

func sifCommand(t *testing.T, args ...string) (status int, stdout, stderr string) {
	t.Helper()
	out := command(args...)
	return out.status, out.stdout, out.stderr
}

func sifObjective(t *testing.T, args ...string) float64 {
	t.Helper()
	status, stdout, stderr := sifCommand(t, append(args, "-json")...)
	require.Equal(t, exitOK, status, stderr)
	require.Contains(t, stderr, ": solved;")
	var answer struct{ Objective float64 }
	require.NoError(t, json.Unmarshal([]byte(stdout), &answer))
	return answer.Objective
}

func TestSIFSolves(t *testing.T) {
	solves := func(t *testing.T, reader string) {
		trace := filepath.Join(t.TempDir(), "trace")
		assert.Zero(t, sifObjective(t, siftest.File(t, "ROOT"), "-sif-reader", reader, "trace="+trace))
		assert.FileExists(t, trace)
		t.Setenv("MASTSIF", filepath.Dir(siftest.File(t, "BOWL")))
		assert.InDelta(t, -90, sifObjective(t, "-sif", "BOWL", "-param", "N=30", "-sif-reader", reader), 1e-7)
		assert.InDelta(t, -21, sifObjective(t, "-sif", "BOWL", "-param", "N:=7", "-sif-reader", reader), 1e-7)
	}
	solves(t, "native")
	siftest.Each(t, func(t *testing.T) {
		solves(t, "cutest")
		assert.InDelta(t, rowsOptimum, sifObjective(t, siftest.File(t, "ROWS")), 1e-7)
	})
}

func TestSIFTurnsToCUTEstOnlyForFortran(t *testing.T) {
	t.Setenv("CUTEST", t.TempDir())
	assert.Zero(t, sifObjective(t, siftest.File(t, "ROOT")))
	file := siftest.File(t, "ROWS")
	_, _, stderr := sifCommand(t, file)
	assert.Regexp(t, `line \d+: GUARD .* so the file needs CUTEst: `, stderr)
	_, _, stderr = sifCommand(t, file, "-sif-reader", "native")
	assert.Contains(t, stderr, "use -sif-reader cutest")
}

func TestSIFCollection(t *testing.T) {
	if os.Getenv("MASTSIF") == "" {
		t.Skip("needs CUTEst's problems, and $MASTSIF is not set")
	}
	assert.InDelta(t, 17.0140173, sifObjective(t, "-sif", "HS71"), 1e-7)
	assert.InDelta(t, 0, sifObjective(t, "-sif", "ROSENBR"), 1e-12)
	assert.Zero(t, sifObjective(t, "-sif", "BOOTH"))
}

func TestSIFIntegersAreRelaxedWithAWarning(t *testing.T) {
	file := siftest.File(t, "ROOT")
	_, _, stderr := sifCommand(t, file)
	assert.Empty(t, stderr)
	text, err := os.ReadFile(file)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(file, bytes.Replace(text, []byte("    X\n"), []byte("    X         'INTEGER'\n"), 1), 0o644))
	_, _, stderr = sifCommand(t, file)
	assert.Contains(t, stderr, "sqppen: warning: 1 integer variable relaxed to continuous, with 1 fractional value in the answer\n")

	t.Run("real", func(t *testing.T) {
		siftest.Real(t)
		t.Setenv("SQPPEN_CACHE", t.TempDir())
		_, _, fromCUTEst := sifCommand(t, file, "-sif-reader", "cutest")
		assert.Equal(t, stderr, fromCUTEst)
	})
}

func TestSIFRefusals(t *testing.T) {
	siftest.StandIn(t, siftest.MesonStatic)
	bowl := siftest.File(t, "BOWL")
	t.Setenv("MASTSIF", "")
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile(toolchain.DataFile, []byte("3 1 0"), 0o644))
	for want, args := range map[string][]string{
		"the values of N are 2, 5, 30": {bowl, "-param", "N=6"},
		"-param needs a SIF problem":   {"model.nl", "-param", "N=5"},
		"-sif-reader needs a SIF":      {"model.nl", "-sif-reader", "native"},
		"must be native or cutest":     {bowl, "-sif-reader", "go"},
		"takes no other -sif-reader":   {"-runcutest", "-sif-reader", "native"},
		"neither -sif nor -param":      {"-runcutest", "-param", "N=5"},
		"$MASTSIF is not set":          {"-sif", "BOWL"},
		"no such file":                 {"BOWL.SIF"},
		"is truncated":                 {"-runcutest"},
		"classic installation":         {"-install-cutest"},
	} {
		status, _, stderr := sifCommand(t, args...)
		assert.Equal(t, exitInput, status, want)
		assert.Contains(t, stderr, want)
		assert.Equal(t, 1, strings.Count(stderr, "\n"), stderr)
	}
}

func TestSIFWithoutCgo(t *testing.T) {
	want := toolchain.Supported()
	if want == nil {
		t.Skip("this build can load SIF problems")
	}
	for _, args := range [][]string{{"HS71.SIF", "-sif-reader", "cutest"}, {"-runcutest"}, {"-install-cutest"}} {
		status, _, stderr := sifCommand(t, args...)
		assert.Equal(t, exitInput, status)
		assert.Equal(t, "sqppen: "+want.Error()+"\n", stderr)
	}
}

func runTool(t *testing.T, program string, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput()
	require.NoError(t, err, string(out))
	return string(out)
}

// buildSIFProgram builds the command, under a name that needs quoting.
func buildSIFProgram(t *testing.T) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), `sq "pp" en`)
	runTool(t, "go", "build", "-buildvcs=false", "-o", program, "github.com/sqppen/sqppen/cmd/sqppen")
	return program
}

// statistic reads a number from the block that must end the output.
func statistic(t *testing.T, output, label string) float64 {
	t.Helper()
	require.True(t, strings.HasSuffix(output, strings.Repeat("*", 66)+"\n"), output)
	match := regexp.MustCompile(`(?s) CUTEst statistics .*\n ` + label + ` *= *(\S+)`).FindStringSubmatch(output)
	require.NotNil(t, match, output)
	value, err := strconv.ParseFloat(match[1], 64)
	require.NoError(t, err)
	return value
}

// checkPackage checks a package's runs on ROWS in the working directory.
func checkPackage(t *testing.T, solve func() string) {
	t.Setenv("sqppen_options", "")
	out := solve()
	assert.InDelta(t, rowsOptimum, statistic(t, out, "Final f"), 1e-7)
	assert.Zero(t, statistic(t, out, "Exit code"))
	assert.Equal(t, 2.0, statistic(t, out, "# constraints"))

	require.NoError(t, os.RemoveAll(toolchain.SpecFile)) // runcutest makes it a link
	require.NoError(t, os.WriteFile(toolchain.SpecFile, []byte("# a comment\nmax_iter 0\n"), 0o644))
	assert.NotZero(t, statistic(t, solve(), "Exit code"), "the file's limit applies")
	t.Setenv("sqppen_options", "max_iter=100")
	assert.Zero(t, statistic(t, solve(), "Exit code"), "the variable overrides the file")
}

func TestSIFPackageWithStandIn(t *testing.T) {
	root := siftest.StandIn(t, siftest.Classic)
	program := buildSIFProgram(t)
	spec := filepath.Join(root, "src", "sqppen", toolchain.SpecFile)
	assert.Contains(t, runTool(t, program, "-install-cutest"), root)
	require.NoError(t, os.WriteFile(spec, []byte("tol=1e-5\n"), 0o644))
	runTool(t, program, "-install-cutest")
	kept, err := os.ReadFile(spec)
	require.NoError(t, err)
	assert.Equal(t, "tol=1e-5\n", string(kept))
	info, err := os.Stat(filepath.Join(root, "packages", "defaults", "sqppen"))
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o755), info.Mode().Perm())

	// These are runcutest's steps.
	t.Chdir(t.TempDir())
	runTool(t, filepath.Join(root, "bin", "sifdecoder"), siftest.File(t, "ROWS"))
	runTool(t, "cc", "-c", "-fPIC", "-x", "c", "ELFUN.f", "GROUP.f", "RANGE.f")
	runTool(t, "cc", "-o", "run_sqppen", filepath.Join(root, "objects", siftest.Arch, "double", "sqppen_main.o"))
	checkPackage(t, func() string { return runTool(t, "./run_sqppen") })
}

// TestSIFPackageWithRuncutest registers with a copy, to leave $CUTEST as it is.
func TestSIFPackageWithRuncutest(t *testing.T) {
	siftest.Real(t)
	installed, arch := os.Getenv("CUTEST"), os.Getenv("MYARCH")
	makefile, err := os.ReadFile(filepath.Join(installed, "makefiles", arch))
	if err != nil {
		t.Skip("runcutest needs a classic installation and $MYARCH")
	}
	program, root := buildSIFProgram(t), t.TempDir()
	for _, part := range []string{"bin", "include", "makefiles", "modules", "objects", "packages", "src", "version", "versions"} {
		runTool(t, "cp", "-Rp", filepath.Join(installed, part), root)
	}
	makefile = bytes.ReplaceAll(makefile, []byte(installed), []byte(root))
	require.NoError(t, os.WriteFile(filepath.Join(root, "makefiles", arch), makefile, 0o644))
	t.Setenv("CUTEST", root)
	t.Setenv("HOME", t.TempDir())
	t.Setenv("MASTSIF", filepath.Dir(siftest.File(t, "ROWS")))
	runTool(t, program, "-install-cutest")
	t.Chdir(t.TempDir())
	checkPackage(t, func() string {
		return runTool(t, filepath.Join(root, "bin", "runcutest"), "-p", "sqppen", "-D", "ROWS")
	})
}
