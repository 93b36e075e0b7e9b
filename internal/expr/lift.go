package expr

import (
	"fmt"
	"math"
)

// Lifted is functions in which some kinks have become variables and rows. Those of the original come first.
//
// abs(a) becomes p + q, with p, q ≥ 0 and the row a = p − q. That is exact if
// the problem gains from a smaller value. Otherwise p and q must also be
// complementary. Less, max and piecewise-linear terms are built on the same p.
// A comparison becomes true or false, with a row that holds it so.
type Lifted struct {
	Functions
	Vars []LiftedVar
	// Bounds and Names are those of the new rows.
	Bounds [][2]float64
	Names  []string
	// Pairs are a row and a variable each.
	Pairs [][2]int
}

// LiftedVar is a new variable.
type LiftedVar struct {
	Start, Lower, Upper float64
	Name                string
}

// Lifting is a choice of kinks to lift.
type Lifting struct {
	survey *Survey
	usage
	// Chosen is by kink. It starts with those that need no pair and are always evaluated.
	Chosen []bool
	// Truths are by kink too: 1 for a comparison that is to hold, and 0 for one that is not.
	Truths []int32
}

// NewLifting starts a choice.
func NewLifting(s *Survey, setting Setting) *Lifting {
	t := s.source.Tape
	l := &Lifting{survey: s, usage: findUsage(s.source, setting, s.value), Chosen: make([]bool, len(t.kinks)), Truths: make([]int32, len(t.kinks))}
	for i, k := range t.kinks {
		jumps := positive
		switch n := &t.nodes[k]; n.op {
		case Min:
			jumps = negative
		case opPiecewise:
			jumps = 0
			for table := t.pieces[int(n.c)]; len(table) > 1; table = table[2:] {
				jumps |= signsOf(table[2] - table[0])
			}
		}
		l.Chosen[i] = l.Unconditional(i) && l.price[t.vars+k].times(jumps) == positive
	}
	return l
}

// Unconditional says that a kink is not a comparison, and is evaluated whichever way the conditions fall.
func (l *Lifting) Unconditional(kink int) bool {
	t := l.survey.source.Tape
	return l.always[t.vars+t.kinks[kink]] && !l.survey.IsComparison(kink)
}

// Lift rewrites the functions, with new variables that start at their values in the survey.
// Each comparison's row keeps the given share of its size away from the switch.
func (l *Lifting) Lift(at *Survey, margin float64) *Lifted {
	f, t := at.source, at.source.Tape
	w := &lifter{Lifting: l, at: at, from: t, copies: make([]Shared, len(at.value)), margin: margin}
	// The builder must know the number of variables, so the first pass only counts them.
	for pass := range 2 {
		w.Builder = NewBuilder(int(t.vars)+len(w.out.Vars), pass*int(t.size()))
		w.tape.pieces, w.tape.strings, w.tape.imports = t.pieces, t.strings, t.imports
		w.out, w.newRows = Lifted{}, nil
		w.copyNodes()
	}
	copyFunction := func(g Function) Function {
		if w.Const(0); g.Root != None {
			w.addMultiple(1, w.copies[t.vars+g.Root])
		}
		for p := g.Lo; p < g.Hi; p++ {
			if coef := f.Terms.Coefs[p]; coef != 0 {
				w.addMultiple(coef, w.copies[f.Terms.Vars[p]])
			}
		}
		return w.Function(&w.out.Terms)
	}
	for _, row := range f.Rows {
		w.out.Rows = append(w.out.Rows, copyFunction(row))
	}
	for _, row := range w.newRows {
		w.Use(row)
		w.out.Rows = append(w.out.Rows, w.Function(&w.out.Terms))
	}
	w.out.Objective = copyFunction(f.Objective)
	w.out.Tape, w.out.Unlisted = w.Tape(), true
	return &w.out
}

type lifter struct {
	*Lifting
	*Builder
	at      *Survey
	from    *Tape
	margin  float64
	copies  []Shared // by slot of from
	newRows []Shared
	// name and size are of the kink at hand.
	name string
	size float64
	out  Lifted
}

// term is an expression on the new tape, and its value at the start.
type term struct {
	Shared
	value float64
}

func (w *lifter) addMultiple(coef float64, s Shared) {
	w.Use(s)
	w.Const(coef)
	w.Apply(Mul, 2)
	w.Apply(Add, 2)
}

// combine is a + coef·b.
func (w *lifter) combine(a term, coef float64, b term) term {
	w.Use(a.Shared)
	w.addMultiple(coef, b.Shared)
	return term{w.Share(), a.value + coef*b.value}
}

func constantTerm(c float64) term { return term{Shared{c: c, slot: None}, c} }

func (w *lifter) copyNodes() {
	t, kink := w.from, 0
	for j := range t.vars {
		w.copies[j] = Shared{coef: 1, slot: j}
	}
	for k := range t.size() {
		n, operands := &t.nodes[k], t.operands(k)
		if kink < len(t.kinks) && t.kinks[kink] == k {
			if kink++; w.Chosen[kink-1] {
				w.copies[t.vars+k] = w.liftNode(k, kink-1).Shared
				continue
			}
		}
		switch n.op {
		case opConst, opParam:
			w.Const(w.at.value[t.vars+k])
		case opLinear:
			w.Const(n.c)
			for i, s := range operands {
				w.addMultiple(t.coef[int(n.first)+i], w.copies[s])
			}
		default:
			for _, s := range operands {
				w.Use(w.copies[s])
			}
			if at := len(w.stack) - len(operands); n.op == opCall {
				w.replace(n.op, n.c, at)
			} else {
				w.operate(n.op, n.c, at)
			}
		}
		w.copies[t.vars+k] = w.Share()
	}
}

