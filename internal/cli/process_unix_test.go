//go:build unix

package cli

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// program returns a path at which the test binary acts as the command.
func program(t *testing.T) string {
	t.Helper()
	self, err := os.Executable()
	require.NoError(t, err)
	link := filepath.Join(t.TempDir(), "sqppen")
	require.NoError(t, os.Symlink(self, link))
	return link
}

func TestAClosedPipeLosesNoFile(t *testing.T) {
	reader, closed, err := os.Pipe()
	require.NoError(t, err)
	require.NoError(t, reader.Close())
	defer closed.Close() //nolint:errcheck // nothing gets through it
	for _, flag := range []string{"-AMPL", "-s"} {
		stub := canStub(t)
		cmd := exec.Command(program(t), stub, flag, "mu_int=1", "output_file="+stub+".log")
		cmd.Stdout, cmd.Stderr = closed, closed
		require.NoError(t, cmd.Run())
		assert.Equal(t, 0, solutionCode(t, stub))
		assert.Regexp(t, lastLine, contents(t, stub+".log"))
	}
}

func TestTheLimitEndsASetUpThatNeverReturns(t *testing.T) {
	model := filepath.Join(t.TempDir(), "model.nl")
	require.NoError(t, syscall.Mkfifo(model, 0o600)) // that nobody writes
	out, err := exec.Command(program(t), model, "-json", "max_time=0.01").Output()
	require.NoError(t, err)
	var r Report
	require.NoError(t, json.Unmarshal(out, &r))
	assert.Equal(t, "time limit", r.Status)
	assert.Equal(t, 471, r.Code)
	assert.Empty(t, r.X)
}

func TestLibrariesOfTheEnvironment(t *testing.T) {
	const include = "/usr/include/ampl-netlib-solvers"
	if _, err := os.Stat(include); err != nil {
		t.Skip("needs libamplsolver-dev and a C compiler")
	}
	stub := filepath.Join(t.TempDir(), "model")
	out, err := exec.Command("cc", "-shared", "-fPIC", "-I"+include, "testdata/one_thread.c", "-o", stub+".so").CombinedOutput()
	require.NoError(t, err, "%s", out)
	require.NoError(t, os.WriteFile(stub+".nl", []byte("g3 1 1 0\n1 0 1\n0 1\n0 0\n0 1 0\n0 1 0 1\n0 0 0 0 0\n0 1\n0 0\n0 0 0 0 0\n"+
		"F0 0 1 bowl\nO0 0\nf0 1\nv0\nb\n0 -3 4\nG0 1\n0 0\n"), 0o600))

	t.Setenv("ampl_funclibs", "")
	t.Setenv("AMPLFUNC", "")
	assert.Contains(t, command(stub).stderr, "name one with -i or in $AMPLFUNC")
	t.Setenv("AMPLFUNC", "absent.so")
	assert.Regexp(t, "bowl is an imported function.*absent.so", command(stub).stderr)
	t.Setenv("AMPLFUNC", "absent.so\n"+stub+".so")
	r := reportOf(t, stub, "multistart=40 threads=4")
	assert.Contains(t, strings.Join(r.Warnings, ""), "absent.so")
	assert.Equal(t, map[string]int{"solved": 40}, r.Multistart.Ended, "a call from another thread fails")
	assert.InDelta(t, 1, r.X[0], 1e-6)
	assert.Equal(t, exitInput, command(stub, "-i", "absent.so", "-i", stub+".so").status)
}
