package expr

import (
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/memory"
)

// Builder compiles expressions, given in postfix order, to a [Tape].
//
// Each operand on its stack is a pending sum c + Σ coefficient·slot, so nested
// sums, constant factors and constants cost no node until a nonlinear
// operation needs them. Sums and products are regrouped, but a factor is not
// distributed over a sum nor a division turned into a product: either could
// round an argument that is exactly on the edge of a domain to outside it.
type Builder struct {
	tape        Tape
	stack       []operand
	slots       []int32 // the terms of the whole stack, in order
	coefs       []float64
	args        []int32
	values      []float64
	termOf      []int32 // by variable: 1 + the place of its latest term, for Function
	stringCodes map[string]float64
	// recent holds, by hash, 1 + a node that may be used again. Writers repeat
	// an expression wherever it occurs, and mostly close together, so a table
	// that fits the first-level cache finds most of the repeats.
	recent [1 << recentBits]struct {
		hash uint32
		node int32
	}
}

const recentBits = 11

type operand struct {
	c     float64
	start int // its first term
}

// Shared is an expression that is evaluated once however often it is used.
type Shared struct {
	c, coef float64
	slot    int32
}

// NewBuilder starts a tape over the given number of variables, with room for
// about the given number of nodes.
func NewBuilder(vars, nodes int) *Builder {
	memory.Require(memory.Model, bytesOf[node](nodes)+bytesOf[int32](2*nodes)+bytesOf[float64](2*nodes))
	return &Builder{tape: Tape{
		vars:  int32(vars),
		nodes: make([]node, 0, nodes+1),
		arg:   make([]int32, 0, 2*nodes),
		coef:  make([]float64, 0, 2*nodes),
	}}
}

// Const pushes a constant.
func (b *Builder) Const(c float64) { b.stack = append(b.stack, operand{c, len(b.slots)}) }

// Var pushes a variable.
func (b *Builder) Var(i int) { b.push(int32(i), 1) }

// DeclareParams gives the tape parameters: constants that can change; see [Evaluator.UseParams]. It must be the first call.
func (b *Builder) DeclareParams(count int) {
	for range count {
		b.emit(opParam, 0, nil, nil)
	}
	b.tape.params, b.tape.computed = int32(count), int32(count)
}

// Param pushes a parameter.
func (b *Builder) Param(i int) { b.push(b.tape.vars+int32(i), 1) }

// Share pops an expression for later calls of [Builder.Use].
func (b *Builder) Share() Shared {
	top := len(b.stack) - 1
	s := Shared{c: b.stack[top].c, slot: None}
	if slots, coefs := b.terms(top); len(slots) == 1 && s.c == 0 {
		s.slot, s.coef = slots[0], coefs[0]
	} else if len(slots) > 0 {
		s = Shared{coef: 1, slot: b.sum(top)}
	}
	b.popTo(top)
	return s
}

// Use pushes a shared expression.
func (b *Builder) Use(s Shared) {
	if s.slot == None {
		b.Const(s.c)
	} else {
		b.push(s.slot, s.coef)
	}
}

// Root pops an expression as the root of a [Function]: a node that no other
// node uses, or [None].
func (b *Builder) Root() int32 {
	top := len(b.stack) - 1
	root := int32(None)
	if !b.constant(top) || b.stack[top].c != 0 {
		slots, coefs := b.terms(top)
		root = b.emit(opLinear, b.stack[top].c, slots, coefs) - b.tape.vars
	}
	b.popTo(top)
	return root
}

// Function pops an expression as a function. It moves the multiples of variables to terms,
// one for each variable, and does not list those that occur only in the rest; see [Functions].
func (b *Builder) Function(terms *Terms) Function {
	if b.termOf == nil {
		b.termOf = make([]int32, b.tape.vars)
	}
	top, first := len(b.stack)-1, int32(len(terms.Vars))
	slots, coefs := b.terms(top)
	end := b.stack[top].start
	for i, s := range slots {
		switch {
		case s >= b.tape.vars:
			b.slots[end], b.coefs[end] = s, coefs[i]
			end++
		case b.termOf[s] > first:
			terms.Coefs[b.termOf[s]-1] += coefs[i]
		default:
			terms.Vars, terms.Coefs = append(grow(terms.Vars, 1), s), append(grow(terms.Coefs, 1), coefs[i])
			b.termOf[s] = int32(len(terms.Vars))
		}
	}
	b.slots, b.coefs = b.slots[:end], b.coefs[:end]
	return Function{Root: b.Root(), Lo: first, Hi: int32(len(terms.Vars))}
}

// Tape ends the building.
func (b *Builder) Tape() *Tape {
	t := b.tape
	t.nodes = append(t.nodes, node{first: int32(len(t.arg))})
	return &t
}

