package keyword

import (
	"errors"
	"io/fs"
	"math"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/solver"
)

// IpoptFile is the option file that Ipopt reads unasked.
const IpoptFile = "ipopt.opt"

// OutputFile is a log in a file.
type OutputFile struct {
	Path   string
	OutLev int
	Append bool
}

// ipoptSettings are those that have only Ipopt's names.
type ipoptSettings struct {
	scaling                                scaling
	differenceGradient, differenceJacobian bool
	reverseSense                           bool
	acceptable                             acceptable
}

// scaling is a value of nlp_scaling_method.
type scaling int

const (
	userScaling scaling = iota
	noScaling
	gradientScaling
	equilibrationScaling
)

// acceptable is Ipopt's second set of tolerances, for a solve that cannot meet the first.
type acceptable struct {
	tol      float64
	absolute solver.Residuals
	// change bounds the objective's relative change in the last iteration.
	change float64
	// iterations is how many acceptable ones in a row end the solve. 0 accepts nothing.
	iterations int
}

// IpoptDefaults returns the settings of a command that stands in for Ipopt.
// There the absolute and the acceptable tolerances have Ipopt's defaults, outlev
// means print_level, and the option file waits for [Settings.ParseIpoptFile].
func IpoptDefaults() *Settings {
	s := Defaults()
	s.AsIpopt, s.optionFile = true, IpoptFile
	s.options.ConstrViolTol, s.options.DualInfTol, s.options.ComplInfTol = 1e-4, 1, 1e-4
	s.acceptable = acceptable{1e-6, solver.Residuals{Feasibility: 1e-2, Stationarity: 1e10, Complementarity: 1e-2}, 1e20, 15}
	return s
}

// ParseIpoptFile applies ipopt.opt, if it exists, or the file that was named in its
// place. It comes after all other assignments, since Ipopt lets the file win.
func (s *Settings) ParseIpoptFile() error {
	path := s.optionFile
	if path == "" {
		return nil
	}
	err := s.parseFile(path)
	if path == IpoptFile && errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err == nil {
		s.record(optionFileKeyword, path)
	}
	return err
}

// OptionFile is the last option file that was named.
func (s *Settings) OptionFile() string { return s.optionFile }

// ipoptKeywords are the keywords of Ipopt that have an effect, besides those that sqppen shares.
func (s *Settings) ipoptKeywords() []keyword {
	o, a := &s.options, &s.acceptable
	const differences = "finite-difference-values"
	keywords := []keyword{
		{"maxit", integer(&o.MaxIter, 0, maxInt), "The same as max_iter."},
		{"max_wall_time", seconds(&s.wallTime), "As max_time. The least of the time limits holds."},
		{"max_cpu_time", seconds(&s.cpuTime), "As max_time: it limits wall-clock time."},
		{"print_level", printLevel(&s.OutLev), "0 to 2 mean outlev=0, 3 and 4 mean outlev=1, and 5 to 12 mean outlev=2."},
		{"suppress_all_output", yesNo(&s.Silent), "yes prints no log, not even the final message."},
		{"output_file", file(&s.OutputFile.Path), "Also write a log to this file, in Ipopt's layout."},
		{"file_print_level", printLevel(&s.OutputFile.OutLev), "As print_level, for output_file."},
		{"file_append", yesNo(&s.OutputFile.Append), "yes adds to output_file, in place of replacing it."},
		{"hessian_approximation", hessianApproximation(&o.Hessian), "limited-memory means hessian=lbfgs."},
		{"gradient_approximation", either(&s.differenceGradient, "exact", differences), "How the objective's gradient is found."},
		{"jacobian_approximation", either(&s.differenceJacobian, "exact", differences), "How the constraints' Jacobian is found."},
		{"halt_on_ampl_error", yesNo(&s.HaltOnError), "yes ends the solve at the first point where a function or a derivative is undefined, and names the operation."},
		{"nlp_lower_bound_inf", number(&s.NoLower), "A lower bound at or below this is no bound."},
		{"nlp_upper_bound_inf", number(&s.NoUpper), "An upper bound at or above this is no bound."},
		{"obj_scaling_factor", sign(&s.reverseSense), "A negative factor reverses the objective's sense. Its size has no effect."},
		{"nlp_scaling_method", choice(&s.scaling, userScaling, "user-scaling", "none", "gradient-based", "equilibration-based"),
			"user-scaling applies the suffix scaling_factor, and sqppen's own factors where that is absent. none makes every factor 1. The other two apply only sqppen's own."},
	}
	if !s.AsIpopt {
		return keywords
	}
	return append(keywords, []keyword{
		{"acceptable_tol", number(&a.tol), "A solve that stops short of tol, but within this, has result code 1."},
		{"acceptable_constr_viol_tol", number(&a.absolute.Feasibility), "Absolute bound on the violation, for result code 1."},
		{"acceptable_dual_inf_tol", number(&a.absolute.Stationarity), "Absolute bound on stationarity, for result code 1."},
		{"acceptable_compl_inf_tol", number(&a.absolute.Complementarity), "Absolute bound on complementarity, for result code 1."},
		{"acceptable_iter", integer(&a.iterations, 0, maxInt), "So many acceptable iterations in a row end the solve, if this or acceptable_tol is given. 0 never gives result code 1."},
		{"acceptable_obj_change_tol", number(&a.change), "Bound on the objective's relative change in an acceptable iteration."},
	}...)
}

