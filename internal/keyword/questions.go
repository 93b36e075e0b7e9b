package keyword

import (
	"errors"

	"github.com/sqppen/sqppen/solver/multistart"
)

// maxSensSteps is far above any use. Each step has its own suffixes.
const maxSensSteps = 1000

// Questions are what is asked besides a solve. The zero value asks nothing.
type Questions struct {
	Conflict, Diagnose bool
	// Starts is the number of starts, where 0 means 1.
	Starts int

	// RunSens asks for the SensSteps steps that the suffixes describe, and Shift
	// for one step that it describes itself. Derivatives adds those of each parameter.
	RunSens, Derivatives bool
	SensSteps            int
	Shift                string
	// IgnoreSuffixError makes a fault in those suffixes a warning.
	IgnoreSuffixError bool
	// ReducedHessian asks for its inverse, and Eigenvalues for those of that.
	ReducedHessian, Eigenvalues bool
}

// Sensitivity says whether any question is one of sensitivity.
func (q *Questions) Sensitivity() bool { return q.RunSens || q.Shift != "" || q.ReducedHessian }

func (q *Questions) keywords() []keyword {
	shift := file(&q.Shift)
	shift.form = "NAME:AMOUNT;..."
	return []keyword{
		{"iisfind", onOff(&q.Conflict), "1 names rows and bounds that conflict, if the solve ends at an infeasible point."},
		{"diagnose", onOff(&q.Diagnose),
			"1 names dependent rows, undetermined variables, poor scaling, and the over- and underdetermined parts of a system of equations."},
		{"multistart", integer(&q.Starts, 0, multistart.MaxStarts), "Solve from this many starts, threads at a time, and return the best. max_time limits them all together."},
		{"sens_shift", shift, "Estimate the solution after the bounds of these rows or variables move by these amounts."},
		{"run_sens", yesNo(&q.RunSens), "Estimate the solution at the parameters' values in sIpopt's suffixes."},
		{"n_sens_steps", integer(&q.SensSteps, 0, maxSensSteps), "The number of such estimates, each with its own suffixes."},
		{"ignore_suffix_error", yesNo(&q.IgnoreSuffixError), "yes solves without those estimates, and with a warning, if their suffixes are missing or wrong."},
		{"compute_dsdp", yesNo(&q.Derivatives), "With run_sens or sens_shift, also give the solution's derivative for each parameter."},
		{"compute_red_hessian", yesNo(&q.ReducedHessian),
			"Give the inverse of the reduced Hessian, for the variables numbered in the suffix red_hessian, or else for all."},
		{"rh_eigendecomp", yesNo(&q.Eigenvalues), "With compute_red_hessian, also give that matrix's eigenvalues."},
	}
}

// checkQuestions refuses keywords that exclude each other.
func (s *Settings) checkQuestions() error {
	if s.Questions.Starts > 1 && s.Trace != "" {
		return errors.New("trace records one solve, and multistart makes several; leave one of them out")
	}
	return nil
}

// warnings names the keywords that lack the one they qualify. sIpopt's users leave them set.
func (q *Questions) warnings() (lines []string) {
	if q.Derivatives && !q.RunSens && q.Shift == "" {
		lines = append(lines, "compute_dsdp has no effect without run_sens=yes or sens_shift, which name the parameters")
	}
	if q.Eigenvalues && !q.ReducedHessian {
		lines = append(lines, "rh_eigendecomp has no effect without compute_red_hessian=yes")
	}
	return lines
}

// onOff is a [yesNo] that shows itself as 0 or 1.
func onOff(p *bool) value {
	v, words := either(p, "0", "1"), yesNo(p)
	return value{v.form, v.get, func(text string) error {
		if words.set(text) == nil {
			return nil
		}
		return v.set(text)
	}}
}