// Apply replaces the top n operands, at least one, with op of them.
func (b *Builder) Apply(op Op, n int) {
	at := len(b.stack) - n
	switch op {
	case Add:
		b.add(at)
	case Sub:
		b.negate()
		b.add(at)
	case Neg:
		b.negate()
	case Mul:
		b.multiply(at)
	case Div:
		b.divide(at)
	case Pow:
		b.power(at)
	default:
		b.operate(op, 0, at)
	}
}

// Piecewise replaces the top operand with a continuous piecewise-linear
// function of it that is 0 at 0. The table, which the tape keeps, alternates
// slopes with ascending breakpoints, and begins and ends with a slope.
func (b *Builder) Piecewise(table []float64) {
	b.tape.pieces = append(b.tape.pieces, table)
	b.operate(opPiecewise, float64(len(b.tape.pieces)-1), len(b.stack)-1)
}

func (b *Builder) push(slot int32, coef float64) {
	b.stack = append(b.stack, operand{0, len(b.slots)})
	b.slots = append(grow(b.slots, 1), slot)
	b.coefs = append(grow(b.coefs, 1), coef)
}

// become replaces the operands from at upwards, which have a term among them, with a multiple of a slot.
func (b *Builder) become(at int, slot int32, coef float64) {
	start := b.stack[at].start
	b.stack[at].c, b.slots[start], b.coefs[start] = 0, slot, coef
	b.stack, b.slots, b.coefs = b.stack[:at+1], b.slots[:start+1], b.coefs[:start+1]
}

func (b *Builder) popTo(i int) {
	start := b.stack[i].start
	b.stack, b.slots, b.coefs = b.stack[:i], b.slots[:start], b.coefs[:start]
}

// end is where the terms of operand i end.
func (b *Builder) end(i int) int {
	if i+1 < len(b.stack) {
		return b.stack[i+1].start
	}
	return len(b.slots)
}

func (b *Builder) terms(i int) ([]int32, []float64) {
	lo, hi := b.stack[i].start, b.end(i)
	return b.slots[lo:hi], b.coefs[lo:hi]
}

func (b *Builder) constant(i int) bool { return b.stack[i].start == b.end(i) }

func (b *Builder) add(at int) {
	for _, o := range b.stack[at+1:] {
		b.stack[at].c += o.c
	}
	b.stack = b.stack[:at+1]
}

func (b *Builder) negate() {
	// Long sums get a node, or a−(b−(c−…)) would take quadratic time.
	const longest = 16
	top := len(b.stack) - 1
	if _, coefs := b.terms(top); len(coefs) <= longest {
		for i := range coefs {
			coefs[i] = -coefs[i]
		}
		b.stack[top].c = -b.stack[top].c
		return
	}
	slot := b.sum(top)
	b.popTo(top)
	b.push(slot, -1)
}

// factor returns operand i as a multiple of a slot.
func (b *Builder) factor(i int) (slot int32, coef float64) {
	// A product of two coefficients in this range cannot overflow or underflow.
	const least, most = 1e-150, 1e150
	if o := b.stack[i]; b.end(i) == o.start+1 && o.c == 0 {
		if size := math.Abs(b.coefs[o.start]); size > least && size < most {
			return b.slots[o.start], b.coefs[o.start]
		}
	}
	return b.slot(i), 1
}

func (b *Builder) multiply(at int) {
	left, right := b.constant(at), b.constant(at+1)
	if !left && !right {
		u, cu := b.factor(at)
		v, cv := b.factor(at + 1)
		b.become(at, b.product(u, v), cu*cv)
		return
	}
	c, other := b.stack[at].c, at+1
	if right {
		c, other = b.stack[at+1].c, at
	}
	switch {
	case left && right || !finite(c):
		b.operate(Mul, 0, at)
	case c == 1 || c == -1:
		b.stack[at].c = b.stack[other].c
		b.stack = b.stack[:at+1]
		if c < 0 {
			b.negate()
		}
	default:
		slot, coef := b.factor(other)
		if !finite(c * coef) {
			slot, coef = b.slot(other), 1
		}
		b.become(at, slot, c*coef)
	}
}

func (b *Builder) divide(at int) {
	c := b.stack[at+1].c
	if !b.constant(at+1) || b.constant(at) || !finite(1/c) {
		b.operate(Div, 0, at)
	} else if fraction, _ := math.Frexp(c); math.Abs(fraction) == 0.5 {
		b.stack[at+1].c = 1 / c // exact for a power of two
		b.multiply(at)
	} else {
		b.popTo(at + 1)
		b.operate(opDivConst, c, at)
	}
}

func (b *Builder) power(at int) {
	switch {
	case b.constant(at + 1):
		c := b.stack[at+1].c
		b.popTo(at + 1)
		if c == 2 {
			b.operate(Square, 0, at)
		} else if c != 1 {
			b.operate(opPowConst, c, at)
		}
	case b.constant(at):
		c := b.stack[at].c
		b.stack[at].c = b.stack[at+1].c
		b.stack = b.stack[:at+1]
		b.operate(opConstPow, c, at)
	default:
		b.operate(Pow, 0, at)
	}
}

