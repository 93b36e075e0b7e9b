// Command sqppen-bench compares solvers over sets of problems; see docs/harness.md.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/sqppen/sqppen/bench"
	"github.com/sqppen/sqppen/internal/version"
)

const usage = `usage: sqppen-bench run -o DIR [flags] [PATH...]   solve, judge and store
       sqppen-bench report [flags] DIR...          summarise, and write a page, plots and tables
       sqppen-bench convert -o DIR [flags] PATH... write SIF problems as .nl files
       sqppen-bench write -o DIR [flags]           write the built-in problems as .nl files

A PATH is a .nl, .nl.gz or .SIF file, or a folder of them; with none, run uses
the built-in problems. sqppen-bench COMMAND -h lists a command's flags.
`

// The exit statuses. What a solver does never changes them.
const (
	exitError       = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// A usageError is a mistake in the command line.
type usageError struct{ error }

func main() {
	bench.ServeChild()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // a closed pipe must not end a sweep
	err := dispatch(ctx, os.Args[1:], os.Stdout, os.Stderr)
	interrupted := ctx.Err() != nil
	stop()
	switch {
	case err == nil || errors.Is(err, flag.ErrHelp):
	case interrupted:
		fmt.Fprintln(os.Stderr, "sqppen-bench: interrupted; the same command finishes the work")
		os.Exit(exitInterrupted)
	case errors.As(err, new(usageError)):
		fmt.Fprintln(os.Stderr, "sqppen-bench:", err)
		os.Exit(exitUsage)
	default:
		fmt.Fprintln(os.Stderr, "sqppen-bench:", err)
		os.Exit(exitError)
	}
}

func dispatch(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	if len(args) == 0 {
		return usageError{errors.New("no command given; the commands are run, report, convert and write, and -h prints help")}
	}
	var err error
	switch args[0] {
	case "run":
		err = run(ctx, args[1:], stdout, stderr)
	case "report":
		err = report(args[1:], stdout)
	case "convert":
		err = convert(ctx, args[1:], stdout, stderr)
	case "write":
		err = write(args[1:], stdout)
	case "help", "-h", "-help", "--help", "-?":
		_, err = io.WriteString(stdout, usage)
	case "version", "-v", "-version", "--version":
		_, err = fmt.Fprintln(stdout, "sqppen-bench", version.Number)
	default:
		err = usageError{fmt.Errorf("unknown command %q; the commands are run, report, convert and write", args[0])}
	}
	return err
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) (err error) {
	c := bench.DefaultConfig()
	flags := flag.NewFlagSet("run -o DIR [flags] [PATH...]", flag.ContinueOnError)
	addRunFlags(flags, &c)
	quiet := flags.Bool("quiet", false, "print no progress")
	if c.Select.Paths, err = parse(flags, args, stdout); err != nil {
		return err
	}
	meter := newProgress(stderr)
	if !*quiet {
		c.Progress = meter.update
	}
	err = bench.Run(ctx, c)
	if meter.finish(); err != nil {
		return err
	}
	_, err = fmt.Fprintf(stdout, "Finished. For the summary and the plots: sqppen-bench report %s\n", c.Dir)
	return err
}

func report(args []string, stdout io.Writer) error {
	selection := bench.DefaultConfig().Select
	c := bench.ReportConfig{Select: &selection}
	flags := flag.NewFlagSet("report [flags] DIR...", flag.ContinueOnError)
	addReportFlags(flags, &c)
	var err error
	if c.Dirs, err = parse(flags, args, stdout); err != nil {
		return err
	}
	return bench.Report(c, stdout)
}

func convert(ctx context.Context, args []string, stdout, stderr io.Writer) (err error) {
	c := bench.ConvertConfig{Select: bench.DefaultConfig().Select, Note: func(line string) {
		_, _ = fmt.Fprintln(stderr, "sqppen-bench:", line) // nowhere is left to report a failure
	}}
	flags := flag.NewFlagSet("convert -o DIR [flags] PATH...", flag.ContinueOnError)
	flags.StringVar(&c.Dir, "o", "", "write the files to this `folder`")
	addSIFFlags(flags, &c.Select, &c.Params)
	addSelectionFlags(flags, &c.Select)
	switch c.Select.Paths, err = parse(flags, args, stdout); {
	case err != nil:
		return err
	case c.Dir == "":
		return usageError{errors.New("no folder for the files; give -o DIR")}
	case len(c.Select.Paths) == 0:
		return usageError{errors.New("nothing to convert; give SIF files, or folders of them")}
	}
	return bench.Convert(ctx, c, stdout)
}

func write(args []string, stdout io.Writer) (err error) {
	selection := bench.DefaultConfig().Select
	flags := flag.NewFlagSet("write -o DIR [flags]", flag.ContinueOnError)
	dir := flags.String("o", "", "write the files to this `folder`")
	addSizeFlag(flags, &selection)
	addSelectionFlags(flags, &selection)
	if selection.Paths, err = parse(flags, args, stdout); err != nil {
		return err
	}
	if *dir == "" {
		return usageError{errors.New("no folder for the files; give -o DIR")}
	}
	return bench.WriteBuiltin(*dir, selection, stdout)
}
