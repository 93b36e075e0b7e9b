// Package expr evaluates the functions of a nonlinear program, and their exact
// sparse first and second derivatives, on one flat tape.
//
// Every value has a slot: the variables come first, then the nodes, each after
// its operands. An edge joins a node to one operand and carries the partial
// derivative with respect to it. An undefined value is NaN and spreads to
// whatever uses it, so the fast loops test nothing and a failure is traced
// back to its operation afterwards.
//
// Most models repeat a few formulas many times. A [System] finds those, compiles
// each formula and its derivatives once, and evaluates its instances together
// (elements.go, shapes.go, symbolic.go and batch.go, in that order). On the
// tape that is left, each instance is a single node.
package expr

import (
	"fmt"
	"unsafe"

	"github.com/sqppen/sqppen/internal/memory"
)

// Op is an operation.
type Op uint8

// The operations, in runs that the predicates below rely on. c is a node's constant.
const (
	// Builder.Apply turns these into sums and products.
	Add Op = iota // any number of operands
	Sub
	Neg

	// Affine in their operands.
	opLinear   // c + Σ coefficient·operand
	opDivConst // a/c

	// Curved, of one operand.
	Square
	opPowConst // a^c
	opConstPow // c^a
	Sqrt
	Exp
	Log
	Log10
	Sin
	Cos
	Tan
	Sinh
	Cosh
	Tanh
	Asin
	Acos
	Atan
	Asinh
	Acosh
	Atanh
	Logistic

	// Curved, of two operands.
	Mul
	Div
	Pow
	SignPow // sign(a)|a|^b
	Atan2

	// Piecewise affine.
	Abs
	opPiecewise // c indexes Tape.pieces
	Rem         // a − b·trunc(a/b)
	Less        // max(a − b, 0)
	Min
	Max
	If // condition, then, else

	opCall // of the imported function numbered c
	// opElement is a function of variables whose value and derivatives come from a batch or a quadratic form.
	opElement

	// Piecewise constant. Truth is 1 and falsehood 0.
	opConst
	opParam
	Floor
	Ceil
	IntDiv
	Precision // a to b significant digits
	Round     // a to b decimal places
	Trunc
	Not
	LT
	LE
	EQ
	GE
	GT
	NE
	Iff
	And // any number of operands, from the left until one is false
	Or
	Count    // how many operands are true
	NumberOf // how many later operands equal the first
	AllDiff
	NotAllDiff
)

func (op Op) affine() bool       { return op == opLinear || op == opDivConst }
func (op Op) curvedUnary() bool  { return op >= Square && op <= Logistic }
func (op Op) curvedBinary() bool { return op >= Mul && op <= Atan2 }
func (op Op) flat() bool         { return op >= opConst }

var opNames = [...]string{
	Add: "+", Sub: "-", Neg: "-", opLinear: "sum", opDivConst: "/", Square: "^", opPowConst: "^", opConstPow: "^",
	Sqrt: "sqrt", Exp: "exp", Log: "log", Log10: "log10", Sin: "sin", Cos: "cos", Tan: "tan",
	Sinh: "sinh", Cosh: "cosh", Tanh: "tanh", Asin: "asin", Acos: "acos", Atan: "atan",
	Asinh: "asinh", Acosh: "acosh", Atanh: "atanh", Logistic: "logistic",
	Mul: "*", Div: "/", Pow: "^", SignPow: "signpow", Atan2: "atan2",
	Abs: "abs", opPiecewise: "piecewise-linear", Rem: "mod", Less: "less", Min: "min", Max: "max", If: "if",
	opCall: "call", opElement: "element", opConst: "constant", opParam: "parameter",
	Floor: "floor", Ceil: "ceil", IntDiv: "div", Precision: "precision", Round: "round", Trunc: "trunc",
	Not: "not", LT: "<", LE: "<=", EQ: "=", GE: ">=", GT: ">", NE: "!=", Iff: "iff", And: "and", Or: "or",
	Count: "count", NumberOf: "numberof", AllDiff: "alldiff", NotAllDiff: "!alldiff",
}

// String is the operation's name in AMPL.
func (op Op) String() string { return opNames[op] }

type node struct {
	c      float64
	first  int32 // its edges run from here to the next node's first
	op     Op
	moves  bool // its gradient can be nonzero
	affine bool // it is affine in the variables and the parameters together
}

// Tape holds compiled expressions. It does not change once built.
type Tape struct {
	vars int32
	// The first nodes are the parameters. Those from computed on get their values from their operands.
	params, computed int32

	nodes   []node    // ends with a sentinel that closes the last node's edges
	arg     []int32   // by edge: the operand's slot
	coef    []float64 // by edge: the partial derivative, where the node is affine in its operands
	pieces  [][]float64
	strings []string // see stringUnit
	imports []string // the names of the imported functions
	kinks   []int32  // nodes, ascending
	widest  int      // the most operands of any node but a sum
}

// size is the number of nodes.
func (t *Tape) size() int32 { return int32(len(t.nodes) - 1) }

func (t *Tape) operands(k int32) []int32 { return t.arg[t.nodes[k].first:t.nodes[k+1].first] }

func (t *Tape) moves(slot int32) bool { return slot < t.vars || t.nodes[slot-t.vars].moves }

func (t *Tape) affine(slot int32) bool { return slot < t.vars || t.nodes[slot-t.vars].affine }

// None is the root of an expression that is zero.
const None = -1

// Function is an expression plus a linear part.
type Function struct {
	// Root is a result of [Builder.Root].
	Root int32
	// The linear part is entries Lo to Hi-1 of a [Terms].
	Lo, Hi int32
}

// Terms holds the linear parts of functions.
type Terms struct {
	Vars  []int32
	Coefs []float64
}

// Limits on what derivatives may cost. A short input can ask for the square of
// its length in memory and the cube in time.
const (
	// maxEntries bounds the nonzeros of the Hessian, and those of the
	// intermediate gradients. It admits a dense Hessian of order 11,000.
	maxEntries = 1 << 26
	// maxWork bounds the multiplications of one evaluation, at about a minute.
	maxWork = 1 << 35
)

var (
	errTooManyEntries = fmt.Errorf("more than %d nonzeros", maxEntries)
	errTooMuchWork    = fmt.Errorf("more than %d multiplications at each point", int64(maxWork))
)

// grow makes room for n more items. It doubles, where append adds a quarter:
// the first touch of fresh memory is much of the time of reading a model.
func grow[T any](s []T, n int) []T {
	if cap(s)-len(s) < n {
		return doubled(s, n)
	}
	return s
}

// doubled is apart from grow so that grow is inlined.
func doubled[T any](s []T, n int) []T {
	memory.Require(memory.Model, bytesOf[T](2*cap(s)+n))
	return append(make([]T, 0, 2*cap(s)+n), s...) // slices.Grow would touch it all
}

func bytesOf[T any](n int) int64 { return int64(n) * int64(unsafe.Sizeof(*new(T))) }

// rawBytes views numbers as bytes, which the runtime compares and hashes fastest.
func rawBytes[T uint16 | float64](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), bytesOf[T](len(s)))
}

// goldenMix is 2⁶⁴ over the golden ratio, which spreads the bits of what it multiplies.
const goldenMix = 0x9e3779b97f4a7c15

func finite(v float64) bool { return v-v == 0 }