// operate replaces the operands from at upwards with a node, or with a constant
// if they are all constant. An undefined constant stays a node, to be reported
// only if it is used.
func (b *Builder) operate(op Op, c float64, at int) {
	if b.stack[at].start == len(b.slots) {
		b.values = b.values[:0]
		for _, o := range b.stack[at:] {
			b.values = append(b.values, o.c)
		}
		if v := b.tape.apply(op, c, b.values); finite(v) {
			b.popTo(at)
			b.Const(v)
			return
		}
	}
	b.replace(op, c, at)
}

// replace replaces the operands from at upwards, if there are any, with a node.
func (b *Builder) replace(op Op, c float64, at int) {
	b.args = b.args[:0]
	for i := at; i < len(b.stack); i++ {
		b.args = append(b.args, b.slot(i))
	}
	if len(b.args) > 0 {
		b.popTo(at)
	}
	b.push(b.node(op, c, b.args, nil), 1)
}

// slot returns a slot that holds operand i.
func (b *Builder) slot(i int) int32 {
	switch o := b.stack[i]; b.end(i) - o.start {
	case 0:
		return b.node(opConst, o.c, nil, nil)
	case 1:
		if o.c == 0 && b.coefs[o.start] == 1 {
			return b.slots[o.start]
		}
	}
	return b.sum(i)
}

// sum returns the slot of a node for operand i.
func (b *Builder) sum(i int) int32 {
	slots, coefs := b.terms(i)
	return b.node(opLinear, b.stack[i].c, slots, coefs)
}

// node returns the slot of a recent node that is the same, or else of a new one.
// Only a sum has coefs.
func (b *Builder) node(op Op, c float64, args []int32, coefs []float64) int32 {
	hash := (math.Float64bits(c) + uint64(op)) * goldenMix
	for _, a := range args {
		hash = (hash + uint64(a)) * goldenMix
	}
	if len(coefs) > 0 {
		hash = (hash ^ math.Float64bits(coefs[0])) * goldenMix
	}
	t, recent := &b.tape, &b.recent[hash>>(64-recentBits)]
	if k := recent.node; recent.hash == uint32(hash>>16) && k > 0 {
		n, end := &t.nodes[k-1], int32(len(t.arg))
		if int(k) < len(t.nodes) {
			end = t.nodes[k].first
		}
		if n.op == op && n.c == c && slices.Equal(t.arg[n.first:end], args) &&
			(op != opLinear || slices.Equal(t.coef[n.first:end], coefs)) {
			return t.vars + k - 1
		}
	}
	slot := b.emit(op, c, args, coefs)
	recent.hash, recent.node = uint32(hash>>16), slot-t.vars+1
	return slot
}

// product is node for a product, the commonest operation by far. It matches a recent
// one in either order, and keeps the written order so that like formulas look alike.
func (b *Builder) product(u, v int32) int32 {
	hash := (uint64(min(u, v))*goldenMix + uint64(max(u, v))) * goldenMix
	t, recent := &b.tape, &b.recent[hash>>(64-recentBits)]
	if k := recent.node; recent.hash == uint32(hash>>16) && k > 0 && t.nodes[k-1].op == Mul {
		if known := t.arg[t.nodes[k-1].first:]; known[0] == u && known[1] == v || known[0] == v && known[1] == u {
			return t.vars + k - 1
		}
	}
	first := len(t.arg)
	t.widest = max(t.widest, 2)
	t.arg, t.coef = append(grow(t.arg, 2), u, v), grow(t.coef, 2)[:first+2]
	t.nodes = append(grow(t.nodes, 1), node{first: int32(first), op: Mul, moves: t.moves(u) || t.moves(v)})
	recent.hash, recent.node = uint32(hash>>16), int32(len(t.nodes))
	return t.vars + recent.node - 1
}

// emit appends a node and returns its slot.
func (b *Builder) emit(op Op, c float64, args []int32, coefs []float64) int32 {
	t := &b.tape
	first := len(t.arg)
	end := first + len(args)
	t.arg, t.coef = grow(t.arg, len(args))[:end], grow(t.coef, len(args))[:end]
	moves, affine := false, op.affine() || op == opConst || op == opParam
	for k, a := range args {
		t.arg[first+k] = a
		if a < t.vars {
			moves = true
		} else {
			operand := &t.nodes[a-t.vars]
			moves, affine = moves || operand.moves, affine && operand.affine
		}
	}
	for k, coef := range coefs {
		t.coef[first+k] = coef
	}
	if op == opDivConst {
		t.coef[first] = 1 / c
	}
	if moves && op.kinked() {
		t.kinks = append(t.kinks, int32(len(t.nodes)))
	}
	if op != opLinear {
		t.widest = max(t.widest, len(args))
	}
	t.nodes = append(grow(t.nodes, 1), node{c: c, first: int32(first), op: op, moves: moves && !op.flat(), affine: affine})
	return t.vars + int32(len(t.nodes)-1)
}
