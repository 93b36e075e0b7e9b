package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/sqppen/sqppen/bench"
)

// list sets a flag that may be repeated.
func list(to *[]string) func(string) error {
	return func(text string) error { *to = append(*to, text); return nil }
}

func addRunFlags(flags *flag.FlagSet, c *bench.Config) {
	flags.StringVar(&c.Dir, "o", "", "store the results in this `folder`, or resume the run that is there")
	flags.Func("solver", "`'NAME=COMMAND k=v ...'`; may be repeated, and k={a,b} makes one solver of each choice\n"+
		"(default: Algorithms 1, 2 and 3, with exact and BFGS Hessians)", list(&c.Solvers))
	flags.Func("time", "limit each solve to this `time`, such as 30 or 5m (default 60)", func(text string) (err error) {
		c.TimeLimit, err = parseTime(text)
		return err
	})
	flags.Func("memory", "limit each solve to this `size`, such as 500M or 16G (default 8G)", func(text string) (err error) {
		c.MemoryLimit, err = parseBytes(text)
		return err
	})
	flags.IntVar(&c.Jobs, "jobs", c.Jobs, "run this `many` solves at once; keep 1 to compare times")
	flags.IntVar(&c.Every, "every", 0, "run a sample: one problem in this `many`")
	flags.Func("shard", "`i/n` runs only part i of n, counting from 1", func(text string) error {
		i, n, _ := strings.Cut(text, "/")
		var errI, errN error
		c.Shard, errI = strconv.Atoi(i)
		c.Shards, errN = strconv.Atoi(n)
		if errI != nil || errN != nil {
			return errors.New("write it as 2/8")
		}
		return nil
	})
	flags.BoolVar(&c.Rates, "rates", c.Rates, "repeat sqppen's solved runs with a trace, and diagnose their rate")
	flags.StringVar(&c.SIFReader, "sif-reader", "", "read SIF with `native` or cutest (default: native, unless the file needs Fortran)")
	addSIFFlags(flags, &c.Select, &c.Params)
	addSizeFlag(flags, &c.Select)
	addSelectionFlags(flags, &c.Select)
}

func addSIFFlags(flags *flag.FlagSet, s *bench.Selection, params *[]string) {
	flags.Func("param", "set a parameter of the SIF problems, as `N=1000`, or N:=500 for any value; may be repeated", list(params))
	flags.IntVar(&s.FitVars, "fit-vars", 0, "give each SIF problem the largest size that it offers within this `many` variables")
	flags.StringVar(&s.Class, "class", "", "keep the SIF problems whose classification starts with this `regexp`, such as .UR2")
}

func addSizeFlag(flags *flag.FlagSet, s *bench.Selection) {
	flags.IntVar(&s.Size, "size", s.Size, "give the built-in families this `many` variables")
}

func addSelectionFlags(flags *flag.FlagSet, s *bench.Selection) {
	flags.StringVar(&s.Name, "name", "", "keep the problems whose whole name matches this `regexp`")
	flags.StringVar(&s.Skip, "skip", "", "leave out the problems whose whole name matches this `regexp`")
	flags.IntVar(&s.MinVars, "min-vars", 0, "keep the problems with at least this `many` variables")
	flags.IntVar(&s.MaxVars, "max-vars", s.MaxVars, "keep the problems with at most this `many` variables; -1 is no limit")
	flags.IntVar(&s.MinRows, "min-rows", 0, "keep the problems with at least this `many` rows")
	flags.IntVar(&s.MaxRows, "max-rows", s.MaxRows, "keep the problems with at most this `many` rows; -1 is no limit")
	flags.StringVar(&s.Objective, "objective", "", "keep the problems that have an objective (`yes`), or those that have none (no)")
}

func addReportFlags(flags *flag.FlagSet, c *bench.ReportConfig) {
	flags.StringVar(&c.Out, "o", "", "write the page, the plots and the tables to this `folder` (default: the first DIR)")
	flags.StringVar(&c.Solvers, "solvers", "", "keep the solvers whose whole name matches this `regexp`")
	flags.StringVar(&c.Baseline, "baseline", "", "give ratios to the solver of this `name` (default: a peer, or else sqppen's default configuration)")
	flags.Float64Var(&c.MaxRatio, "max-ratio", 0, "end the profiles at this `ratio` (default: past the worst, but at most 1024)")
	flags.Float64Var(&c.MinShare, "min-share", 0, "start the profiles at this `share` of the problems, such as 0.5")
	flags.StringVar(&c.Errors, "errors", "", "draw the error against the iteration for the problems whose whole name matches this `regexp`\n"+
		"(default: three that meet the theory's hypotheses)")
	flags.IntVar(&c.MaxIteration, "max-iteration", 0, "end the plots of errors at this `iteration`")
	addSelectionFlags(flags, c.Select)
}

// parse reads flags that stand before, between or after the other arguments, which it returns.
func parse(flags *flag.FlagSet, args []string, stdout io.Writer) ([]string, error) {
	flags.SetOutput(io.Discard)
	var others []string
	for {
		err := flags.Parse(args)
		if errors.Is(err, flag.ErrHelp) {
			flags.SetOutput(stdout)
			_, printErr := fmt.Fprintf(stdout, "usage: sqppen-bench %s\n", flags.Name())
			flags.PrintDefaults()
			return nil, errors.Join(err, printErr)
		}
		if err != nil {
			return nil, usageError{fmt.Errorf("%w; -h lists the flags", err)}
		}
		if used := len(args) - flags.NArg(); flags.NArg() == 0 || used > 0 && args[used-1] == "--" {
			return append(others, flags.Args()...), nil
		}
		others, args = append(others, flags.Arg(0)), flags.Args()[1:]
	}
}

// parseTime reads a number of seconds, or a duration with its unit.
func parseTime(text string) (time.Duration, error) {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	limit, err := time.ParseDuration(text)
	if err != nil {
		return 0, errors.New("write it as 30, 90s or 5m")
	}
	return limit, nil
}

// parseBytes reads a size with one of the binary units M, G and T.
func parseBytes(text string) (int64, error) {
	upper := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(text), "B"), "I")
	for unit, bytes := range map[string]float64{"M": 1 << 20, "G": 1 << 30, "T": 1 << 40} {
		if number, ok := strings.CutSuffix(upper, unit); ok {
			if v, err := strconv.ParseFloat(number, 64); err == nil && v > 0 && v*bytes < 1<<62 {
				return int64(v * bytes), nil
			}
		}
	}
	return 0, errors.New("write it as 500M or 16G")
}
