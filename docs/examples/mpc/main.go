// Mpc balances a pole on a cart by model predictive control, in closed loop.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"math"
	"os"

	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/model"
)

const (
	cart, pole, length, gravity = 1.0, 0.2, 0.5, 9.81 // kg, kg, m, m/s²
	track, mostForce            = 1.0, 12.0           // m, N
	horizon, period             = 40, 0.04            // steps, s
	forceCost                   = 0.02
)

// A state is the cart's place, the pole's angle from upright, and their rates.
type state [4]float64

var stateCosts = state{4, 10, 0.4, 0.1}

// controller is a model that plans from the state in its parameters.
type controller struct {
	model.Model
	measured [4]model.Expr
	forces   []model.Expr
}

func newController() *controller {
	m, inf := &controller{}, math.Inf(1)
	x := m.Vars("x0", 4, -inf, inf, 0)
	for i := range x {
		m.measured[i] = m.Param(fmt.Sprint("measured ", i), 0)
		m.Equal("start", x[i], m.measured[i])
	}
	var cost model.Expr
	for k := range horizon {
		force, next := m.Var(fmt.Sprint("force", k), -mostForce, mostForce, 0), m.Vars(fmt.Sprint("x", k+1), 4, -inf, inf, 0)
		m.SetBounds(next[0], -track, track)
		sin, cos := model.Sin(x[1]), model.Cos(x[1])
		swing := sin.Mul(x[3].Square().Times(length).Sub(cos.Times(gravity))).Times(pole)
		push := force.Add(swing).Div(sin.Square().Times(pole).Plus(cart))
		turn := sin.Times(gravity).Sub(cos.Mul(push)).Times(1 / length)
		for i, rate := range []model.Expr{x[2], x[3], push, turn} {
			m.Equal("dynamics", next[i], x[i].Add(rate.Times(period)))
			cost = cost.Add(next[i].Square().Times(stateCosts[i]))
		}
		x, m.forces, cost = next, append(m.forces, force), cost.Add(force.Square().Times(forceCost))
	}
	m.Minimize(cost)
	return m
}

// measure gives the controller the plant's state.
func (m *controller) measure(x state) error {
	for i, p := range m.measured {
		if err := m.SetParam(p, x[i]); err != nil {
			return err
		}
	}
	return nil
}

// plant moves the real cart for one period, in finer steps than the controller plans in.
func plant(x state, force float64) state {
	const steps = 10
	for range steps {
		sin, cos := math.Sincos(x[1])
		push := (force + pole*sin*(length*x[3]*x[3]-gravity*cos)) / (cart + pole*sin*sin)
		for i, rate := range (state{x[2], x[3], push, (gravity*sin - cos*push) / length}) {
			x[i] += rate * period / steps
		}
	}
	return x
}

var tilted = state{-0.3, 0.4, 0, 0}

// run closes the loop for some steps from a tilted pole, and returns the last state.
func run(out io.Writer, steps int) (state, error) {
	m, x := newController(), tilted
	p, err := m.Problem()
	if err != nil {
		return x, err
	}
	s, err := solver.NewSolver(p, solver.DefaultOptions())
	if err != nil {
		return x, err
	}
	for step := range steps {
		if err := m.measure(x); err != nil {
			return x, err
		}
		r, err := s.Solve(context.Background()) // from the plan before
		if err != nil {
			return x, err
		} else if r.Status != solver.Solved {
			return x, fmt.Errorf("step %d: %v: %s", step, r.Status, r.Message)
		}
		force := m.forces[0].Value(r)
		if step%20 == 0 {
			_, _ = fmt.Fprintf(out, "%4.1f s  place %+.3f m  angle %+.3f rad  force %+7.3f N\n", float64(step)*period, x[0], x[1], force)
		}
		x = plant(x, force)
	}
	return x, nil
}

func main() {
	if _, err := run(os.Stdout, 200); err != nil {
		log.Fatal(err)
	}
}
