package expr

import (
	"math"
	"slices"
)

// Setting is what a problem adds to its functions.
type Setting struct {
	Lower, Upper, RowLower, RowUpper []float64
	// Sense is 1 to minimise the objective, -1 to maximise it and 0 to ignore it.
	Sense float64
	// PairedRows are complementary to variables.
	PairedRows []int
}

// signs is the signs that a number can have.
type signs uint8

const (
	positive signs = 1 << iota
	negative
	either = positive | negative
)

func signsOf(v float64) signs { return signs(truth(v > 0)) | signs(truth(v < 0))<<1 }

func (a signs) times(b signs) (product signs) {
	if b&positive != 0 {
		product = a
	}
	if b&negative != 0 {
		product |= a>>1 | a&positive<<1
	}
	return product
}

// usage holds, by slot, what the problem makes of a node.
type usage struct {
	// price is the signs with which the node can enter the Lagrangian. If it is only positive,
	// a smaller value is never worse, so a convex node may be replaced by anything above it.
	price []signs
	// always says that it is needed whichever way the conditions fall.
	always []bool
}

// findUsage needs the values for what depends on parameters alone.
func findUsage(f Functions, setting Setting, value []float64) usage {
	t := f.Tape
	p := usage{make([]signs, len(value)), make([]bool, len(value))}
	enter := func(root int32, price signs) {
		if root != None {
			p.price[t.vars+root], p.always[t.vars+root] = p.price[t.vars+root]|price, true
		}
	}
	enter(f.Objective.Root, signsOf(setting.Sense))
	for i, row := range f.Rows {
		enter(row.Root, signs(truth(!math.IsInf(setting.RowUpper[i], 1)))|signs(truth(!math.IsInf(setting.RowLower[i], -1)))<<1)
	}
	for _, i := range setting.PairedRows {
		enter(f.Rows[i].Root, either)
	}
	degrees := t.degrees()
	sign := t.signs(setting, degrees, value)
	for k := t.size() - 1; k >= 0; k-- {
		op := t.nodes[k].op
		for i, s := range t.operands(k) {
			p.price[s] |= p.price[t.vars+k].times(t.slopeSigns(k, i, sign, degrees))
			p.always[s] = p.always[s] || p.always[t.vars+k] && (i == 0 || op != If && op != And && op != Or)
		}
	}
	return p
}

// signs finds those of each slot's value within the bounds. They hold too
// when a maximum is replaced by anything above it, or a minimum by anything below.
func (t *Tape) signs(setting Setting, degrees []uint8, value []float64) []signs {
	sign := slices.Repeat([]signs{either}, len(value))
	for j := range t.vars {
		sign[j] = signsOf(setting.Lower[j]) | signsOf(setting.Upper[j])
	}
	for k := range t.size() {
		n, operands, own := &t.nodes[k], t.operands(k), &sign[t.vars+k]
		anyWithout := func(unwanted signs) bool {
			return slices.ContainsFunc(operands, func(s int32) bool { return sign[s]&unwanted == 0 })
		}
		switch op := n.op; {
		case degrees[t.vars+k] == 0:
			*own = signsOf(value[t.vars+k])
		case op == opLinear:
			*own = signsOf(n.c)
			for i, s := range operands {
				*own |= sign[s].times(signsOf(t.coef[int(n.first)+i]))
			}
		case op == opDivConst:
			*own = sign[operands[0]].times(signsOf(n.c))
		case op == Mul || op == Div:
			*own = sign[operands[0]].times(sign[operands[1]])
		case op == Square, op == Sqrt, op == Exp, op == Abs, op == Less, (op == opPowConst || op == Max) && anyWithout(negative):
			*own = positive
		case op == Min && anyWithout(positive):
			*own = negative
		}
	}
	return sign
}

// slopeSigns are those of the slope of node k in its operand i. A product with a function of the variables
// has either sign, since where that function vanishes nothing would hold a replacement to its true value.
func (t *Tape) slopeSigns(k int32, i int, sign []signs, degrees []uint8) signs {
	n, operands := &t.nodes[k], t.operands(k)
	switch n.op {
	case opLinear, opDivConst:
		return signsOf(t.coef[int(n.first)+i])
	case Mul, Div:
		if other := operands[1-i]; degrees[other] == 0 && (n.op == Mul || i == 0) {
			return sign[other]
		}
	case Square, Abs, Cosh:
		return sign[operands[0]]
	case opPowConst:
		if sign[operands[0]]&negative == 0 {
			return signsOf(n.c)
		}
	case Sqrt, Exp, Log, Log10, Sinh, Tanh, Atan, Asinh, Logistic, Min, Max:
		return positive
	case Less:
		return signsOf(float64(1 - 2*i))
	case If:
		if i > 0 {
			return positive
		}
	}
	return either
}
