// Package solve drives the loop of package sqp. It owns the budget, every restart
// and the best point, and it alone gives a status.
package solve

import (
	"context"

	"github.com/sqppen/sqppen/internal/nlp"
	"github.com/sqppen/sqppen/internal/sqp"
	"github.com/sqppen/sqppen/internal/sqp/paper"
	"github.com/sqppen/sqppen/internal/sqp/practical"
	"github.com/sqppen/sqppen/internal/verdict"
)

// Barrier chooses the first τ.
type Barrier int

// The choices. solver.Barrier documents each, under the same number.
const (
	Auto Barrier = iota
	Off
	On
)

// Settings are the options that the driver reads.
type Settings struct {
	Literal    bool // the paper's rules throughout
	Barrier    Barrier
	NoRestarts bool
}

// Driver serves one solve after another of the same state.
type Driver struct {
	s         *sqp.State
	settings  Settings
	report    func()
	practical *practical.Rules
	paper     *paper.Rules
	rules     sqp.Rules // whichever of them makes the passes

	budget      budget
	progress    progress
	multipliers multipliers
	best        best
	starts      starts
	goal        goal
	last        sqp.Stop // why the latest run under the practical rules ended
	x           []float64
}

// New returns the driver of a state. It calls report at the start and after each pass.
func New(s *sqp.State, settings Settings, report func()) *Driver {
	return &Driver{s: s, settings: settings, report: report, paper: paper.New(s), practical: practical.New(s), x: make([]float64, s.Model.N)}
}

// Solve makes passes from an evaluated point until the solve ends. It leaves the state at the last iterate.
func (d *Driver) Solve(ctx context.Context, start *nlp.Point) verdict.Ending {
	d.begin(start)
	if d.rules = d.paper; d.settings.Literal {
		d.paper.Begin()
	} else {
		d.run(ctx, d.opening(ctx))
	}
	for {
		stop, end := d.pass(ctx)
		if stop.Reached() && ctx.Err() == nil {
			end = d.resume(ctx, stop)
		}
		if end.Reached() {
			d.useObjective()
			return end
		}
	}
}

// Step makes passes at τ = 0 from an evaluated point until one moves x, with no restart.
// With keep it goes on with the α and r of the last call.
func (d *Driver) Step(ctx context.Context, start *nlp.Point, keep bool) verdict.Ending {
	switch d.begin(start); {
	case keep:
	case d.settings.Literal:
		d.rules = d.paper
		d.paper.Begin()
	default:
		d.run(ctx, practical.Plain)
	}
	d.progress = newProgress()
	for d.s.Counts.Iterations == 0 {
		if stop, end := d.pass(ctx); end.Reached() {
			return end
		} else if stop.Reached() && ctx.Err() == nil {
			d.noteStop(stop)
			return d.status(stop)
		}
	}
	return verdict.Ending{Status: verdict.IterationLimit}
}

func (d *Driver) begin(start *nlp.Point) {
	s := d.s
	s.Begin(start)
	d.best.begin(s)
	d.budget, d.starts, d.goal, d.last = budget{best: s.Residuals.Worst()}, starts{}, optimum, sqp.Stop{}
	d.multipliers = multipliers{}
	d.report()
}

// pass makes one pass of the loop. It returns why the run stops, or how the solve ends, or neither.
func (d *Driver) pass(ctx context.Context) (sqp.Stop, verdict.Ending) {
	if end := d.limit(ctx); end.Reached() {
		return sqp.Stop{}, end
	}
	if stop := d.s.Pass(ctx, d.rules, d.report); stop.Reached() {
		return stop, verdict.Ending{}
	}
	if d.best.offer(d.s, d.goal == optimum); d.unbounded() {
		return sqp.Stop{}, verdict.Ending{Status: verdict.Unbounded}
	}
	return d.watch(ctx), verdict.Ending{}
}

// run starts the practical rules at the current point.
func (d *Driver) run(ctx context.Context, opening practical.Opening) {
	t := &d.starts
	d.practical.Allowed = practical.Allowed{Lower: true, Violate: true, Barrier: d.mayUseBarrier(), FreeTau: t.runs == 0 && !d.s.Model.NoStart(), Relax: !t.tentative}
	d.s.Open()
	d.practical.Begin(ctx, opening)
	d.rules, d.progress = d.practical, newProgress()
	t.runs, t.barrier, t.plain = t.runs+1, t.barrier || opening == practical.Barrier, t.plain || opening == practical.Plain && !t.tentative
}

// opening chooses the first τ. It is 0 where the start says something, and where the
// rows are affine or M is a quasi-Newton matrix, since a whole subproblem then pays.
func (d *Driver) opening(ctx context.Context) practical.Opening {
	// Up to small, a subproblem costs next to nothing. From large, one whose working set is wrong costs a good part of a solve.
	const small, large = 50, 20_000
	s, m := d.s, d.s.Model
	equations, inequalities := m.Kinds()
	switch {
	case d.settings.Barrier == On:
		return practical.Barrier
	case m.Warm() || s.Optimal() || s.Settings.Algorithm == 1:
		return practical.Plain
	case equations == m.N:
		return practical.Square
	case d.settings.Barrier == Off || m.Affine() || !s.Hessian.Exact():
		return practical.Plain
	case m.NoStart() && inequalities > 0, m.N+m.M >= large && !s.WorkingSetIsNearlyRight(ctx):
		return practical.Barrier
	}
	d.starts.tentative = m.N > small
	return practical.Plain
}

func (d *Driver) mayUseBarrier() bool {
	return d.settings.Barrier != Off && d.s.Settings.Algorithm != 1
}
