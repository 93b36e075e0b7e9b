package hugepage

import (
	"math"
	"os"
	"runtime"
	"strings"
	"syscall"
	"unsafe"
)

// granted reports whether the system gives huge pages on request, and only then.
func granted() bool {
	mode, err := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	return err == nil && strings.Contains(string(mode), "[madvise]")
}

// promote turns the part of the heap that is in use into huge pages. The runtime
// maps the heap in aligned chunks, and a new object lies in the latest.
func promote() {
	const chunk, hugePage, collapse = 4 << 20, 2 << 20, 25 // MADV_COLLAPSE, of Linux 6.1
	object := make([]byte, 1<<17)                          // too large for the stack
	at := uintptr(unsafe.Pointer(&object[0]))
	// Neither call changes what the memory holds, and a refusal only costs time.
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, at&^(chunk-1), chunk, syscall.MADV_HUGEPAGE)
	object[0] = 1 // a range without a page is not collapsed
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, at&^(hugePage-1), hugePage, collapse)
	runtime.KeepAlive(object)
}

// advise allocates a block, marks it for huge pages and drops it.
func advise(size int) bool {
	// Under a cap, address space that the program may never need is not free.
	for _, resource := range []int{syscall.RLIMIT_AS, syscall.RLIMIT_DATA} {
		var limit syscall.Rlimit
		if syscall.Getrlimit(resource, &limit) != nil || limit.Cur < math.MaxInt64 && limit.Cur/16 < uint64(size) {
			return false
		}
	}
	// Go cannot survive a refusal, so ask the system first, with room for the runtime's rounding and its tables.
	const arena = 64 << 20
	trial, err := syscall.Mmap(-1, 0, size+size/8+arena, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	if err != nil || syscall.Munmap(trial) != nil {
		return false
	}
	block := make([]byte, size)
	_ = syscall.Madvise(block, syscall.MADV_HUGEPAGE) // a refusal only costs time
	runtime.KeepAlive(block)
	return true
}
