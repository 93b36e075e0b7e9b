package model_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/model"
)

// The can of least surface is as high as it is wide, and its surface grows as its volume to the power 2/3.
func Example() {
	var m model.Model
	radius, height := m.Var("radius", 1, math.Inf(1), 2), m.Var("height", 1, math.Inf(1), 5)
	volume := m.AtLeast("volume", radius.Square().Mul(height).Times(math.Pi), model.Const(330))
	m.Minimize(radius.Mul(radius.Add(height)).Times(2 * math.Pi))
	r, err := m.Solve(context.Background(), solver.DefaultOptions())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: height/radius %.4f, elasticity %.4f\n", r.Status, height.Div(radius).Value(r), volume.Dual(r)*330/r.Objective)
	// Output: solved: height/radius 2.0000, elasticity 0.6667
}