// Acceptable says whether a solve that stopped short of tol is one that Ipopt would call acceptable.
func (s *Settings) Acceptable(r *solver.Result) bool {
	return r.Status == solver.SolvedLoosely && s.WithinAcceptable(r.Residuals, r.Absolute, 0)
}

// WithinAcceptable tests residuals, and the objective's relative change, against the acceptable tolerances.
func (s *Settings) WithinAcceptable(relative, absolute solver.Residuals, change float64) bool {
	within := func(v, bound solver.Residuals) bool {
		return v.Feasibility <= bound.Feasibility && v.Stationarity <= bound.Stationarity && v.Complementarity <= bound.Complementarity
	}
	a := s.acceptable
	return a.iterations > 0 && change <= a.change && within(absolute, a.absolute) &&
		within(relative, solver.Residuals{Feasibility: a.tol, Stationarity: a.tol, Complementarity: a.tol})
}

// AcceptableIterations is the number of acceptable iterations in a row that end a solve. It is 0 unless
// the user has asked for it: small residuals alone are a weaker claim than the solver's own tests make.
func (s *Settings) AcceptableIterations() int {
	if s.given("acceptable_tol") || s.given("acceptable_iter") {
		return s.acceptable.iterations
	}
	return 0
}

// SignedScaling says whether a negative scaling_factor reverses an objective's sense.
// In Ipopt it does only under user-scaling, which is not its default.
func (s *Settings) SignedScaling() bool {
	return s.scaling == userScaling && s.given("nlp_scaling_method")
}

// ReversesSense says whether [Settings.Adjust] does that.
func (s *Settings) ReversesSense() bool { return s.reverseSense }

func (s *Settings) given(name string) bool {
	return slices.ContainsFunc(s.Assignments, func(a string) bool { return strings.HasPrefix(a, name+"=") })
}

// Adjust applies the keywords that change a problem, from whatever kind of file.
func (s *Settings) Adjust(p *solver.Problem) {
	s.dropInfiniteBounds(p.Lower, p.Upper)
	s.dropInfiniteBounds(p.RowLower, p.RowUpper)
	switch ones := func(n int) []float64 { return slices.Repeat([]float64{1}, n) }; s.scaling {
	case noScaling:
		p.Scaling = solver.Scaling{Objective: 1, Vars: ones(len(p.X0)), Rows: ones(max(len(p.RowLower), len(p.RowUpper)))}
	case gradientScaling, equilibrationScaling:
		p.Scaling = solver.Scaling{}
	}
	p.Maximize = p.Maximize != s.reverseSense
	if s.differenceGradient {
		p.Gradient = nil
	}
	if s.differenceJacobian {
		p.Jacobian = nil
	}
}

// dropInfiniteBounds does for any problem what nlfile does for its own. It waits
// for a keyword, since other formats have their own thresholds.
func (s *Settings) dropInfiniteBounds(lower, upper []float64) {
	usual := Defaults()
	for i := range min(len(lower), len(upper)) {
		if lower[i] == upper[i] {
			continue
		}
		if s.NoLower != usual.NoLower && lower[i] <= s.NoLower {
			lower[i] = math.Inf(-1)
		}
		if s.NoUpper != usual.NoUpper && upper[i] >= s.NoUpper {
			upper[i] = math.Inf(1)
		}
	}
}
