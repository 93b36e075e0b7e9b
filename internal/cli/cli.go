// Package cli is the sqppen command: its arguments, its log and its answers.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"runtime"
	"strings"
	"time"

	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/memory"
	"github.com/sqppen/sqppen/internal/solvelog"
	"github.com/sqppen/sqppen/internal/version"
)

// Version is the release of the command.
const Version = version.Number

// The exit statuses. As with other AMPL solvers, every outcome of a solve is exitOK.
const (
	exitOK       = 0
	exitInput    = 1
	exitOutput   = 2
	exitInternal = 3
	exitMemory   = 4
)

// An outputError is a failure to store or print the answer.
type outputError struct{ error }

// Main runs the command with the arguments that follow its name, and returns
// the exit status. It takes over SIGINT and SIGTERM while it runs, and sets the
// garbage collector's pace unless $GOGC does.
func Main(args []string, stdout, stderr io.Writer) int {
	return mainAs("sqppen", args, stdout, stderr, nil)
}

// Process is [Main] for a process that is nothing but the command. It heeds the
// name by which it was called, and any limit on its memory.
func Process() int {
	if status, done := serveLibrary(); done {
		return status
	}
	if status, done := supervise(); done {
		return status
	}
	time.AfterFunc(signalDelay, limitHeap) // a shorter run needs no limit, nor the time to find it
	return mainAs(os.Args[0], os.Args[1:], os.Stdout, os.Stderr, os.Exit)
}

// mainAs takes a function that ends the process, or nil if it may not be ended.
func mainAs(program string, args []string, stdout, stderr io.Writer, exit func(status int)) int {
	setGCPace(lazyPace)
	ctx, release := interruptible()
	defer release()
	return exitStatus(stderr, func() error {
		inv, err := parseArgs(program, args)
		if err != nil {
			return err
		}
		inv.exit = exit
		return inv.run(ctx, stdout, stderr)
	})
}

// exitStatus runs the command, and turns an error or a panic into one line and a status.
func exitStatus(stderr io.Writer, command func() error) (status int) {
	report := func(message string) {
		_, _ = fmt.Fprintln(stderr, "sqppen: "+solvelog.OneLine(message)) // nowhere is left to report a failure
	}
	defer func() {
		if cause := recover(); cause != nil {
			report(fmt.Sprintf("internal error at %s: %v; please report it with the model", panicSite(), cause))
			status = exitInternal
		}
	}()
	err := command()
	if err == nil {
		return exitOK
	}
	report(err.Error())
	if s, ranOut := errors.AsType[shortage](err); ranOut && s.answered {
		return exitOK
	} else if ranOut {
		return exitMemory
	}
	if errors.As(err, new(outputError)) {
		return exitOutput
	}
	return exitInput
}

// panicSite names the line that panicked first, where a panic was recovered and
// raised again. Call it from the deferred function that recovers.
func panicSite() (site string) {
	var callers [64]uintptr
	frames := runtime.CallersFrames(callers[:runtime.Callers(0, callers[:])])
	for panicking, more := false, true; more; {
		var f runtime.Frame
		if f, more = frames.Next(); f.Function == "runtime.gopanic" {
			panicking = true
		} else if panicking && !strings.HasPrefix(f.Function, "runtime.") {
			site, panicking = fmt.Sprintf("%s/%s:%d", path.Base(path.Dir(f.File)), path.Base(f.File), f.Line), false
		}
	}
	return site
}

// run does what the arguments ask.
func (inv *invocation) run(ctx context.Context, stdout, stderr io.Writer) error {
	switch {
	case inv.reply != "":
		return write(stdout, inv.reply)
	case inv.listFunctions:
		return listFunctions(inv, stdout, stderr)
	case inv.sif.install:
		return installCUTEst(ctx, inv, stdout)
	}
	settings, err := inv.settings()
	if err != nil {
		return err
	}
	if inv.file == "" && !inv.isSIF() {
		if text := answers(settings); text != "" {
			return write(stdout, text)
		}
		return errors.New("no model given; run sqppen model.nl, or sqppen -? for help")
	}
	if err := inv.locate(settings); err != nil {
		return err
	}
	if inv.solution != "" || inv.json || settings.Trace != "" || settings.OutputFile.Path != "" {
		surviveClosedPipes() // or else the log is all there is, and the run ends with its reader
	}
	warn(stderr, settings.Warnings())
	return inv.answerShortage(settings, loadAndSolve(ctx, inv, settings, stdout, stderr))
}

