// Package hugepage asks the system to back the Go heap with huge pages.
//
// A short solve of a large model touches most of its memory once, and on a
// virtual machine the page faults can take longer than the arithmetic.
package hugepage

import "runtime/debug"

// Reserve makes about the next size bytes of the heap use huge pages, where
// Linux grants them on request. It takes no memory until the heap uses it, and
// does nothing if the system would refuse that much.
//
// The first few megabytes cost two system calls. Any more takes a garbage
// collection, so it is for the start of a program, and for a size that repays that.
func Reserve(size int) {
	const least = 8 << 20
	if !granted() {
		return
	}
	promote()
	if size >= least && advise(size) {
		// The block is garbage now. The runtime reuses its addresses, which keep
		// the advice, and knows that pages it has released need no clearing.
		debug.FreeOSMemory()
	}
}