func (w *lifter) liftNode(k int32, kink int) term {
	t := w.from
	n, price := &t.nodes[k], w.price[t.vars+k]
	w.name = fmt.Sprintf("for the term (%s) number %d", n.op, kink+1)
	_, w.size, _ = w.at.nearest(kink)
	var args []term
	for _, s := range t.operands(k) {
		if v := w.at.value[s]; w.copies[s].slot != None || !math.IsInf(v, 0) || n.op != Min && n.op != Max {
			args = append(args, term{w.copies[s], v})
		}
	}
	switch n.op {
	case Abs:
		p, q := w.split(args[0], price)
		return w.combine(p, 1, q)
	case Less:
		p, _ := w.split(w.combine(args[0], -1, args[1]), price)
		return p
	case Max:
		return w.extreme(args, 1, price)
	case Min:
		return w.extreme(args, -1, price)
	case opPiecewise:
		return w.piecewise(t.pieces[int(n.c)], args[0], price)
	}
	holds := w.Truths[kink] == 1
	if difference := w.combine(args[0], -1, args[1]); holds == (n.op == GE || n.op == GT) {
		w.addRow(difference, w.margin*w.size, math.Inf(1))
	} else {
		w.addRow(difference, math.Inf(-1), -w.margin*w.size)
	}
	return constantTerm(truth(holds))
}

func (w *lifter) addVar(start, lower, upper float64) term {
	if !finite(start) { // in a branch that this point does not take
		start = min(max(0, lower), upper)
	}
	w.out.Vars = append(w.out.Vars, LiftedVar{start, lower, upper, w.name})
	// The first pass has no slot for it, and any will do there.
	return term{Shared{coef: 1, slot: min(w.from.vars+int32(len(w.out.Vars)), w.tape.vars) - 1}, start}
}

func (w *lifter) addRow(row term, lower, upper float64) {
	w.newRows, w.out.Bounds, w.out.Names = append(w.newRows, row.Shared), append(w.out.Bounds, [2]float64{lower, upper}), append(w.out.Names, w.name)
}

// split returns max(a, 0) and max(−a, 0), which enter the Lagrangian with the given signs.
func (w *lifter) split(a term, price signs) (p, q term) {
	inf := math.Inf(1)
	// On the kink both start a little above 0. A power of their sum has derivatives there, and the solver must take a step,
	// which clears the row of the last traces of error. The gradient of |a|^1.5 would show their square root.
	const share = 1e-4
	both := 0.0
	if price == positive {
		both = max(share*w.size-math.Abs(a.value), 0)
	}
	p, q = w.addVar(max(a.value, 0)+both, 0, inf), w.addVar(max(-a.value, 0)+both, 0, inf)
	w.addRow(w.combine(a, -1, w.combine(p, -1, q)), 0, 0)
	if price != positive {
		w.out.Pairs = append(w.out.Pairs, [2]int{len(w.at.source.Rows) + len(w.newRows), int(p.slot)})
		w.addRow(q, 0, inf)
	}
	return p, q
}

// extreme is the greatest of args if direction is 1, and the least if it is -1.
func (w *lifter) extreme(args []term, direction float64, price signs) term {
	if price.times(signsOf(direction)) != positive {
		for len(args) > 1 { // as a tournament, so that no row has many of them
			a, b := args[0], args[1]
			if b.slot == None {
				a, b = b, a
			}
			excess, _ := w.split(w.combine(constantTerm(0), direction, w.combine(b, -1, a)), either)
			args = append(args[2:], w.combine(a, direction, excess))
		}
		return args[0]
	}
	start, bound := math.Inf(-1), math.Inf(-1)
	for _, a := range args {
		if start = max(start, direction*a.value); a.slot == None {
			bound = max(bound, direction*a.value)
		}
	}
	top := w.addVar(start, bound, math.Inf(1))
	for _, a := range args {
		if a.slot != None {
			w.addRow(w.combine(top, -direction, a), 0, math.Inf(1))
		}
	}
	return w.combine(constantTerm(0), direction, top)
}

// piecewise starts from the first slope, and adds each change of slope from its breakpoint on.
func (w *lifter) piecewise(table []float64, a term, price signs) term {
	sum := w.combine(constantTerm(0), table[0], a)
	for ; len(table) > 1; table = table[2:] {
		switch at, jump := table[1], table[2]-table[0]; {
		case math.IsInf(at, -1):
			sum = w.combine(sum, jump, a)
		case jump != 0 && finite(at):
			beyond, _ := w.split(w.combine(a, -1, constantTerm(at)), price.times(signsOf(jump)))
			sum = w.combine(sum, jump, w.combine(beyond, -1, constantTerm(max(-at, 0))))
		}
	}
	return sum
}
