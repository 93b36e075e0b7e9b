package program

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"

	"github.com/sqppen/sqppen/internal/expr"
	"github.com/sqppen/sqppen/solver"
)

// solveLifted solves the lifted problem from the best point, and answers in the problem's own terms.
func (k *kinked) solveLifted(ctx context.Context) (*solver.Result, error) {
	r, agrees, err := k.solveWithMargin(ctx, 0)
	if err != nil || agrees || !solved(r) {
		return r, err
	}
	// A function jumps at a comparison, and the point is on its edge. Just inside, the formula is the one that was solved.
	inside, agrees, err := k.solveWithMargin(ctx, k.slack()/10)
	if err != nil || agrees && !k.better(r, inside) {
		return inside, err
	}
	r.Status, r.Message = solver.Stalled, "a function jumps at the point, where the condition of an if changes"
	return r, nil
}

// solveWithMargin also says whether the problem's own functions are what the lifted ones were.
func (k *kinked) solveWithMargin(ctx context.Context, margin float64) (_ *solver.Result, agrees bool, _ error) {
	p, err := k.liftedProblem(k.lifting.Lift(k.survey, margin))
	if err != nil {
		return nil, false, err
	}
	r, err := solver.Solve(ctx, p, k.remaining(len(p.X0)))
	if err != nil {
		return nil, false, err
	}
	k.counts = sum(k.counts, r.Counts)
	n, m := len(k.p.X0), len(k.p.RowLower)
	r.X, r.Z, r.VarActivity = head(r.X, n), head(r.Z, n), head(r.VarActivity, n)
	r.Y, r.RowActivity = head(r.Y, m), head(r.RowActivity, m)
	return r, k.revalue(r), nil
}

func head[T any](s []T, n int) []T { return slices.Clip(s[:min(n, len(s))]) }

// revalue gives a result the values of the problem's own functions, and says whether they agree with those that it had.
func (k *kinked) revalue(r *solver.Result) bool {
	survey, lifted := k.e.Survey(r.X, 0, nil), r.Constraints
	// A size is of one piece, which may be flat, so the value counts too.
	allowed := func(row int, v float64) float64 {
		return k.slack() * (math.Abs(v) + survey.Size(row) + k.survey.Size(row))
	}
	r.Constraints = make([]float64, len(k.p.RowLower))
	r.Feasible = k.e.Constraints(r.Constraints, r.X) == nil && r.Feasible
	holds := true
	for i, c := range head(lifted, len(r.Constraints)) {
		own := r.Constraints[i]
		// A row that is not at a bound may have been solved with any value that is on the safe side of its own.
		holds = holds && own >= min(c, k.p.RowLower[i])-allowed(i, c) && own <= max(c, k.p.RowUpper[i])+allowed(i, c)
	}
	if r.Feasible = r.Feasible && holds; k.p.Objective == nil {
		return holds
	}
	objective, err := k.e.Objective(r.X)
	holds = holds && math.Abs(objective-r.Objective) <= allowed(expr.ObjectiveRow, r.Objective)
	r.Objective, r.Feasible = objective, r.Feasible && err == nil
	return holds
}

// sameBeyond says whether the lifted functions are the problem's own at the best point, to
// second order. They are where a condition only chooses between two ways to compute one function.
func (k *kinked) sameBeyond() bool {
	lifted := k.lifting.Lift(k.survey, 0)
	if len(lifted.Vars) > 0 {
		return false
	}
	p, err := k.liftedProblem(lifted)
	if err != nil || p.Hessian == nil || k.p.Gradient == nil || k.p.Jacobian == nil || k.p.JacobianPattern == nil || k.p.HessianPattern == nil {
		return false // the solve reports the error
	}
	own, ok := k.expansion(k.p)
	other, otherOK := k.expansion(p)
	m := len(k.p.RowLower)
	for i := 0; i < len(own) && ok && otherOK; i++ {
		size := k.survey.Lagrangian + rounding/k.slack()*math.Abs(own[0])
		if i <= m {
			size = k.survey.Size(i-1) + math.Abs(own[i])
		}
		ok = math.Abs(own[i]-other[i]) <= k.slack()*size
	}
	return ok && otherOK
}

