// Package memory refuses a large allocation that cannot fit, before it is made.
// Go ends the process when an allocation fails, so afterwards is too late.
package memory

import (
	"fmt"
	"math"
	"runtime/debug"
	"runtime/metrics"
)

// Use is a purpose for which much memory is taken.
type Use int

// The uses.
const (
	Workspace Use = iota
	Model
	Hessian
	Factors
	// Unknown is that of an allocation which was not foreseen.
	Unknown
)

// Error says what did not fit.
type Error struct {
	Use Use
	// Need is the estimate in bytes, or 0 if there was none.
	Need  int64
	Limit Limit
}

// Error is one line that ends with what to try.
func (e *Error) Error() string {
	what, advice := "the solver's workspace", "allow more memory, or try a limited-memory Hessian"
	switch e.Use {
	case Model:
		what, advice = "the model's expressions", "allow more memory, or name repeated expressions so that they are written once"
	case Hessian:
		what = "the exact Hessian"
	case Factors:
		what, advice = "the matrix factors", "allow more memory, or try a sparser formulation or a limited-memory Hessian"
	case Unknown:
		what = "the run"
	}
	if e.Need == 0 {
		return fmt.Sprintf("out of memory: %s did not fit within %s; %s", what, e.Limit.Name, advice)
	}
	return fmt.Sprintf("out of memory: %s would take %d MiB more, and %s leaves %d MiB; %s",
		what, e.Need>>20, e.Limit.Name, max(e.Limit.Free, 0)>>20, advice)
}

// Limit is one bound on the process's memory.
type Limit struct {
	Name string
	// Free is what it leaves, in bytes.
	Free int64
	// Addresses says that it counts address space, used or not. An allocation
	// past such a limit fails; past any other, the system kills the process.
	Addresses bool
}

// Tightest returns the limit that leaves least. Only on Linux are any known.
func Tightest() Limit {
	tightest := Limit{Free: math.MaxInt64}
	for _, l := range limits() {
		// What the heap holds and does not use counts against a limit, and is free even so.
		l.Free += heapBytes("free")
		if l.Addresses {
			l.Free += heapBytes("released")
		}
		if l.Free < tightest.Free {
			tightest = l
		}
	}
	return tightest
}

func heapBytes(class string) int64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/" + class + ":bytes"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}

// large is the size from which the time to read the limits is lost in that to fill the memory.
const large = 16 << 20

// Require panics with an [*Error] if so many more bytes cannot fit. It stands
// before an allocation that would otherwise end the process, deep in code that
// has no other way to fail. The exported functions above it defer [Recover].
func Require(use Use, bytes int64) {
	if bytes < large || bytes <= Tightest().Free {
		return
	}
	debug.FreeOSMemory()
	if limit := Tightest(); bytes > limit.Free {
		panic(&Error{use, bytes, limit})
	}
}

// Recover, deferred, turns the panic of [Require] into *err. Any other goes on.
func Recover(err *error) {
	switch cause := recover().(type) {
	case nil:
	case *Error:
		*err = cause
	default:
		panic(cause)
	}
}
