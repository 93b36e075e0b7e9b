//go:build unix

package bench

import (
	"os"
	"os/exec"
	"syscall"
)

// isolate gives the child its own session and process group, so that kill reaches its descendants.
func isolate(cmd *exec.Cmd) { cmd.SysProcAttr = childAttributes() }

func kill(child *os.Process) {
	_ = syscall.Kill(-child.Pid, syscall.SIGKILL) // the group may have ended
	_ = child.Kill()                              // or the child may have left it
}

// maxResident is in bytes on macOS, and in kilobytes elsewhere.
func maxResident(state *os.ProcessState) int64 {
	if usage, ok := state.SysUsage().(*syscall.Rusage); ok {
		return int64(usage.Maxrss)
	}
	return 0
}
