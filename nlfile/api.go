// Package nlfile reads AMPL .nl files as problems for package solver, with
// exact sparse derivatives, and reads and writes the .sol files that answer them.
package nlfile

import (
	"errors"
	"io"

	"github.com/sqppen/sqppen/solver"
)

var errPending = errors.New("nlfile: not written yet")

// Sizes are the dimensions that a file's header declares.
type Sizes struct {
	Vars, Rows, Objectives int
	// Equalities and NonlinearRows count among Rows, IntegerVars among Vars.
	Equalities, NonlinearRows, IntegerVars int
	JacobianNonzeros                       int
}

// Model is the contents of a .nl file. It is safe for concurrent use.
type Model struct {
	Sizes Sizes
	// VarNames, RowNames and ObjectiveNames come from the .col and .row files.
	// They are nil when there are none.
	VarNames, RowNames, ObjectiveNames []string
	// Warnings say, a line each, how the problem departs from the file.
	Warnings []string
	Suffixes []Suffix
}

// SuffixKind says what a suffix is attached to.
type SuffixKind int

// The kinds of suffix.
const (
	VarSuffix SuffixKind = iota
	RowSuffix
	ObjectiveSuffix
	ProblemSuffix
)

// Suffix is a named value for each variable, row or objective, or for the problem.
type Suffix struct {
	Name    string
	Kind    SuffixKind
	Integer bool
	// Index and Values list the entries given. The others are 0.
	Index  []int
	Values []float64
}

// Solution is the contents of a .sol file.
type Solution struct {
	Message string
	// X and Y are the primal and dual values, nil when the file has none.
	X, Y []float64
	// Objno is the objective solved for: 1 is the first, 0 none.
	Objno int
	// Code is AMPL's solve_result_num, or -1 when the file has none.
	Code     int
	Suffixes []Suffix
}

// Resolve finds the file that a stub names, and returns it with the stub
// proper: the path without .nl or .gz, to which .sol, .row and .col are added.
func Resolve(name string) (path, stub string, err error) { return "", "", errPending }

// Open reads the .nl file at path, and the .row and .col files beside it.
func Open(path string) (*Model, error) { return nil, errPending }

// Read reads a .nl file: text or binary, plain or gzipped.
func Read(r io.Reader) (*Model, error) { return nil, errPending }

// ReadSizes reads only the header of the .nl file at path.
func ReadSizes(path string) (Sizes, error) { return Sizes{}, errPending }

// Problem returns the problem with objective objno: 1 is the first and 0 is
// none. A model with no objective accepts 1 too. Each Problem has its own workspace.
func (m *Model) Problem(objno int) (*solver.Problem, error) { return nil, errPending }

// FirstOrderProblem is Problem without the Hessian, and without the cost of finding its pattern.
func (m *Model) FirstOrderProblem(objno int) (*solver.Problem, error) { return nil, errPending }

// Suffix returns the n values of a suffix, or nil if the file has none of that name and kind.
func (m *Model) Suffix(kind SuffixKind, name string) []float64 { return nil }

// Suffix returns the values of a suffix, or nil if the file has none of that name and kind.
func (s *Solution) Suffix(kind SuffixKind, name string) []float64 { return nil }

// ResultCode is AMPL's solve_result_num for a result.
func ResultCode(r *solver.Result) int { return 500 }

// WriteSolution writes the text .sol file that answers the model, atomically.
// It adds the model's warnings and, after a time limit at a feasible point, the
// phrase that JuMP looks for, before the last line of message.
func (m *Model) WriteSolution(path string, objno int, message string, r *solver.Result) error {
	return errPending
}

// OpenSolution reads the .sol file at path, text or binary.
func OpenSolution(path string) (*Solution, error) { return nil, errPending }
