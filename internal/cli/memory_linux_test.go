package cli

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/nlfile"
)

// freeModel writes a model of n free variables with the given objective, and returns its stub.
func freeModel(t *testing.T, n int, objective string) string {
	t.Helper()
	var b strings.Builder
	fmt.Fprintf(&b, "g3 1 1 0\n%d 0 1\n0 1\n0 0\n0 %[1]d 0\n0 0 0 1\n0 0 0 0 0\n0 %[1]d\n0 0\n0 0 0 0 0\n", n)
	fmt.Fprintf(&b, "O0 0\n%sb\n%sG0 %d\n", objective, strings.Repeat("3\n", n), n)
	for j := range n {
		fmt.Fprintf(&b, "%d 0\n", j)
	}
	stub := filepath.Join(t.TempDir(), "model")
	require.NoError(t, os.WriteFile(stub+".nl", []byte(b.String()), 0o600))
	return stub
}

// limited runs the command in a process that may have 200 MiB of data.
func limited(t *testing.T, args ...string) outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := exec.Command("sh", append([]string{"-c", `ulimit -d 204800 && exec "$@"`, "sh", program(t)}, args...)...)
	cmd.Env = append(os.Environ(), "GOMAXPROCS=2") // each thread's stack counts
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	_ = cmd.Run() // the status says it all
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

func TestDenseHessianPastTheLimit(t *testing.T) {
	const n = 3000
	objective := fmt.Sprintf("o45\no54\n%d\nn1\n", n+1) // cosh(1 + Σx)
	for j := range n {
		objective += fmt.Sprintf("v%d\n", j)
	}
	stub := freeModel(t, n, objective)
	out := limited(t, stub, "-AMPL")
	assert.Equal(t, exitOK, out.status, "a client discards the file otherwise")
	assert.Regexp(t, `^sqppen: out of memory: the exact Hessian would take \d+ MiB more, and ulimit -d 204800 leaves .*hessian=lbfgs.*\n$`, out.stderr)
	sol, err := nlfile.OpenSolution(stub + ".sol")
	require.NoError(t, err)
	assert.Equal(t, memoryCode, sol.Code)
	assert.Contains(t, sol.Message, "the exact Hessian")
	assert.Equal(t, exitMemory, limited(t, stub).status)

	assert.Contains(t, limited(t, stub, "hessian=lbfgs").stdout, "solved; objective 1;", "the advice works")
	assert.Equal(t, exitInput, limited(t, stub, "objno=2").status)
}

func TestUnforeseenShortageIsOneLine(t *testing.T) {
	stub := freeModel(t, 1_000_000, "o41\nv0\n") // many vectors, of which none is large
	out := limited(t, stub, "-s", "outlev=0")
	assert.Equal(t, exitMemory, out.status)
	assert.Regexp(t, `^sqppen: out of memory: .*ulimit -d 204800.*\n$`, out.stderr)
	assert.Equal(t, memoryCode, solutionCode(t, stub))
}

func TestOtherCrashesAreNotShortages(t *testing.T) {
	var passed bytes.Buffer
	const crash = "fatal error: concurrent map writes\n\ngoroutine 1:\nout of memory\n"
	dump := copyUpToDump(&passed, strings.NewReader("sqppen: warning\n"+crash))
	assert.Equal(t, []string{"sqppen: warning\n", crash}, []string{passed.String(), string(dump)})
	assert.False(t, ranOutOfMemory(dump))
}
