//go:build unix && !linux

package bench

import (
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"syscall"
)

func childAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }

// killSession has no list of a session's processes here, so only the first group is killed.
func killSession(int) {}

// sampleMemory has no cheap source here, so the limit is checked when the process ends.
func sampleMemory(int) int64 { return 0 }

func finalPeakMemory(state *os.ProcessState) int64 {
	if runtime.GOOS == "darwin" {
		return maxResident(state)
	}
	return maxResident(state) << 10
}

func describeProcessor() (name string, memory int64) {
	ask := func(key string) string {
		out, _ := exec.Command("sysctl", "-n", key).Output() // an unknown key leaves the field empty
		return strings.TrimSpace(string(out))
	}
	memory, _ = strconv.ParseInt(ask("hw.memsize"), 10, 64)
	return ask("machdep.cpu.brand_string"), memory
}
