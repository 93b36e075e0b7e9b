// Package nlfile reads AMPL .nl files as problems for package solver, with
// exact sparse derivatives, and reads and writes the .sol files that answer them.
package nlfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/sqppen/sqppen/internal/expr"
	"github.com/sqppen/sqppen/internal/expr/program"
	"github.com/sqppen/sqppen/internal/memory"
	"github.com/sqppen/sqppen/solver"
)

// Sizes are the dimensions that a file's header declares.
type Sizes struct {
	Vars, Rows, Objectives int
	// IntegerVars counts among Vars. A Problem relaxes them to continuous.
	IntegerVars int
}

// Model is the contents of a .nl file. Its methods are safe for concurrent
// use, and its fields are only to be read.
type Model struct {
	Sizes Sizes
	// VarNames, RowNames and ObjectiveNames come from the .col and .row files.
	// They are nil when there are none.
	VarNames, RowNames, ObjectiveNames []string
	// Warnings say, a line each, what in the files is ignored or relaxed.
	Warnings []string

	suffixes           []suffix
	options            []int // of the header's first line
	vbtol              float64
	wantsResult        bool
	integers           [4][2]int // see header
	lower, upper       []float64
	rowLower, rowUpper []float64
	noLower, noUpper   float64 // see WithInfiniteBounds
	threads            int     // see WithThreads
	pairs              []solver.Pair
	x0, y0             entries
	objectives         []objective
	system             *expr.System
	imports            []Import
	functions          []expr.Imported // by import
}

type objective struct {
	expr.Function
	maximize bool
}

// WithThreads returns a model whose problems evaluate on up to the given number of
// goroutines, with the same results. Small models use one, and imported functions are called from one.
func (m *Model) WithThreads(threads int) *Model {
	other := *m
	other.threads = threads
	return &other
}

// Problem returns the problem with objective objno: 1 is the first and 0 is
// none. A model with no objective accepts 1 too. Each Problem has its own
// workspace, so different Problems may be solved at the same time.
//
// It fails if the Hessian is too large to hold; see [Model.FirstOrderProblem].
func (m *Model) Problem(objno int) (*solver.Problem, error) { return m.problem(objno, true) }

// FirstOrderProblem is [Model.Problem] without the Hessian, and without the
// cost of finding its pattern.
func (m *Model) FirstOrderProblem(objno int) (*solver.Problem, error) { return m.problem(objno, false) }

func (m *Model) problem(objno int, withHessian bool) (_ *solver.Problem, err error) {
	defer memory.Recover(&err)
	f, present, err := m.objective(objno)
	if err != nil {
		return nil, err
	}
	if m.Sizes.Vars == 0 {
		return nil, errors.New("the model has no variables")
	}
	if len(m.functions) < len(m.imports) {
		return nil, errNoFunction(m.imports[0])
	}
	p := &solver.Problem{
		X0:       m.x0.dense(m.Sizes.Vars),
		NoStart:  len(m.x0.index) == 0,
		Maximize: f.maximize,
		Pairs:    slices.Clone(m.pairs),
		VarNames: slices.Clone(m.VarNames), RowNames: slices.Clone(m.RowNames),
		Z0:           m.boundMultipliers(),
		VarActivity0: activities(m.Suffix(VarSuffix, statusSuffix)),
		RowActivity0: activities(m.Suffix(RowSuffix, statusSuffix)),
		Scaling:      solver.Scaling{Rows: m.scaling(RowSuffix), Vars: m.scaling(VarSuffix)},
	}
	p.Lower, p.Upper = m.effectiveBounds(m.lower, m.upper)
	p.RowLower, p.RowUpper = m.effectiveBounds(m.rowLower, m.rowUpper)
	if err := cmp.Or(
		checkBounds(p.Lower, p.Upper, func(j int) string { return "variable " + nameOf(m.VarNames, "_svar", j) }),
		checkBounds(p.RowLower, p.RowUpper, func(i int) string { return rowLabel(m.RowNames, i) }),
	); err != nil {
		return nil, err
	}
	if len(m.y0.index) > 0 {
		p.Y0 = m.y0.dense(m.Sizes.Rows)
	}
	if factors := m.scaling(ObjectiveSuffix); present && factors != nil {
		p.Scaling.Objective = factors[objno-1]
	}
	system := m.system
	if functions := system.Functions(); functions.Objective != f.Function { // reading analyses only the first objective
		functions.Objective = f.Function
		if system, err = expr.NewSystem(functions); err != nil {
			return nil, err
		}
	}
	name := func(row int) string {
		if row == expr.ObjectiveRow {
			return m.objectiveLabel(objno - 1)
		}
		return rowLabel(m.RowNames, row)
	}
	settings := program.Settings{NoObjective: !present, NoHessian: !withHessian, Threads: m.threads, Imported: m.functions, Name: name}
	if _, err := program.Attach(p, system, settings); err != nil {
		return nil, err
	}
	return p, nil
}

func (m *Model) objective(objno int) (f objective, present bool, err error) {
	switch n := len(m.objectives); {
	case objno < 0 || objno > max(n, 1):
		return f, false, fmt.Errorf("objno is %d, but the model has %s", objno, plural(n, "objective"))
	case objno == 0 || n == 0:
		return objective{Function: expr.Function{Root: expr.None}}, false, nil
	}
	return m.objectives[objno-1], true, nil
}

func (m *Model) boundMultipliers() []float64 {
	var z []float64
	for _, s := range m.suffixes {
		if s.kind != VarSuffix || s.name != lowerStartSuffix && s.name != upperStartSuffix {
			continue
		}
		if z == nil {
			z = make([]float64, m.Sizes.Vars)
		}
		for k, j := range s.index {
			if v := s.values[k]; !notFinite(v) {
				z[j] += v
			}
		}
	}
	return z
}

const (
	scalingSuffix    = "scaling_factor"
	lowerStartSuffix = "ipopt_zL_in"
	upperStartSuffix = "ipopt_zU_in"
)

func notFinite(v float64) bool { return v-v != 0 }

func unusableFactor(v float64) bool { return v < 0 || notFinite(v) }

func (m *Model) scaling(kind SuffixKind) []float64 {
	factors := m.Suffix(kind, scalingSuffix)
	for i, v := range factors {
		if unusableFactor(v) {
			factors[i] = 0
		}
	}
	return factors
}

// addWarnings notes where the problem will depart from the file.
func (m *Model) addWarnings() {
	if n := m.Sizes.IntegerVars; n > 0 {
		m.Warnings = append(m.Warnings, plural(n, "integer variable")+" relaxed to continuous")
	}
	has := func(name string, test func(float64) bool) bool {
		return slices.ContainsFunc(m.suffixes, func(s suffix) bool {
			return s.name == name && slices.ContainsFunc(s.values, test)
		})
	}
	if nonzero := func(v float64) bool { return v != 0 }; has("sosno", nonzero) || has("sos", nonzero) {
		m.Warnings = append(m.Warnings, "SOS restrictions ignored")
	}
	if m.hasUnusableFactor() {
		m.Warnings = append(m.Warnings, unusableFactors)
	}
	for _, name := range []string{lowerStartSuffix, upperStartSuffix} {
		if has(name, notFinite) {
			m.Warnings = append(m.Warnings, "infinite or NaN values of "+name+" ignored")
		}
	}
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
