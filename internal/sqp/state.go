package sqp

import (
	"context"
	"slices"

	"github.com/sqppen/sqppen/internal/hessian"
	"github.com/sqppen/sqppen/internal/linalg/kkt"
	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/nlp"
	"github.com/sqppen/sqppen/internal/qp"
	"github.com/sqppen/sqppen/internal/verdict"
)

// Settings are the options that the method reads. solver.Options documents them.
type Settings struct {
	Algorithm        int
	Hessian          hessian.Kind
	Norm             Norm
	Tol              float64
	Absolute         verdict.Absolute // bounds, each 0 if there is none
	MaxIter, Threads int
	Gamma, Beta      float64
	Eps1, Eps2, Eps3 float64
	Alpha0, R        float64
}

// Counts are the passes of the main loop, by kind.
type Counts struct{ Iterations, NullSteps, Corrections, BarrierPasses int }

// State is what the rules work on. It serves one solve after another of the same model.
type State struct {
	Settings Settings
	Model    *nlp.Model
	Counts   Counts

	// Now is the current point, Y its multipliers and Residuals theirs.
	Now       *nlp.Point
	Y         []float64
	Residuals verdict.Residuals

	Scales  *nlp.Scales
	Test    *verdict.Test
	Hessian hessian.Model
	QP      *Subproblem
	Step    Step
	Arc     Arc

	scratch []float64 // multipliers on trial
}

// New allocates the state for a model, and analyses its subproblem unless an earlier analysis fits.
func New(m *nlp.Model, settings Settings, earlier kkt.Analysis) *State {
	s := &State{Settings: settings, Model: m, Now: m.NewPoint(), Scales: nlp.NewScales(m), Hessian: hessian.New(m, settings.Hessian), Step: newStep(m)}
	s.Test, s.Arc = verdict.NewTest(m, s.Scales, settings.Tol, settings.Absolute), newArc(s)
	vector.Allocate(m.N+m.M, &s.Y, &s.scratch)
	s.QP = newSubproblem(m, s.Now, s.Hessian.Matrix(), settings.Threads, earlier)
	return s
}

// Begin starts a solve at an evaluated point, with the source's starting multipliers and working set.
func (s *State) Begin(start *nlp.Point) {
	s.Now.CopyFrom(start)
	s.Counts = Counts{}
	s.Model.StartingMultipliers(s.Y)
	s.QP.reset()
	s.Test.Reset()
	s.Scales.Begin(s.Now, s.Arc.Trial())
	s.Open()
}

// Open starts a run of some rules at the current point and multipliers.
func (s *State) Open() {
	s.Step.reset()
	s.Arc.reset()
	s.Hessian.Outdate()
	s.guessWorkingSet()
	s.Measure()
}

// Measure brings the residuals up to date.
func (s *State) Measure() { s.Residuals = s.Test.Measure(s.Now, s.Y) }

// Optimal reports whether the current residuals are within the tolerance.
func (s *State) Optimal() bool { return s.Test.Optimal(s.Residuals) }

// Feasible reports whether the current point meets the rows within the tolerance.
func (s *State) Feasible() bool { return s.Test.Feasible(s.Residuals) }

// NearlyFeasible is Feasible for the looser tolerance.
func (s *State) NearlyFeasible() bool { return s.Test.NearlyFeasible(s.Residuals) }

// WorkingSetIsNearlyRight reports whether exchanges should solve the subproblem at x.
func (s *State) WorkingSetIsNearlyRight(ctx context.Context) bool {
	s.QP.MeasureIn(s.Scales.Units)
	_ = s.Hessian.Refresh(s.Now, s.Y) // what is undefined is 0
	s.QP.LineariseAt(s.Now)
	return s.QP.solver.NearlyRight(ctx, qp.Request{WorkingSet: s.QP.workingSet})
}

// AdoptIfOptimal takes the multipliers if they show that the current point is a
// solution, and reports whether it did. Nil stands for zeros.
func (s *State) AdoptIfOptimal(multipliers []float64) bool {
	if !s.Feasible() {
		return false
	}
	y := s.scratch
	clear(y[copy(y, multipliers):])
	residuals := s.Test.Measure(s.Now, y)
	if !s.Test.Optimal(residuals) {
		return false
	}
	copy(s.Y, y)
	s.Residuals = residuals
	return true
}

// TrialResiduals measures the arc's trial point with the step's multipliers.
func (s *State) TrialResiduals() verdict.Residuals {
	copy(s.scratch, s.Step.Mu)
	return s.Test.Measure(s.Arc.Trial(), s.scratch)
}

// takeTrial swaps the current point with the arc's.
func (s *State) takeTrial() {
	s.Now, s.Arc.trial = s.Arc.trial, s.Now
	s.Scales.Observe(s.Now)
}

// MoveTo makes x the current point, unless the functions are undefined there. It leaves the residuals as they were.
func (s *State) MoveTo(x []float64) bool {
	if slices.Equal(x, s.Now.X) {
		return true
	}
	if !s.Arc.TryPoint(x) || !s.Arc.Differentiate() {
		return false
	}
	s.takeTrial()
	return true
}

// Restart goes on from x, or from the current point if the functions are
// undefined there, with nothing kept but the counts.
func (s *State) Restart(x []float64) {
	s.MoveTo(x)
	clear(s.Y)
	s.Hessian.Forget()
	s.Scales.Begin(s.Now, s.Arc.Trial())
}

// ObjectiveScale is the change in f over a step of one unit. It stays clear of
// zero where ∇f vanishes.
func (s *State) ObjectiveScale() float64 {
	const leastShare = 0.01 // of the objective's floor
	switch given := s.Model.GivenObjectiveFactor(); {
	case given > 0:
		return 1 / given
	case s.Scales.Peak == 0:
		return 1
	case s.Counts.Iterations == 0:
		return s.Scales.Peak
	}
	return max(s.Scales.Slope, leastShare*s.Scales.ObjectiveFloor())
}

// guessWorkingSet takes the given activities, or else holds each constraint that
// is violated, each row on its bound, and each constraint whose multiplier
// outweighs its distance from the bound.
func (s *State) guessWorkingSet() {
	m, set, reduced := s.Model, s.QP.workingSet, s.scratch[:s.Model.N]
	steepness := max(vector.NormInf(s.Now.G), s.Scales.ObjectiveFloor())
	copy(reduced, s.Now.G)
	s.Now.Jac.AddMulTrans(reduced, -1, s.Y[m.N:])
	for k := range set {
		var value, size float64
		y, row := s.Y[k], k >= m.N
		if row {
			value, size = s.Now.C[k-m.N], s.Scales.RowSlope[k-m.N]
		} else if value, size = s.Now.X[k], 1; y == 0 && (value == m.Lower[k] || value == m.Upper[k]) {
			y = reduced[k] * vector.Epsilon
		}
		claim := y * size * size / steepness
		switch given := m.GivenActivity(k); {
		case given == nlp.AtLower || given != nlp.AtUpper && (value-m.Lower[k] < max(claim, 0) || row && value == m.Lower[k]):
			set[k] = qp.AtLower
		case given == nlp.AtUpper || m.Upper[k]-value < max(-claim, 0) || row && value == m.Upper[k]:
			set[k] = qp.AtUpper
		default:
			set[k] = qp.Inactive
		}
	}
}
