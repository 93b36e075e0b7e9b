package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/knob"
	"github.com/sqppen/sqppen/qpsolve"
)

var fold = knob.F("FOLD", 1)
var push = knob.F("PUSH", 0)

// start builds the model and finds a first point where the functions are defined.
func (s *sqp) start(p *Problem) ending {
	if end := crossedBounds(p); end.reached() {
		return end
	}
	s.model = newModel(p, &s.counts, p.Lower, p.Upper, nil)
	if err := s.startAt(p.X0); err != nil {
		return undefinedStart(err)
	}
	if s.opts.Rules == Paper || fold == 0 {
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
			if upper := set.upper[i]; lower > upper || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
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
				// 0.01, 0.1, 1 and 10 units in turn: upwards at first, as most domains
				// are positive, and then in scattered directions.
				reach, direction := math.Pow10((attempt-1)%4-2), scatter(k, attempt)
				if attempt <= 4 {
					direction = 1 + direction/2
				}
				s.now.x[k] = m.nudge(k, s.now.x[k], reach*direction)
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

// scatter returns a number in [−1, 1) that follows no pattern in j or in round.
func scatter(j, round int) float64 {
	h := uint64(j+1)*0x9e3779b97f4a7c15 + uint64(round)*0xd1b54a32d192ed03
	h = (h ^ h>>31) * 0xbf58476d1ce4e5b9
	return float64((h^h>>29)>>11)/(1<<52) - 1
}

// nudge moves variable j from x by a number of its units. It turns back from a
// near bound, and stops half way to the other.
func (m *model) nudge(j int, x, units float64) float64 {
	move := units * m.unit(j, x)
	below, above := x-m.lower[j], m.upper[j]-x
	if move >= above && below > above || -move >= below && above > below {
		move = -move
	}
	return x + min(max(move, -below/2), above/2)
}

var unitMode = knob.F("UNIT", 1)

// unit is the typical size of variable j near x: its own size, but at least 1
// unless its bounds are closer than that.
func (m *model) unit(j int, x float64) float64 {
	if given := m.source.Scaling.Vars; len(given) > 0 && given[m.vars[j]] > 0 {
		return max(1/given[m.vars[j]], math.Abs(x))
	}
	if unitMode == 0 {
		return 1
	}
	return min(max(1, math.Abs(x)), m.upper[j]-m.lower[j])
}

// setUp allocates the rest of the state around the first point.
func (s *sqp) setUp() error {
	m := s.model
	s.trial, s.y = m.newPoint(), make([]float64, m.n+m.m)
	m.reduceMultipliers(s.y, m.source.Y0, m.source.Z0)
	s.alpha = s.opts.Alpha0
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
// is violated or whose multiplier outweighs its distance from the bound.
func (s *sqp) guessWorkingSet() {
	m, set := s.model, s.qp.workingSet
	steepness := max(normInf(s.now.g), s.gauge.objectiveFloor())
	copy(s.step.v, s.now.g)
	s.now.jac.AddMulTrans(s.step.v, -1, s.y[m.n:])
	for k := range set {
		var value, size float64
		given, y := Inactive, s.y[k]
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
		case given == AtLower || given != AtUpper && value-m.lower[k] < max(pull, 0):
			set[k] = qpsolve.AtLower
		case given == AtUpper || m.upper[k]-value < max(-pull, 0):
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
