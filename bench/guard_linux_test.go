package bench

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// wrappedSolver is a script whose solver, behind prefix, never ends. awaitEnd
// calls end once the solver runs, and fails the test if the solver outlives that.
func wrappedSolver(t *testing.T, prefix string) (spec string, awaitEnd func(end func())) {
	t.Helper()
	dir := t.TempDir()
	script, pidFile := filepath.Join(dir, "solver"), filepath.Join(dir, "pid")
	text := fmt.Sprintf("#!/bin/sh\n[ \"$1\" = -v ] && exit\n%s sh -c 'echo $$ >%s; exec sleep 600'\nexit\n", prefix, pidFile)
	require.NoError(t, os.WriteFile(script, []byte(text), 0o777))
	const patience, pause = time.Minute, 10 * time.Millisecond
	return "s=" + script, func(end func()) {
		var pid int
		require.Eventually(t, func() bool {
			text, _ := os.ReadFile(pidFile)
			pid, _ = strconv.Atoi(strings.TrimSpace(string(text)))
			return pid > 0
		}, patience, pause)
		end()
		if !assert.Eventually(t, func() bool {
			state := procField(fmt.Sprintf("/proc/%d/status", pid), "State")
			return state == "" || state[0] == 'Z'
		}, patience, pause, "the solver runs on") {
			assert.NoError(t, syscall.Kill(pid, syscall.SIGKILL))
		}
	}
}

func TestNoSolverOutlivesTheHarness(t *testing.T) {
	// timeout gives its command a process group of its own.
	for _, prefix := range []string{"", "timeout 600"} {
		for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
			spec, awaitEnd := wrappedSolver(t, prefix)
			harness := exec.Command(os.Args[0], sweepFlag, filepath.Join(t.TempDir(), "out"), spec)
			require.NoError(t, harness.Start())
			awaitEnd(func() { require.NoError(t, harness.Process.Signal(signal)) })
			assert.Error(t, harness.Wait())
		}
	}
}

func TestNoSolverOutlivesItsRun(t *testing.T) {
	spec, awaitEnd := wrappedSolver(t, "timeout 600")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	done := make(chan error)
	go func() { done <- Run(ctx, config(t, "log-box", spec)) }()
	awaitEnd(cancel)
	assert.ErrorIs(t, <-done, context.Canceled)
}
