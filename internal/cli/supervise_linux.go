package cli

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"runtime"
	"strings"
	"syscall"

	"github.com/sqppen/sqppen/internal/memory"
)

const (
	// supervisedVariable marks the child of [supervise].
	supervisedVariable = "SQPPEN_SUPERVISED"
	// arenaVariable, set before the start, stops glibc from reserving 64 MiB of addresses for each thread.
	arenaVariable = "MALLOC_ARENA_MAX"
)

// supervise runs the command in a child, if the process has a limit on address
// space. Any allocation may be the one that meets such a limit, and Go cannot
// survive that, so another process has to put one line in place of the crash dump.
func supervise() (status int, done bool) {
	limit, limited := memory.AddressLimit()
	if !limited {
		return 0, false
	} else if os.Getenv(supervisedVariable) != "" {
		limitHeap()
		return 0, false
	}
	inv, err := parseArgs(os.Args[0], os.Args[1:])
	if err != nil || inv.file == "" && !inv.isSIF() {
		return 0, false
	}
	program, err := os.Executable()
	if err != nil {
		return 0, false
	}
	if _, set := os.LookupEnv(arenaVariable); !set {
		_ = syscall.Exec(program, os.Args, append(os.Environ(), arenaVariable+"=1")) // if that fails, go on as it is
	}
	status, dump, err := runChild(program)
	if err != nil {
		return 0, false // it has not started, so the work is still to do
	}
	if !ranOutOfMemory(dump) || status == exitOK {
		_, _ = os.Stderr.Write(dump) // nowhere is left to report a failure
		return status, true
	}
	return exitStatus(os.Stderr, func() error {
		s, err := inv.settings()
		if err == nil {
			err = inv.locate(s)
		}
		if err != nil {
			return err
		}
		return inv.answerShortage(s, &memory.Error{Use: memory.Unknown, Limit: memory.Limit{Name: limit}})
	}), true
}

// runChild runs the command again. It passes on signals, and standard error up to any crash dump.
func runChild(program string) (status int, dump []byte, err error) {
	runtime.LockOSThread() // the child dies with the thread that starts it
	defer runtime.UnlockOSThread()
	child := &exec.Cmd{
		Path: program, Args: os.Args, Stdin: os.Stdin, Stdout: os.Stdout,
		Env:         append(os.Environ(), supervisedVariable+"=1"),
		SysProcAttr: &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL},
	}
	stderr, err := child.StderrPipe()
	if err != nil {
		return 0, nil, err
	}
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, stopSignals()...)
	surviveClosedPipes() // the child decides what they mean
	defer close(signals)
	defer signal.Stop(signals)
	if err := child.Start(); err != nil {
		return 0, nil, err
	}
	go func() {
		for s := range signals {
			_ = child.Process.Signal(s) // it may have ended
		}
	}()
	dump = copyUpToDump(os.Stderr, stderr)
	_ = child.Wait() // the state says it all
	if end, ok := child.ProcessState.Sys().(syscall.WaitStatus); ok && end.Signaled() {
		return 128 + int(end.Signal()), dump, nil // as a shell reports it
	}
	return child.ProcessState.ExitCode(), dump, nil
}

// copyUpToDump copies lines until the Go runtime writes one, and returns the rest.
func copyUpToDump(to io.Writer, from io.Reader) []byte {
	lines, start := bufio.NewReader(from), regexp.MustCompile(`^(runtime[:/]|fakecgo: |fatal error: |SIG[A-Z]+: )`)
	for {
		line, err := lines.ReadBytes('\n')
		if start.Match(line) {
			rest, _ := io.ReadAll(lines) // what could be read is all there is
			return append(line, rest...)
		}
		_, _ = to.Write(line) // the child must not block on a log that nobody takes
		if err != nil {
			return nil
		}
	}
}

// ranOutOfMemory says whether a crash dump is of a lack of memory.
func ranOutOfMemory(dump []byte) bool {
	cause, stacks, _ := strings.Cut(string(dump), "\ngoroutine ")
	stack, _, _ := strings.Cut(stacks, "\n\n")
	// A new thread needs address space for its stack.
	symptoms := regexp.MustCompile(`out of memory|cannot allocate|failed to reserve|pthread_create failed|failed to create new OS thread`)
	// The collector does not check every allocation of its own, and faults on the null result.
	collectorFault := strings.Contains(cause, "addr=0x0\n") && strings.Contains(stack, "runtime/mgc")
	return collectorFault || symptoms.MatchString(cause)
}
