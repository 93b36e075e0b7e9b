package cli

import (
	"os"
	"time"

	"github.com/sqppen/sqppen/internal/clib"
)

// serveLibrary makes the process the child of libsqppen, if that is what has started it.
func serveLibrary() (status int, done bool) {
	if len(os.Args) != 2 || os.Args[1] != clib.Flag {
		return 0, false
	}
	time.AfterFunc(signalDelay, limitHeap)
	return exitStatus(os.Stderr, clib.Process), true
}
