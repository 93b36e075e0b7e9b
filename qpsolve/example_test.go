package qpsolve_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/sqppen/sqppen/qpsolve"
)

// Minimise ½d₀² + ½d₁² − 3d₀ subject to d₀ + d₁ = 1 and d₁ ≥ 0.
func Example() {
	inf := math.Inf(1)
	p := &qpsolve.Problem{
		G:     []float64{-3, 0},
		H:     qpsolve.Matrix{Start: []int32{0, 1, 2}, Index: []int32{0, 1}, Values: []float64{1, 1}},
		A:     qpsolve.Matrix{Start: []int32{0, 2}, Index: []int32{0, 1}, Values: []float64{1, 1}},
		Lower: []float64{-inf, 0, 1},
		Upper: []float64{inf, inf, 1},
	}
	s, err := qpsolve.New(p, 1, qpsolve.Analysis{})
	if err != nil {
		log.Fatal(err)
	}
	sol := s.Solve(context.Background(), qpsolve.Request{})
	fmt.Printf("%v %.3f %.3f\n", sol.Status == qpsolve.Optimal, sol.D, sol.Multipliers[1:])
	// Output: true [1.000 0.000] [2.000 -2.000]
}
