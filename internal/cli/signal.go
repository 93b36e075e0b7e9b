package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

const (
	// signalDelay is how long a run goes before it takes over the signals. That
	// starts two threads, a tenth of the cost of a small solve, and a run that
	// is stopped sooner has nothing to lose.
	signalDelay = 50 * time.Millisecond
	// signalGrace is how long further signals count as the first. timeout(1) and
	// wrapper scripts deliver one signal twice: to the process and to its group.
	signalGrace = time.Second
)

// interruptible returns a context that SIGINT or SIGTERM cancels, so that the
// solve can report its best point. A later signal ends the process as usual.
// release gives the signals back.
func interruptible() (ctx context.Context, release func()) {
	ctx, cancel := context.WithCancel(context.Background())
	watcher := time.AfterFunc(signalDelay, func() {
		signalled, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
		defer stop()
		<-signalled.Done()
		if ctx.Err() == nil {
			cancel()
			time.Sleep(signalGrace)
		}
	})
	return ctx, func() {
		watcher.Stop()
		cancel()
	}
}