// expansion lists, at the best point, the objective, the problem's own rows, the gradient of the Lagrangian, and
// its Hessian's triangle times a vector that has no pattern. The last two are for changes by the variables' sizes.
func (k *kinked) expansion(p *solver.Problem) (_ []float64, ok bool) {
	x, n := k.best.X, len(k.best.X)
	y, c, first, second := make([]float64, len(p.RowLower)), make([]float64, len(p.RowLower)), make([]float64, n), make([]float64, n)
	for i, v := range k.best.Y {
		y[i] = -v
	}
	jacobian, hessian := make([]float64, len(p.JacobianPattern.Rows)), make([]float64, len(p.HessianPattern.Rows))
	f, err := p.Objective(x)
	if errors.Join(err, p.Constraints(c, x), p.Gradient(first, x), p.Jacobian(jacobian, x), p.Hessian(hessian, x, 1, y)) != nil {
		return nil, false
	}
	size := func(j int) float64 { return max(1, math.Abs(x[j])) }
	for entry, v := range jacobian {
		first[p.JacobianPattern.Cols[entry]] += y[p.JacobianPattern.Rows[entry]] * v
	}
	for entry, v := range hessian {
		i, j := p.HessianPattern.Rows[entry], p.HessianPattern.Cols[entry]
		second[i] += v * size(i) * size(j) * (2 + math.Sin(float64(j))) / 3
	}
	for j := range first {
		first[j] *= size(j)
	}
	return slices.Concat([]float64{f}, c[:len(k.p.RowLower)], first, second), true
}

func (k *kinked) liftedProblem(l *expr.Lifted) (*solver.Problem, error) {
	from, n, m := k.p, len(k.p.X0), len(k.p.RowLower)
	padded := func(s []float64, length int) []float64 {
		if s == nil {
			return nil
		}
		return slices.Concat(s, make([]float64, length-len(s)))
	}
	names := func(s []string, length int) []string { return slices.Concat(s, make([]string, length-len(s))) }
	p := &solver.Problem{
		X0: slices.Clone(k.best.X), Lower: slices.Clone(from.Lower), Upper: slices.Clone(from.Upper),
		RowLower: slices.Clone(from.RowLower), RowUpper: slices.Clone(from.RowUpper), Maximize: from.Maximize,
		VarNames: names(from.VarNames, n), RowNames: append(names(from.RowNames, m), l.Names...), Pairs: slices.Clone(from.Pairs),
		Scaling: solver.Scaling{
			Objective: from.Scaling.Objective, Rows: padded(from.Scaling.Rows, len(l.Rows)), Vars: padded(from.Scaling.Vars, n+len(l.Vars)),
		},
	}
	for _, v := range l.Vars {
		p.X0, p.Lower, p.Upper, p.VarNames = append(p.X0, v.Start), append(p.Lower, v.Lower), append(p.Upper, v.Upper), append(p.VarNames, v.Name)
	}
	for _, bounds := range l.Bounds {
		p.RowLower, p.RowUpper = append(p.RowLower, bounds[0]), append(p.RowUpper, bounds[1])
	}
	for _, pair := range l.Pairs {
		p.Pairs = append(p.Pairs, solver.Pair{Row: pair[0], Var: pair[1]})
	}
	system, err := expr.NewSystem(l.Functions)
	if err != nil {
		return nil, err
	}
	settings := k.settings
	settings.NoObjective, settings.NoHessian = from.Objective == nil, from.Hessian == nil || k.opts.Hessian != solver.Exact
	settings.depth++
	settings.Name = func(row int) string {
		if row >= m {
			return "the row " + l.Names[row-m]
		}
		return k.settings.Name(row)
	}
	_, err = Attach(p, system, settings)
	return p, err
}

// remaining returns the options of a further solve with the given number of variables.
// The callback sees it as more of the same solve, in the problem's own variables and rows.
func (k *kinked) remaining(vars int) solver.Options {
	opts := k.opts
	opts.MaxIter, opts.MaxTime, opts.WarmStart = max(opts.MaxIter-k.counts.Iterations, 0), 0, nil // the context keeps the time
	if opts.Callback == nil {
		return opts
	}
	n, m := len(k.p.X0), len(k.p.RowLower)
	in, out := make([]float64, vars), make([]float64, vars)
	opts.Callback = func(it *solver.Iteration) {
		if it.D == nil { // a start
			return
		}
		record := *it
		record.Counts = sum(k.counts, it.Counts)
		record.X, record.Y, record.Z, record.D = head(it.X, n), head(it.Y, m), head(it.Z, n), head(it.D, n)
		record.MulModel = func(dst, v []float64) {
			copy(in[:n], v)
			it.MulModel(out, in)
			copy(dst, out[:n])
		}
		k.opts.Callback(&record)
	}
	return opts
}

// sum adds each of the counts.
func sum(a, b solver.Counts) solver.Counts {
	to, from := reflect.ValueOf(&a).Elem(), reflect.ValueOf(b)
	for i := range to.NumField() {
		to.Field(i).SetInt(to.Field(i).Int() + from.Field(i).Int())
	}
	return a
}
