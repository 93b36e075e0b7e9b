package sif

import (
	"context"
	"fmt"
	"slices"

	"github.com/sqppen/sqppen/internal/expr"
	"github.com/sqppen/sqppen/internal/sif/internal/card"
	"github.com/sqppen/sqppen/internal/sif/internal/fortran"
	"github.com/sqppen/sqppen/internal/sif/internal/sdif"
)

// compiler puts the groups on a tape, one function after another.
type compiler struct {
	*sdif.Data
	*library
	ctx          context.Context
	b            *expr.Builder
	linear, uses byRow

	useCount []int32       // by element
	shared   []expr.Shared // by element: its value, once one of several uses has made it
	made     []bool
	inputs   []expr.Shared

	terms expr.Terms
	first int32   // the first term of the present function
	place []int32 // by variable: 1 + the place of its latest term
}

// maxOperations bounds the operations and operands of all elements and groups, and so the tape.
const maxOperations = 200_000_000

func newCompiler(data *sdif.Data, lib *library) (*compiler, error) {
	c := &compiler{
		Data: data, library: lib,
		linear: sortByRow(data.Linear, len(data.Groups)), uses: sortByRow(data.Uses, len(data.Groups)),
		useCount: make([]int32, len(data.Elements)), shared: make([]expr.Shared, len(data.Elements)),
		made: make([]bool, len(data.Elements)), place: make([]int32, len(data.Vars)),
	}
	operations := 0
	count := func(types *sdif.Types, functions []*fortran.Function, i int32) error {
		t := types.List[i]
		if functions[i] == nil {
			return card.Errorf(t.Line, "the type %s has no F card among the file's functions", types.Names[i])
		}
		if operations += functions[i].Size() + len(t.Vars.Names); operations > maxOperations {
			return card.Errorf(t.Line, "the uses of the types come to more than the limit of %d operations", maxOperations)
		}
		return nil
	}
	for _, use := range data.Uses {
		c.useCount[use.Col]++
		if err := count(&data.ElementTypes, lib.elements, data.Elements[use.Col].Type); err != nil {
			return nil, err
		}
	}
	for _, g := range data.Groups {
		if g.Type != sdif.Trivial {
			if err := count(&data.GroupTypes, lib.groups, g.Type); err != nil {
				return nil, err
			}
		}
	}
	c.b = expr.NewBuilder(len(data.Vars), len(data.Elements)+2*len(data.Groups)+len(data.Quadratic))
	terms := len(data.Linear) + len(data.Bindings) // enough, unless elements are shared
	c.terms = expr.Terms{Vars: make([]int32, 0, terms), Coefs: make([]float64, 0, terms)}
	return c, nil
}

// byRow is a sparse matrix with the entries of each row together, in the order of the file.
type byRow struct {
	start   []int32
	entries []sdif.Entry
}

func sortByRow(entries []sdif.Entry, rows int) byRow {
	m := byRow{start: make([]int32, rows+2), entries: make([]sdif.Entry, len(entries))}
	for _, e := range entries {
		m.start[e.Row+2]++
	}
	for i := range rows {
		m.start[i+2] += m.start[i+1]
	}
	for _, e := range entries {
		m.entries[m.start[e.Row+1]] = e
		m.start[e.Row+1]++
	}
	return m
}

func (m *byRow) row(i int) []sdif.Entry { return m.entries[m.start[i]:m.start[i+1]] }

// compile makes the model: a row of each constraint's group, and the objective of all the others.
func (c *compiler) compile(ctx context.Context) (*Model, error) {
	c.ctx = ctx
	m := &Model{Name: c.Name, vars: c.Vars, varNames: c.VarNames, hasObjective: len(c.Quadratic) > 0}
	rows := 0
	for _, g := range c.Groups {
		if g.Kind != sdif.Objective {
			rows++
		}
	}
	m.functions, m.rows, m.rowNames = make([]expr.Function, 0, rows), make([]sdif.Group, 0, rows), make([]string, 0, rows)
	for i, g := range c.Groups {
		if g.Kind != sdif.Objective {
			c.begin()
			c.addGroup(i)
			m.functions = append(m.functions, c.end())
			m.rows, m.rowNames = append(m.rows, g), append(m.rowNames, c.GroupNames[i])
		}
	}
	c.begin()
	for i, g := range c.Groups {
		if g.Kind == sdif.Objective {
			c.addGroup(i)
			m.hasObjective = true
		}
	}
	c.addQuadratic()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	m.objective = c.end()
	m.tape, m.terms = c.b.Tape(), c.terms
	if k := slices.IndexFunc(m.terms.Coefs, func(v float64) bool { return v-v != 0 }); k >= 0 {
		return nil, fmt.Errorf("a coefficient of the variable %s overflows", m.varNames[m.terms.Vars[k]])
	}
	return m, nil
}

