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

// stopSignals are SIGINT, SIGTERM and the SIGHUP of a closed terminal, unless nohup has turned that off.
func stopSignals() []os.Signal {
	if signal.Ignored(syscall.SIGHUP) {
		return []os.Signal{os.Interrupt, syscall.SIGTERM}
	}
	return []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP}
}

// surviveClosedPipes makes writing to one an error, in place of the end of the process.
func surviveClosedPipes() { signal.Ignore(syscall.SIGPIPE) }

// interruptible returns a context that any of [stopSignals] cancels, so that the
// solve can report its best point. A later signal ends the process as usual.
// release gives the signals back.
func interruptible() (ctx context.Context, release func()) {
	ctx, cancel := context.WithCancel(context.Background())
	watcher := time.AfterFunc(signalDelay, func() {
		signalled, stop := signal.NotifyContext(ctx, stopSignals()...)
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
