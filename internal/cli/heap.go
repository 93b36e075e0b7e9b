package cli

import (
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/sqppen/sqppen/internal/cli/internal/hugepage"
	"github.com/sqppen/sqppen/internal/memory"
)

// setGCPace sets the garbage collector's pace, unless $GOGC does.
func setGCPace(percent int) {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(percent)
	}
}

const (
	// lazyPace lets the heap reach 16 MB before the first collection, so that
	// small problems never collect.
	lazyPace = 400
	// thriftyPace is for large ones. Their heap holds few pointers, so collections
	// take about 2 ms, and each frees the scratch of one phase for the next.
	thriftyPace = 7
	// mediumPace keeps the collections to a dozen in a solve of under a second.
	mediumPace = 40
)

// limitHeap has the collector work harder near any limit on memory, so that
// garbage does not reach it, unless $GOMEMLIMIT sets a limit of its own.
func limitHeap() {
	const share = 0.85 // the rest is for what the collector overshoots, and for C
	if free := memory.Tightest().Free; free < math.MaxInt64 && os.Getenv("GOMEMLIMIT") == "" {
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		debug.SetMemoryLimit(int64(stats.Sys-stats.HeapIdle) + int64(share*float64(max(free, 0))))
	}
}

// prepareHeap readies the heap for the model in a file.
func prepareHeap(path string) {
	// A solve takes up to this many bytes for each byte of a text .nl file, which gzip shrinks so many times.
	const growth, compression, medium, large, most = 30, 9, 64 << 20, 512 << 20, 8 << 30
	info, err := os.Stat(path)
	if err != nil {
		return // the reader reports it
	}
	size := min(info.Size(), most)
	if strings.HasSuffix(path, ".gz") {
		size *= compression
	}
	need := min(size*growth, most)
	reserved := need
	if need >= medium { // leave room for what the reservation does not serve, such as a function library
		reserved = min(need, memory.Tightest().Free/2)
	}
	hugepage.Reserve(int(reserved))
	if need >= large {
		setGCPace(thriftyPace)
	} else if need >= medium {
		setGCPace(mediumPace)
	}
}
