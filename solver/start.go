package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/sqppen/sqppen/qpsolve"
)

// start builds the model and finds a first point where the functions are defined.
func (s *sqp) start(p *Problem) ending {
	if end := crossedBounds(p); end.reached() {
		return end
	}
	s.model = newModel(p, &s.counts, p.Lower, p.Upper, nil)
	if err := s.startAt(p.X0); err != nil {
		return undefinedStart(err)
	}
	if s.opts.Rules == Paper {
		return ending{}
	}
	whole, first := s.model, s.now
	if s.model = whole.foldSingletons(first); s.model == whole {
		return ending{}
	}
	if err := s.startAt(whole.expand(first.x)); err != nil {
		s.model, s.now = whole, first
	}
	return ending{}
}

func undefinedStart(err error) ending {
	return ending{EvaluationFailed, fmt.Sprintf("the functions are undefined at the start and around it: %v", err)}
}

func crossedBounds(p *Problem) ending {
	for _, set := range []struct {
		kind         string
		names        []string
		lower, upper []float64
	}{{"variable", p.VarNames, p.Lower, p.Upper}, {"row", p.RowNames, p.RowLower, p.RowUpper}} {
		for i, lower := range set.lower {
			if upper := set.upper[i]; lower > upper {
				return ending{Infeasible, fmt.Sprintf("%s has the bounds %g and %g", nameOf(set.kind, set.names, i), lower, upper)}
			}
		}
	}
	return ending{}
}

// startAt sets now to x0 within the bounds. If the functions are undefined there
// it tries points further and further inside the bounds, and returns the first
// error if all fail.
func (s *sqp) startAt(x0 []float64) error {
	const attempts = 40
	m := s.model
	s.now = m.newPoint()
	var first error
	for attempt := range attempts {
		for k, j := range m.vars {
			s.now.x[k] = m.clamp(k, x0[j])
			if attempt > 0 {
				s.now.x[k] = m.nudge(k, s.now.x[k], startOffset(k, m.n, attempt-1))
			}
		}
		err := m.evaluate(s.now)
		if err == nil {
			err = m.differentiate(s.now)
		}
		if err == nil {
			return nil
		}
		if first == nil {
			first = err
		}
	}
	return first
}

// startOffset returns how many units to move variable j of n at an attempt to
// find a defined start: from 0.01 to 10 in each of a series of directions.
func startOffset(j, n, attempt int) float64 {
	reach, ramp := math.Pow10(attempt%4-2), float64(j+1)/float64(n)
	switch attempt / 4 {
	case 0: // most domains are positive
		return reach * (1 + scatter(j, attempt)/2)
	case 1:
		return -reach * (1 + scatter(j, attempt)/2)
	case 2: // or ask for ordered variables
		return reach * ramp
	case 3:
		return reach * (1 + 1/float64(n) - ramp)
	}
	return reach * scatter(j, attempt)
}

// setUp allocates the rest of the state around the first point.
func (s *sqp) setUp() error {
	m := s.model
	s.trial, s.y = m.newPoint(), make([]float64, m.n+m.m)
	m.reduceMultipliers(s.y, m.source.Y0, m.source.Z0)
	s.scratch, s.alpha = make([]float64, m.n+m.m), s.opts.Alpha0
	m.findTinyUnits(s.now)
	s.step = newStep(m)
	s.gauge = newGauge(m, s.now, s.trial)
	s.merit = penaltyFunction{model: m, norm: s.opts.Norm, r: s.opts.R, weights: slices.Repeat([]float64{1}, m.m)}
	s.qp = newSubproblem(m)
	s.hessian = newHessianModel(s)
	if err := s.qp.prepare(s.opts); err != nil {
		return err
	}
	if s.opts.Rules == Paper {
		s.rules = newPaper(s)
	} else {
		s.rules = newPractical(s)
	}
	s.guessWorkingSet()
	s.residuals = s.gauge.residuals(s.now, s.y)
	s.best.offer(s)
	return nil
}

// guessWorkingSet takes the given activities, or else holds each constraint that
// is violated, each row on its bound, and each constraint whose multiplier
// outweighs its distance from the bound.
func (s *sqp) guessWorkingSet() {
	m, set := s.model, s.qp.workingSet
	steepness := max(normInf(s.now.g), s.gauge.objectiveFloor())
	copy(s.step.v, s.now.g)
	s.now.jac.AddMulTrans(s.step.v, -1, s.y[m.n:])
	for k := range set {
		var value, size float64
		var given Activity
		y := s.y[k]
		if k < m.n {
			value, size = s.now.x[k], 1
			given = activityAt(m.source.VarActivity0, m.vars[k])
			if y == 0 && (value == m.lower[k] || value == m.upper[k]) {
				y = s.step.v[k] * epsilon
			}
		} else {
			value, size = s.now.c[k-m.n], s.gauge.rowSlope[k-m.n]
			given = activityAt(m.source.RowActivity0, m.rows[k-m.n])
		}
		pull := y * size * size / steepness
		switch {
		case given == AtLower || given != AtUpper && (value-m.lower[k] < max(pull, 0) || k >= m.n && value == m.lower[k]):
			set[k] = qpsolve.AtLower
		case given == AtUpper || m.upper[k]-value < max(-pull, 0) || k >= m.n && value == m.upper[k]:
			set[k] = qpsolve.AtUpper
		}
	}
}

func activityAt(activities []Activity, i int) Activity {
	if len(activities) == 0 {
		return Inactive
	}
	return activities[i]
}