func loadAndSolve(signalled context.Context, inv *invocation, s *keyword.Settings, stdout, stderr io.Writer) (err error) {
	defer memory.Recover(&err)
	opts, err := s.Options()
	if err != nil {
		return err
	}
	ctx := signalled
	if opts.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, opts.MaxTime)
		defer cancel()
	}
	begun := inv.watchSetUp(ctx, s, stdout, stderr)
	defer begun()
	load := loadNL
	if inv.isSIF() {
		load = loadSIF
	}
	m, err := load(ctx, inv, s)
	if err != nil && ctx.Err() != nil && (errors.Is(err, ctx.Err()) || inv.isSIF()) { // a compiler that is killed gives an error of its own
		begun()
		return inv.answerUnstarted(ctx, s, stdout, stderr)
	} else if err != nil {
		return err
	}
	if m.close != nil {
		defer m.close()
	}
	return solve(clock{ctx, signalled, begun}, inv, s, m, stdout, stderr)
}

// warn prints at every outlev. The .sol file and the JSON hold the warnings too, so a failure is no loss.
func warn(stderr io.Writer, warnings []string) {
	for _, warning := range warnings {
		_, _ = fmt.Fprintln(stderr, "sqppen: warning: "+warning)
	}
}

// write prints text that the user asked for, so that failing to is an error.
func write(w io.Writer, text string) error {
	if _, err := io.WriteString(w, text); err != nil {
		return outputError{err}
	}
	return nil
}

// defaults are the settings before any keyword.
func (inv *invocation) defaults() *keyword.Settings {
	if inv.asIpopt {
		return keyword.IpoptDefaults()
	}
	return keyword.Defaults()
}

// settings applies any file of runcutest, $sqppen_options, then the arguments, then the flags that stand
// for keywords. Under Ipopt's name its variable comes first, and its file after the arguments.
func (inv *invocation) settings() (*keyword.Settings, error) {
	s, variables := inv.defaults(), []string{"sqppen_options"}
	if inv.asIpopt {
		variables = []string{ipopt.Variable, "sqppen_options"}
	}
	if err := inv.sif.applySpecFile(s); err != nil {
		return nil, err
	}
	for _, name := range variables {
		if err := s.ParseVariable(os.Getenv(name)); err != nil {
			return nil, fmt.Errorf("$%s: %w", name, err)
		}
	}
	for _, text := range inv.assignments {
		if err := s.ParseArgument(text); err != nil {
			return nil, err
		}
	}
	if inv.asIpopt {
		if err := s.ParseIpoptFile(); err != nil {
			return nil, err
		}
	}
	switch {
	case inv.ampl:
		s.WantSol = keyword.WantFile
	case inv.wantFile:
		s.WantSol |= keyword.WantFile
	}
	_, err := s.Options()
	return s, err
}

// answers are the replies to the keyword version and to k=?.
func answers(s *keyword.Settings) string {
	var b strings.Builder
	if s.Version {
		b.WriteString(versionLine(s.AsIpopt))
	}
	for _, answer := range s.Answers {
		b.WriteString(answer + "\n")
	}
	return b.String()
}

// versionLine answers -v. Pyomo finds an Ipopt available only if the first two words are its name and a release.
func versionLine(asIpopt bool) string {
	line := fmt.Sprintf("%s (%s/%s)\n", version.Banner, runtime.GOOS, runtime.GOARCH)
	if asIpopt {
		return "Ipopt " + ipopt.Release + " stand-in: this is " + line
	}
	return line
}
