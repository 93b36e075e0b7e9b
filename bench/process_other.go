//go:build !unix

package bench

import (
	"os"
	"os/exec"
)

// Here memory is neither measured nor limited, and only the solver's own process is killed.

func isolate(*exec.Cmd) {}

func kill(child *os.Process) { _ = child.Kill() } // it may have ended

func killSession(int) {}

func serveKill([]string) {}

type guard struct{}

func startGuard(string) (*guard, error) { return nil, nil }

func (*guard) start(cmd *exec.Cmd) (forget func(), err error) { return func() {}, cmd.Start() }

func (*guard) close() {}

func sampleMemory(int) int64 { return 0 }

func finalPeakMemory(*os.ProcessState) int64 { return 0 }

func describeProcessor() (name string, memory int64) { return os.Getenv("PROCESSOR_IDENTIFIER"), 0 }
