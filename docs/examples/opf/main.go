// Opf solves the AC optimal power flow of a MATPOWER case, in the form of PGLib-OPF, and prints its cost.
//
//	go run ./docs/examples/opf pglib_opf_case118_ieee.m
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"os"

	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/model"
)

const degree = math.Pi / 180

// bus holds a voltage, and the real and reactive power that is left for the load.
type bus struct{ angle, magnitude, p, q model.Expr }

// build writes the model per unit, from a flat start.
func build(g *grid) (*model.Model, error) {
	m, inf := &model.Model{}, math.Inf(1)
	buses := make(map[float64]*bus, len(g.bus)) // an isolated one is nil
	for _, row := range g.bus {
		if _, seen := buses[row[busNumber]]; seen {
			return nil, fmt.Errorf("bus %g is listed twice", row[busNumber])
		} else if row[busType] == isolatedBus {
			buses[row[busNumber]] = nil
			continue
		}
		b := &bus{angle: m.Var("angle", -inf, inf, 0), magnitude: m.Var("magnitude", row[busVmin], row[busVmax], 1)}
		if row[busType] == referenceBus {
			m.SetBounds(b.angle, 0, 0)
		}
		if square := b.magnitude.Square(); row[busG] != 0 || row[busB] != 0 {
			b.p, b.q = square.Times(-row[busG]/g.base), square.Times(row[busB]/g.base)
		}
		buses[row[busNumber]] = b
	}
	var err error
	find := func(number float64) *bus {
		b, listed := buses[number]
		if !listed {
			err = fmt.Errorf("bus %g is used, but not listed", number)
		}
		return b
	}

	var cost model.Expr
	for i, row := range g.gen {
		if b := find(row[genBus]); b != nil && row[genStatus] > 0 {
			p := m.Var("real generation", row[genPmin]/g.base, row[genPmax]/g.base, 0)
			b.p, b.q = b.p.Add(p), b.q.Add(m.Var("reactive generation", row[genQmin]/g.base, row[genQmax]/g.base, 0))
			coefs := g.cost[i][costFirst:][:int(g.cost[i][costCount])] // of MW, highest first
			for k, c := range coefs {
				if power := float64(len(coefs) - 1 - k); power == 0 {
					cost = cost.Plus(c)
				} else if c != 0 {
					cost = cost.Add(p.Pow(model.Const(power)).Times(c * math.Pow(g.base, power)))
				}
			}
		}
	}
	m.Minimize(cost)
	for _, row := range g.branch {
		if from, to := find(row[lineFrom]), find(row[lineTo]); from != nil && to != nil && row[lineStatus] > 0 {
			addBranch(m, row, from, to, g.base)
		}
	}
	for _, row := range g.bus {
		if b := buses[row[busNumber]]; b != nil {
			m.Equal("real balance", b.p, model.Const(row[busP]/g.base))
			m.Equal("reactive balance", b.q, model.Const(row[busQ]/g.base))
		}
	}
	return m, err
}

// addBranch adds a line or a transformer. In MATPOWER a rate, a ratio or two angle limits of 0 stand for none.
func addBranch(m *model.Model, row []float64, from, to *bus, base float64) {
	rate, ratio := row[lineRate]/base, row[lineRatio]
	if rate == 0 {
		rate = math.Inf(1)
	}
	if ratio == 0 {
		ratio = 1
	}
	y, tap := cmplx.Conj(1/complex(row[lineR], row[lineX])), cmplx.Rect(ratio, row[lineShift]*degree)
	shunted := y - complex(0, row[lineB]/2)
	angle, both := from.angle.Sub(to.angle), from.magnitude.Mul(to.magnitude)
	cos, sin := model.Cos(angle), model.Sin(angle)
	// The power that leaves an end is own·|v|² + mutual·both·exp(±i·angle).
	end := func(b *bus, own, mutual complex128, sign float64) {
		p, q, square := m.Var("real flow", -rate, rate, 0), m.Var("reactive flow", -rate, rate, 0), b.magnitude.Square()
		m.Equal("real flow", square.Times(real(own)).Add(both.Mul(cos.Times(real(mutual)).Add(sin.Times(-sign*imag(mutual))))), p)
		m.Equal("reactive flow", square.Times(imag(own)).Add(both.Mul(cos.Times(imag(mutual)).Add(sin.Times(sign*real(mutual))))), q)
		if !math.IsInf(rate, 1) {
			m.AtMost("rate", p.Square().Add(q.Square()), model.Const(rate*rate))
		}
		b.p, b.q = b.p.Sub(p), b.q.Sub(q)
	}
	end(from, shunted/complex(ratio*ratio, 0), -y/tap, 1)
	end(to, shunted, -y/cmplx.Conj(tap), -1)
	if row[lineAngleMin] != 0 || row[lineAngleMax] != 0 {
		m.Between("angle difference", row[lineAngleMin]*degree, angle, row[lineAngleMax]*degree)
	}
}

func solve(ctx context.Context, path string) (*solver.Result, error) {
	g, err := readGrid(path)
	if err != nil {
		return nil, err
	}
	m, err := build(g)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m.Solve(ctx, solver.DefaultOptions())
}

func main() {
	if log.SetFlags(0); len(os.Args) != 2 {
		log.Fatal("usage: opf CASE.m")
	}
	r, err := solve(context.Background(), os.Args[1])
	if err != nil {
		log.Fatal(err)
	} else if r.Status != solver.Solved {
		log.Fatalf("%v: %s", r.Status, r.Message)
	}
	fmt.Printf("cost %.8g after %d iterations\n", r.Objective, r.Counts.Iterations)
}
