package bench

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// process is a command to run under limits.
type process struct {
	dir         string
	words       []string
	timeLimit   time.Duration
	memoryLimit int64
	// stdout names a file in dir for the standard output. If empty, that goes to the log.
	stdout string
	guard  *guard
}

// ending is how a process ended.
type ending struct {
	elapsed time.Duration
	// peakMemory is in bytes, and 0 if unknown.
	peakMemory int64
	// exitCode is −1 after a signal, and state describes it.
	exitCode int
	state    string
	// exceeded is the verdict for the limit that the process passed, if any.
	exceeded verdict
	// log is the end of what it printed.
	log string
}

const (
	// logTail holds any solver's closing statistics, and a Go or C++ stack trace.
	logTail = 32 << 10
	// Memory is sampled often at first, to catch short solves, and then ever less often.
	firstSample, slowestSample = 2 * time.Millisecond, 50 * time.Millisecond
)

// runProcess runs p to its end, and ends whatever it started. An error means
// that it could not start, or that ctx was cancelled.
func runProcess(ctx context.Context, p process) (ending, error) {
	log, err := os.Create(filepath.Join(p.dir, "log"))
	if err != nil {
		return ending{}, err
	}
	defer func() { _ = log.Close() }() // only the child writes
	cmd := exec.Command(p.words[0], p.words[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = p.dir, log, log
	if p.stdout != "" {
		out, err := os.Create(filepath.Join(p.dir, p.stdout))
		if err != nil {
			return ending{}, err
		}
		defer func() { _ = out.Close() }()
		cmd.Stdout = out
	}
	// One thread each, unless the user's environment, which comes later, says otherwise.
	cmd.Env = append([]string{"OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1", "MKL_NUM_THREADS=1"}, cmd.Environ()...)
	isolate(cmd)

	start := time.Now()
	forget, err := p.guard.start(cmd)
	if err != nil {
		return ending{}, err
	}
	defer forget()
	exited := make(chan time.Duration, 1)
	go func() {
		_ = cmd.Wait() // ProcessState holds the outcome
		exited <- time.Since(start)
	}()
	end := p.watch(ctx, cmd.Process, exited)
	end.exitCode, end.state = cmd.ProcessState.ExitCode(), cmd.ProcessState.String()
	end.peakMemory = max(end.peakMemory, finalPeakMemory(cmd.ProcessState))
	if end.peakMemory > p.memoryLimit {
		end.exceeded = outOfMemory
	} else if end.elapsed >= p.timeLimit {
		end.exceeded = timeout
	}
	end.log, err = readTail(log)
	return end, errors.Join(err, ctx.Err())
}

// watch samples the child's memory until it exits, and kills it at a limit.
func (p *process) watch(ctx context.Context, child *os.Process, exited <-chan time.Duration) (end ending) {
	deadline := time.After(p.timeLimit)
	for pause := firstSample; end.peakMemory <= p.memoryLimit; pause = min(pause+pause/2, slowestSample) {
		select {
		case end.elapsed = <-exited:
			kill(child)
			return end
		case <-time.After(pause):
			end.peakMemory = max(end.peakMemory, sampleMemory(child.Pid))
			continue
		case <-deadline:
		case <-ctx.Done():
		}
		break
	}
	killSession(child.Pid)
	kill(child)
	end.elapsed = <-exited
	return end
}

func readTail(file *os.File) (string, error) {
	info, err := file.Stat()
	if err != nil {
		return "", err
	}
	tail, err := io.ReadAll(io.NewSectionReader(file, max(0, info.Size()-logTail), logTail))
	return string(tail), err
}

// crashed says that the process died, as against giving up in good order.
func (e *ending) crashed() bool {
	const firstWindowsException = 0xC0000000
	return e.exitCode < 0 || int64(e.exitCode) >= firstWindowsException ||
		strings.Contains(e.log, "panic:") || strings.Contains(e.log, "fatal error:") ||
		strings.Contains(e.log, "SIGSEGV") || strings.Contains(e.log, "sqppen: internal error")
}

// lastWords describes an ending that brought no answer.
func (e *ending) lastWords() string {
	return shorten(strings.TrimSuffix(e.state+": "+lastLine(e.log), ": "))
}

func lastLine(text string) string {
	text = strings.TrimSpace(text)
	return strings.TrimSpace(text[strings.LastIndexByte(text, '\n')+1:])
}

// shorten makes text fit a cell of a table.
func shorten(text string) string {
	const longest = 240
	if len(text) > longest {
		text = text[:longest] + "..."
	}
	return strings.TrimSpace(printable(text))
}
