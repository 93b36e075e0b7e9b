// Package keyword turns assignments such as tol=1e-6 into the settings of a
// run. One table feeds the parser, the listing of sqppen -= and docs/options.md.
package keyword

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
)

// The values of outlev.
const (
	OutLastLine = 0
	OutSummary  = 1
	OutTable    = 2
)

// The bits of wantsol.
const (
	WantFile      = 1
	WantPrimals   = 2
	WantDuals     = 4
	WantNoMessage = 8
)

// Settings are what the keywords set. Start from [Defaults].
type Settings struct {
	OutLev, WantSol, ObjNo int
	// Trace is the file that receives the per-iteration record, if any.
	Trace string

	// Questions are asked besides the solve.
	Questions Questions

	// AsIpopt says that the command stands in for Ipopt; see [IpoptDefaults].
	AsIpopt bool
	// Library is nil but for libsqppen; see [LibraryDefaults].
	Library *Library
	// Silent prints nothing at all. OutputFile is a second log, if it has a name.
	Silent     bool
	OutputFile OutputFile
	// NoLower and NoUpper are the values from which a bound is none.
	NoLower, NoUpper float64
	// HaltOnError ends the solve at the first function that cannot be evaluated.
	HaltOnError bool

	// Assignments lists what was set, Ignored names the keywords that have no
	// effect, and Answers holds the replies to k=?. None repeats itself,
	// although Pyomo sends every option twice.
	Assignments, Ignored, Answers []string
	// FilesRead lists the option files.
	FilesRead []string
	// Version records that the keyword version was given.
	Version bool

	options                    solver.Options
	maxTime, cpuTime, wallTime time.Duration
	optionFile                 string
	// misspelt are unknown keywords that were let pass, and repeated those that Ipopt's file sets again.
	misspelt, repeated []string
	ipoptSettings
}

// Defaults returns the settings before any keyword.
func Defaults() *Settings {
	return &Settings{
		OutLev: OutTable, ObjNo: 1, OutputFile: OutputFile{OutLev: OutTable},
		NoLower: -nlfile.InfiniteBound, NoUpper: nlfile.InfiniteBound,
		Questions: Questions{SensSteps: 1}, options: solver.DefaultOptions(),
	}
}

// Options returns the solver's share of the settings, or names one that is out of range.
func (s *Settings) Options() (solver.Options, error) {
	opts := s.options
	for _, limit := range []time.Duration{s.maxTime, s.cpuTime, s.wallTime} {
		if limit > 0 && (opts.MaxTime == 0 || limit < opts.MaxTime) {
			opts.MaxTime = limit
		}
	}
	if s.NoLower >= s.NoUpper {
		return opts, fmt.Errorf("nlp_lower_bound_inf is %g and nlp_upper_bound_inf is %g; the first must be the smaller", s.NoLower, s.NoUpper)
	}
	return opts, errors.Join(opts.Validate(), s.checkQuestions())
}

// EvaluationThreads returns the threads for one solve's functions. Many starts take one each.
func (s *Settings) EvaluationThreads() int {
	if s.Questions.Starts > 1 {
		return 1
	}
	return s.options.Threads
}

// NeedsHessian says whether the run will evaluate second derivatives.
func (s *Settings) NeedsHessian() bool {
	return s.options.Hessian == solver.Exact || s.Questions.Sensitivity()
}

// A keyword binds a name to a field of the settings.
type keyword struct {
	name  string
	value value
	help  string
}

// A group is a section of the listing.
type group struct {
	title    string
	keywords []keyword
}

// The groups whose keywords, but for objno, are fields of [solver.Options].
const (
	methodGroup    = "Method"
	stoppingGroup  = "Stopping"
	constantsGroup = "Constants of the paper"
)

const (
	optionFileKeyword = "option_file_name"
	versionKeyword    = "version"
)

