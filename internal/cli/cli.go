// Package cli is the sqppen command: its arguments, its log and its answers.
package cli

import (
	"cmp"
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
	"github.com/sqppen/sqppen/nlfile"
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
func Main(args []string, stdout, stderr io.Writer) int { return mainAs("sqppen", args, stdout, stderr) }

// Process is [Main] for a process that is nothing but the command. It heeds the
// name by which it was called, and any limit on its memory.
func Process() int {
	if status, done := supervise(); done {
		return status
	}
	time.AfterFunc(signalDelay, limitHeap) // a shorter run needs no limit, nor the time to find it
	return mainAs(os.Args[0], os.Args[1:], os.Stdout, os.Stderr)
}

func mainAs(program string, args []string, stdout, stderr io.Writer) int {
	setGCPace(lazyPace)
	ctx, release := interruptible()
	defer release()
	return exitStatus(stderr, func() error { return run(ctx, program, args, stdout, stderr) })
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
func run(ctx context.Context, program string, args []string, stdout, stderr io.Writer) error {
	inv, err := parseArgs(program, args)
	if err != nil {
		return err
	}
	switch {
	case inv.reply != "":
		return write(stdout, inv.reply)
	case inv.listFunctions:
		return listFunctions(inv, stdout)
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
	if err := protectModel(inv, settings.Trace, settings.OutputFile.Path, inv.solPath); err != nil {
		return err
	}
	return inv.answerShortage(settings, loadAndSolve(ctx, inv, settings, stdout, stderr))
}

func loadAndSolve(ctx context.Context, inv *invocation, settings *keyword.Settings, stdout, stderr io.Writer) (err error) {
	defer memory.Recover(&err)
	load := loadNL
	if inv.isSIF() {
		load = loadSIF
	}
	m, err := load(ctx, inv, settings)
	if err != nil {
		return err
	}
	if m.close != nil {
		defer m.close()
	}
	return solve(ctx, inv, settings, m, stdout, stderr)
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

// settings applies $sqppen_options, then the arguments, then the flags that stand
// for keywords. Under Ipopt's name its variable comes first, and its file after the arguments.
func (inv *invocation) settings() (*keyword.Settings, error) {
	s, variables := inv.defaults(), []string{"sqppen_options"}
	if inv.asIpopt {
		variables = []string{ipopt.Variable, "sqppen_options"}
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

// protectModel refuses an output that is the model's own file.
func protectModel(inv *invocation, outputs ...string) error {
	for _, output := range outputs {
		target, err := os.Stat(output)
		if err != nil {
			continue
		}
		path, _, _ := nlfile.Resolve(inv.file) // a missing model is the loader's to report
		if source, err := os.Stat(cmp.Or(path, inv.file)); err == nil && os.SameFile(source, target) {
			return fmt.Errorf("writing %s would overwrite the model", output)
		}
	}
	return nil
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
