// Fit finds two decays in made-up readings whose total at time 0 is known, and prints them with their standard errors.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/model"
)

var readings = []float64{9.97, 6.71, 4.88, 3.95, 3.28, 2.91, 2.54, 2.31, 2.02, 1.85, 1.63, 1.49} // one an hour

func main() {
	var m model.Model
	fast, slow := m.Var("fast amount", 0, math.Inf(1), 5), m.Var("slow amount", 0, math.Inf(1), 5)
	fastRate, slowRate := m.Var("fast rate", 0, math.Inf(1), 1), m.Var("slow rate", 0, math.Inf(1), 0.05)
	m.Equal("total", fast.Add(slow), model.Const(10))
	var residuals []model.Expr
	for hour, y := range readings {
		t := float64(hour)
		residuals = append(residuals, fast.Mul(model.Exp(fastRate.Times(-t))).Add(slow.Mul(model.Exp(slowRate.Times(-t)))).Plus(-y))
	}
	fit, err := m.Fit(context.Background(), residuals, nil, solver.DefaultOptions())
	if err != nil {
		log.Fatal(err)
	}
	errs, err := fit.StdErrors(fast, slow, fastRate, slowRate) // it fails unless the fit was solved
	if err != nil {
		log.Fatal(err)
	}
	for i, name := range []string{"fast amount", "slow amount", "fast rate", "slow rate"} {
		fmt.Printf("%-11s %.4f ± %.4f\n", name, fit.X[i], errs[i])
	}
}