func (c *compiler) begin() {
	c.first = int32(len(c.terms.Vars))
	c.b.Const(0)
}

func (c *compiler) end() expr.Function {
	return expr.Function{Root: c.b.Root(), Lo: c.first, Hi: int32(len(c.terms.Vars))}
}

// addTerm adds to the linear part of the present function, which lists each of its variables.
func (c *compiler) addTerm(j int32, coef float64) {
	if c.place[j] <= c.first {
		c.terms.Vars, c.terms.Coefs = append(c.terms.Vars, j), append(c.terms.Coefs, 0)
		c.place[j] = int32(len(c.terms.Vars))
	}
	c.terms.Coefs[c.place[j]-1] += coef
}

// addMultiple pops an operand, and adds a multiple of it to the one below.
func (c *compiler) addMultiple(factor float64) {
	c.b.Const(factor)
	c.b.Apply(expr.Mul, 2)
	c.b.Apply(expr.Add, 2)
}

// addGroup adds group i to the present function. Like the other long loops, it does nothing once the context has ended.
func (c *compiler) addGroup(i int) {
	if c.ctx.Err() != nil {
		return
	}
	g := &c.Groups[i]
	if g.Type == sdif.Trivial {
		for _, e := range c.linear.row(i) {
			c.addTerm(e.Col, e.Value/g.Scale)
		}
		c.addElements(i, g.Scale)
		return
	}
	c.b.Const(0)
	for _, e := range c.linear.row(i) {
		c.addTerm(e.Col, 0)
		c.b.Var(int(e.Col))
		c.addMultiple(e.Value)
	}
	c.addElements(i, 1)
	c.inputs = append(c.inputs[:0], c.b.Share())
	c.call(c.groups[g.Type], c.GroupTypes.List[g.Type], g.Params)
	c.addMultiple(1 / g.Scale)
}

// addElements adds the elements and the constant of group i, divided by scale, to the top operand.
func (c *compiler) addElements(i int, scale float64) {
	for _, use := range c.uses.row(i) {
		if c.ctx.Err() != nil {
			return
		}
		c.pushElement(use.Col)
		c.addMultiple(use.Value / scale)
	}
	c.b.Const(-c.Groups[i].Constant / scale)
	c.b.Apply(expr.Add, 2)
}

func (c *compiler) pushElement(k int32) {
	e := c.Elements[k]
	t := c.ElementTypes.List[e.Type]
	vars := c.Bindings[e.Vars:][:len(t.Vars.Names)]
	for _, j := range vars {
		c.addTerm(j, 0)
	}
	if !c.made[k] {
		c.inputs = c.inputs[:0]
		for _, j := range vars {
			c.b.Var(int(j))
			c.inputs = append(c.inputs, c.b.Share())
		}
		if c.call(c.elements[e.Type], t, e.Params); c.useCount[k] == 1 {
			return
		}
		c.shared[k], c.made[k] = c.b.Share(), true
	}
	c.b.Use(c.shared[k])
}

// call pushes f of c.inputs and of the parameters that start at params.
func (c *compiler) call(f *fortran.Function, t *sdif.Type, params int32) {
	for _, v := range c.Params[params:][:len(t.Params.Names)] {
		c.b.Const(v)
		c.inputs = append(c.inputs, c.b.Share())
	}
	f.Push(c.b, c.inputs)
}

func (c *compiler) addQuadratic() {
	for _, e := range c.Quadratic {
		if c.ctx.Err() != nil {
			return
		}
		for _, j := range []int32{e.Row, e.Col} {
			c.addTerm(j, 0)
			c.b.Var(int(j))
		}
		c.b.Apply(expr.Mul, 2)
		if e.Row == e.Col {
			e.Value /= 2
		}
		c.addMultiple(e.Value)
	}
}
