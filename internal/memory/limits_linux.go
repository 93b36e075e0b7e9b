package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// addressLimits are the resource limits, each with its line of /proc/self/status.
var addressLimits = [...]struct {
	resource   int
	flag, used string
}{{syscall.RLIMIT_AS, "-v", "VmSize"}, {syscall.RLIMIT_DATA, "-d", "VmData"}}

// resourceLimit returns a limit and its name, if the process has it.
func resourceLimit(resource int, flag string) (bytes int64, name string, limited bool) {
	var l syscall.Rlimit
	if syscall.Getrlimit(resource, &l) != nil || l.Cur >= math.MaxInt64/2 {
		return 0, "", false
	}
	return int64(l.Cur), "ulimit " + flag + " " + strconv.FormatUint(l.Cur>>10, 10), true
}

// AddressLimit names a limit on address space, if the process has one.
func AddressLimit() (name string, limited bool) {
	var names []string
	for _, a := range addressLimits {
		if _, name, ok := resourceLimit(a.resource, a.flag); ok {
			names = append(names, name)
		}
	}
	return strings.Join(names, " and "), names != nil
}

func limits() []Limit {
	root := os.DirFS("/")
	all, status := residentLimits(root), read(root, "proc/self/status")
	for _, a := range addressLimits {
		if bytes, name, ok := resourceLimit(a.resource, a.flag); ok {
			used, _ := kilobytes(status, a.used)
			all = append(all, Limit{name, bytes - used, true})
		}
	}
	return all
}

// residentLimits are those of the machine and of the control groups around the
// process. Each errs on the side of room: swap counts, and in a group only the
// process's own use is taken off.
func residentLimits(root fs.FS) (all []Limit) {
	machine := read(root, "proc/meminfo")
	swap, _ := kilobytes(machine, "SwapFree")
	if available, ok := kilobytes(machine, "MemAvailable"); ok {
		all = append(all, Limit{Name: "the machine", Free: available + swap})
	}
	used, _ := kilobytes(read(root, "proc/self/status"), "RssAnon")
	for line := range strings.Lines(read(root, "proc/self/cgroup")) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 {
			continue
		}
		mount := "sys/fs/cgroup"
		if slices.Contains(strings.Split(fields[1], ","), "memory") {
			mount += "/memory"
		} else if fields[1] != "" {
			continue
		}
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			if bytes := groupLimit(root, path.Join(mount, group), swap); bytes < noLimit {
				all = append(all, Limit{Name: "the control group's limit", Free: bytes - used})
			}
			if group == "/" {
				break
			}
		}
	}
	return all
}

// read returns a file's text. One that cannot be read states no limit.
func read(root fs.FS, name string) string {
	data, _ := fs.ReadFile(root, name)
	return string(data)
}

// noLimit stands for a control group's "max", and for the number near 2⁶³ that means the same.
const noLimit = math.MaxInt64 / 2

// groupLimit returns what a control group of version 1 or 2 allows in memory and swap together, or
// at least noLimit. Past memory.high a process is not killed, but slowed until it hardly runs.
func groupLimit(root fs.FS, dir string, freeSwap int64) int64 {
	limit := func(name string) int64 {
		bytes, err := strconv.ParseInt(strings.TrimSpace(read(root, path.Join(dir, name))), 10, 64)
		if err != nil {
			return noLimit
		}
		return min(bytes, noLimit)
	}
	resident := min(limit("memory.max"), limit("memory.high"), limit("memory.limit_in_bytes"))
	return min(resident+min(freeSwap, limit("memory.swap.max")), limit("memory.memsw.limit_in_bytes"))
}

// kilobytes finds a line such as "VmSize: 12 kB", and returns bytes.
func kilobytes(text, label string) (bytes int64, ok bool) {
	_, rest, _ := strings.Cut("\n"+text, "\n"+label+":")
	digits, _, _ := strings.Cut(rest, "kB")
	n, err := strconv.ParseInt(strings.TrimSpace(digits), 10, 64)
	return n << 10, err == nil
}
