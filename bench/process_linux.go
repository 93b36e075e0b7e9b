package bench

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// childAttributes also has the child killed when the harness is.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGKILL}
}

// killSession kills the processes that have left a child's group, as timeout and a shell with job control do.
func killSession(leader int) {
	entries, _ := os.ReadDir("/proc") // without it, only the group is killed
	for _, entry := range entries {
		if pid, err := strconv.Atoi(entry.Name()); err == nil {
			if session, err := unix.Getsid(pid); err == nil && session == leader {
				_ = unix.Kill(pid, unix.SIGKILL) // it may have ended
			}
		}
	}
}

// sampleMemory sums the peak resident sizes of a process and of those that its
// main thread started, as a wrapper script does.
func sampleMemory(pid int) int64 {
	bytes := kilobytes(procField(fmt.Sprintf("/proc/%d/status", pid), "VmHWM"))
	children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", pid)) // the process may have ended
	for field := range strings.FieldsSeq(string(children)) {
		if child, err := strconv.Atoi(field); err == nil {
			bytes += sampleMemory(child)
		}
	}
	return bytes
}

// finalPeakMemory is the kernel's figure, or 0 where that may be the harness's
// own peak, which a child inherits across exec.
func finalPeakMemory(state *os.ProcessState) int64 {
	if peak := maxResident(state) << 10; peak > kilobytes(procField("/proc/self/status", "VmHWM")) {
		return peak
	}
	return 0
}

func describeProcessor() (name string, memory int64) {
	return procField("/proc/cpuinfo", "model name"), kilobytes(procField("/proc/meminfo", "MemTotal"))
}

// procField returns the value of the first "key: value" line of a file, or "".
func procField(path, key string) string {
	text, _ := os.ReadFile(path) // the process may have ended
	for line := range strings.Lines(string(text)) {
		if name, value, _ := strings.Cut(line, ":"); strings.TrimSpace(name) == key {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// kilobytes converts "123 kB" to bytes, and anything else to 0.
func kilobytes(text string) int64 {
	n, _ := strconv.ParseInt(strings.TrimSuffix(text, " kB"), 10, 64)
	return n << 10
}