// table lists every keyword that has an effect, bound to the fields of s.
func (s *Settings) table() []group {
	o, outlev := &s.options, integer(&s.OutLev, 0, maxPrintLevel)
	if s.AsIpopt {
		outlev = printLevel(&s.OutLev)
	}
	return []group{
		{methodGroup, []keyword{
			{"algorithm", choice(&o.Algorithm, 1, "1", "2", "3"),
				"The paper's Algorithm 1 (fixed r), 2 (r adapts) or 3 (r adapts, and steps are corrected)."},
			{"rules", choice(&o.Rules, solver.Practical, "practical", "paper"),
				"paper is literal, and stops when one of its hypotheses fails. practical fills in what it leaves open."},
			{"barrier", choice(&o.Barrier, solver.BarrierAuto, "auto", "off", "on"),
				"The first weight of the barrier, which always falls to 0. off is SQP alone, on starts with interior-point passes, and auto chooses by the start."},
			{"restarts", either(&o.NoRestarts, "on", "off"), "off ends a solve where its first run ends, which keeps a failing re-solve short."},
			{"hessian", choice(&o.Hessian, solver.Exact, "exact", "bfgs", "sr1", "lbfgs"),
				"The matrix M of the subproblem. Only exact evaluates second derivatives. lbfgs keeps the last 20 steps. Above 400 variables it keeps six, and so do bfgs and sr1."},
			{"norm", choice(&o.Norm, solver.L1, "1", "2", "inf"), "The norm of the violation in the penalty function."},
			{"threads", integer(&o.Threads, 1, maxThreads), "Threads that factorise, solve, and evaluate a .nl model. The result does not depend on it."},
			{"objno", integer(&s.ObjNo, 0, maxInt), "The objective of a .nl file to optimise: 1 is the first, 0 is none."},
		}},
		{stoppingGroup, []keyword{
			{"tol", number(&o.Tol), "Bound on the unscaled KKT residuals, each relative to the terms in it."},
			{"constr_viol_tol", absoluteBound(&o.ConstrViolTol), "Absolute bound on the violation, beside tol; 0 is none."},
			{"dual_inf_tol", absoluteBound(&o.DualInfTol), "Absolute bound on the stationarity residual, beside tol; 0 is none."},
			{"compl_inf_tol", absoluteBound(&o.ComplInfTol), "Absolute bound on the complementarity residual, beside tol; 0 is none."},
			{"max_iter", integer(&o.MaxIter, 0, maxInt), "Limit on iterations."},
			{"max_time", seconds(&s.maxTime), "Limit on the wall-clock time of reading and solving; 0 is none."},
		}},
		{"Input and output", []keyword{
			{"outlev", outlev,
				"0 prints only the final message, 1 adds the summary, and 2 or more the iteration table."},
			{"wantsol", integer(&s.WantSol, 0, WantFile|WantPrimals|WantDuals|WantNoMessage),
				"Without -AMPL, a sum of: 1 write the .sol file, 2 print the variables, 4 print the rows and duals, 8 omit the final message."},
			{"trace", file(&s.Trace), "Write a record of every iteration to this file, as JSON lines."},
			{optionFileKeyword, file(&s.optionFile), "Read more assignments from this file, at this point."},
			{versionKeyword, value{}, "Print the version. It takes no value."},
		}},
		{"Further questions", s.Questions.keywords()},
		{constantsGroup, []keyword{
			{"gamma", number(&o.Gamma), "Share of the predicted decrease that a step must win, between 0 and 0.5."},
			{"beta", number(&o.Beta), "Factor by which the line search shortens a step, between 0 and 1."},
			{"eps1", number(&o.Eps1), "Least rise of alpha in step 6, under rules=paper."},
			{"eps2", number(&o.Eps2), "Greatest rise of alpha in step 6, under rules=paper; above eps1."},
			{"eps3", number(&o.Eps3), "Step length at or below which step 6 raises alpha, under rules=paper; between 0 and 1."},
			{"alpha0", number(&o.Alpha0), "First penalty on the displacement."},
			{"r", number(&o.R), "First penalty parameter, which algorithm=1 keeps; 0 derives it from the first multipliers."},
		}},
		{"Ipopt's names", append(s.ipoptKeywords(), s.Library.keywords()...)},
	}
}

// lookup finds a keyword by its name in lower case.
func (s *Settings) lookup(name string) (keyword, bool) {
	for _, g := range s.table() {
		if i := slices.IndexFunc(g.keywords, func(k keyword) bool { return k.name == name }); i >= 0 {
			return g.keywords[i], true
		}
	}
	return keyword{}, false
}

// isOption says whether a keyword has its whole effect through [Settings.Options].
func (s *Settings) isOption(name string) bool {
	switch name {
	case "objno":
		return false
	case optionFileKeyword, "maxit", "max_wall_time", "max_cpu_time", "hessian_approximation":
		return true
	}
	return slices.ContainsFunc(s.table(), func(g group) bool {
		return (g.title == methodGroup || g.title == stoppingGroup || g.title == constantsGroup) &&
			slices.ContainsFunc(g.keywords, func(k keyword) bool { return k.name == name })
	})
}
