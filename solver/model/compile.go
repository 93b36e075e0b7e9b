package model

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/sqppen/sqppen/internal/expr"
	"github.com/sqppen/sqppen/internal/expr/nlwrite"
	"github.com/sqppen/sqppen/internal/expr/program"
	"github.com/sqppen/sqppen/internal/memory"
	"github.com/sqppen/sqppen/solver"
)

// Problem returns the model as it is now, with exact derivatives. Of later changes only [Model.SetParam] reaches it.
// Each problem has a workspace of its own, so different ones may be solved at the same time.
func (m *Model) Problem() (*solver.Problem, error) { return m.problem(solver.DefaultOptions()) }

// Solve looks for a local solution from the variables' starts. Every mathematical outcome is
// the result's Status. To solve again and again, give [Model.Problem] to [solver.NewSolver].
func (m *Model) Solve(ctx context.Context, opts solver.Options) (*solver.Result, error) {
	p, err := m.problem(opts)
	if err != nil {
		return nil, err
	}
	return solver.Solve(ctx, p, opts)
}

// WriteNL writes the model as a text .nl file, in its own order and with the parameters as
// they are now. A [Func] becomes an imported function of the same name.
func (m *Model) WriteNL(w io.Writer) error {
	if err := m.analyse(); err != nil {
		return err
	}
	return nlwrite.Write(w, &nlwrite.Model{Problem: m.constants(), Functions: m.system.Functions(), HasObjective: m.hasObjective, Params: m.params})
}

func (m *Model) problem(opts solver.Options) (*solver.Problem, error) {
	if err := m.analyse(); err != nil {
		return nil, err
	}
	p, settings := m.constants(), m.settings(func(i int) string { return label("row", m.rows[i].name, i) })
	settings.NoObjective, settings.Threads = !m.hasObjective, opts.Threads
	settings.NoHessian = opts.Hessian != solver.Exact || slices.ContainsFunc(m.funcs, func(f *Func) bool { return f.NoHessian })
	if _, err := program.Attach(p, m.system, settings); err != nil {
		return nil, err
	}
	return p, nil
}

func (m *Model) settings(rowName func(i int) string) program.Settings {
	s := program.Settings{Params: &m.params, Name: func(i int) string {
		if i == expr.ObjectiveRow {
			return "the objective"
		}
		return rowName(i)
	}}
	for _, f := range m.funcs {
		s.Imported = append(s.Imported, func(c *expr.Call) (float64, error) { return f.Eval(c.Reals, c.Gradient, c.Hessian) })
	}
	return s
}

// constants returns a problem with all but its functions.
func (m *Model) constants() *solver.Problem {
	n, rows := len(m.vars), len(m.rows)
	p := &solver.Problem{
		X0: make([]float64, n), Lower: make([]float64, n), Upper: make([]float64, n), VarNames: make([]string, n),
		RowLower: make([]float64, rows), RowUpper: make([]float64, rows), RowNames: make([]string, rows),
		Maximize: m.maximize, Pairs: slices.Clone(m.pairs),
	}
	for j, v := range m.vars {
		p.X0[j], p.Lower[j], p.Upper[j], p.VarNames[j] = v.start, v.lower, v.upper, v.name
	}
	for i, r := range m.rows {
		p.RowLower[i], p.RowUpper[i], p.RowNames[i] = r.lower, r.upper, r.name
	}
	return p
}

// analyse brings m.system up to date, or returns the model's first mistake.
func (m *Model) analyse() (err error) {
	if m.err != nil || m.system != nil {
		return m.err
	}
	if len(m.vars) == 0 {
		return errors.New("the model has no variables")
	}
	bodies := make([]Expr, len(m.rows))
	for i, r := range m.rows {
		bodies[i] = r.body
	}
	m.system, err = m.compile(bodies, m.objective)
	return err
}

// compiler puts a model's expressions on a tape.
type compiler struct {
	*Model
	builder *expr.Builder
	// uses counts those of each node, up to 2. Once a node of several uses has been compiled, it holds -1 - its place in shared.
	uses   []int32
	shared []expr.Shared
	open   []openNode // in place of recursion
}

type openNode struct{ id, done int32 }

func (m *Model) compile(rows []Expr, objective Expr) (_ *expr.System, err error) {
	defer memory.Recover(&err)
	c := compiler{Model: m, uses: make([]int32, len(m.nodes))}
	use := func(e Expr) {
		if e.model != nil {
			c.uses[e.id] = min(c.uses[e.id]+1, 2)
		}
	}
	use(objective)
	for _, e := range rows {
		use(e)
	}
	needed := 0
	for id := len(m.nodes) - 1; id >= 0; id-- {
		if n := &m.nodes[id]; c.uses[id] > 0 {
			needed++
			for i := range n.arity() {
				use(m.operand(n, i))
			}
		}
	}
	c.builder = expr.NewBuilder(len(m.vars), len(m.params)+needed/2) // most sums and multiples need no node
	c.builder.DeclareParams(len(m.params))
	for i, f := range m.funcs {
		c.builder.Import(cmp.Or(f.Name, fmt.Sprint("func", i)))
	}
	f := expr.Functions{Rows: make([]expr.Function, len(rows)), Unlisted: true}
	for i, e := range rows {
		c.push(e)
		f.Rows[i] = c.builder.Function(&f.Terms)
	}
	c.push(objective)
	f.Objective, f.Tape = c.builder.Function(&f.Terms), c.builder.Tape()
	if k := slices.IndexFunc(f.Terms.Coefs, func(v float64) bool { return !finite(v) }); k >= 0 {
		j := int(f.Terms.Vars[k])
		return nil, fmt.Errorf("a coefficient of %s overflows", label("variable", m.vars[j].name, j))
	}
	system, err := expr.NewSystem(f)
	if err != nil {
		return nil, err
	}
	return system, nil
}

// push leaves an expression on the builder's stack.
func (c *compiler) push(e Expr) {
	for c.enter(e); len(c.open) > 0; {
		top := &c.open[len(c.open)-1]
		n := &c.nodes[top.id]
		if top.done < n.arity() {
			top.done++
			c.enter(c.operand(n, top.done-1))
			continue
		}
		if n.kind == callNode {
			c.builder.Call(int(n.c), int(top.done))
		} else {
			c.builder.Apply(n.op, int(top.done))
		}
		if c.uses[top.id] > 1 {
			c.uses[top.id], c.shared = int32(-1-len(c.shared)), appendTo(c.shared, c.builder.Share())
			c.builder.Use(c.shared[len(c.shared)-1])
		}
		c.open = c.open[:len(c.open)-1]
	}
}

// enter pushes an expression that needs no work, or else opens it.
func (c *compiler) enter(e Expr) {
	if e.model == nil {
		c.builder.Const(e.value)
		return
	}
	switch n := &c.nodes[e.id]; {
	case n.kind == varNode:
		c.builder.Var(int(n.a))
	case n.kind == paramNode:
		c.builder.Param(int(n.a))
	case c.uses[e.id] < 0:
		c.builder.Use(c.shared[-1-c.uses[e.id]])
	default:
		c.open = appendTo(c.open, openNode{id: e.id})
	}
}
