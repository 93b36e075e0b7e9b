package expr

import (
	"math"
	"math/bits"

	"github.com/sqppen/sqppen/internal/expr/lanes"
)

// differentiator turns a shape into straight-line code for its derivatives.
//
// Gradients go forward as sparse vectors. Then adjoints go backward from the
// weighted outputs, each with its own gradient, which at a variable is a row of the Hessian.
type differentiator struct {
	*lanes.Graph
	items  []symbol
	pool   []lanes.Value // the entries of the sparse vectors
	sinCos map[lanes.Value][2]lanes.Value
}

// symbol is an item of a shape.
type symbol struct {
	value    lanes.Value
	operands []uint16
	slopes   []lanes.Value // by operand
	// curvature holds the second derivatives aa, ab and bb, with lanes.Zero for one that vanishes throughout.
	curvature [3]lanes.Value

	degree          int // as a polynomial in the variables and parameters, with 3 for any other function
	gradient        vector
	adjoint         lanes.Value
	adjointGradient vector
}

// vector has an entry, from pool[start] on, for each variable in its mask.
type vector struct {
	mask  uint64
	start int32
}

// mostSymbols bounds the code of one shape, at a few hundredths of a second to compile.
const mostSymbols = 1 << 20

// addScaled returns sum + a·v, with only the entries of v that are in keep.
func (d *differentiator) addScaled(sum vector, a lanes.Value, v vector, keep uint64) vector {
	if keep &= v.mask; keep == 0 {
		return sum
	} else if sum.mask == 0 && a == lanes.One && keep == v.mask {
		return v
	}
	result := vector{sum.mask | keep, int32(len(d.pool))}
	d.pool = grow(d.pool, bits.OnesCount64(result.mask))
	for rest := result.mask; rest != 0; rest &= rest - 1 {
		bit, entry := rest&-rest, lanes.Zero
		if sum.mask&bit != 0 {
			entry = d.entry(sum, bit)
		}
		if keep&bit != 0 {
			entry = d.MulAdd(a, d.entry(v, bit), entry)
		}
		d.pool = append(d.pool, entry)
	}
	return result
}

func (d *differentiator) entry(v vector, bit uint64) lanes.Value {
	return d.pool[int(v.start)+bits.OnesCount64(v.mask&(bit-1))]
}

// variable adds the item of the variable with the given number.
func (d *differentiator) variable(value lanes.Value, number int) {
	d.items = append(d.items, symbol{value: value, degree: 1, gradient: vector{1 << number, int32(len(d.pool))}})
	d.pool = append(d.pool, lanes.One)
}

// operation adds an item. constant yields its constants in turn.
func (d *differentiator) operation(op Op, operands []uint16, constant func() lanes.Value) {
	s := symbol{operands: operands, slopes: make([]lanes.Value, len(operands))}
	switch {
	case op == opConst:
		s.value = constant()
	case op == opLinear:
		for i, operand := range operands {
			s.slopes[i] = constant()
			s.value = d.MulAdd(s.slopes[i], d.items[operand].value, s.value)
		}
		c := constant()
		if number, ok := d.Number(c); !ok || number != 0 {
			s.value = d.Add(s.value, c)
		}
	case op >= Abs:
		d.piecewise(&s, op)
	case op.curvedBinary():
		d.binary(&s, op, d.items[operands[0]].value, d.items[operands[1]].value)
	default:
		c := lanes.Zero
		if op.hasConstant() {
			c = constant()
		}
		s.value, s.slopes[0], s.curvature[0] = d.unary(op, d.items[operands[0]].value, c)
	}
	for i, operand := range s.operands {
		s.gradient = d.addScaled(s.gradient, s.slopes[i], d.items[operand].gradient, math.MaxUint64)
		s.degree = max(s.degree, d.items[operand].degree)
	}
	if s.degree == 1 && (op == Mul || op == Square) {
		s.degree = 2
	} else if !op.affine() && op != opConst {
		s.degree = 3
	}
	d.items = append(d.items, s)
}

// unary returns the value, the slope and the curvature. As on the tape, an
// infinite operand makes the value undefined, even where a limit exists.
func (d *differentiator) unary(op Op, a, c lanes.Value) (v, slope, curvature lanes.Value) {
	exponent, _ := d.Number(c)
	switch {
	case op == opDivConst:
		return d.Div(a, c), d.Div(lanes.One, c), lanes.Zero
	case op == Square:
		return d.Mul(a, a), d.Scale(2, a), d.Literal(2)
	case op == opPowConst && exponent == 3:
		square := d.Mul(a, a)
		return d.Mul(square, a), d.Scale(3, square), d.Scale(6, a)
	case op == opPowConst && exponent == 4:
		square := d.Mul(a, a)
		return d.Mul(square, square), d.Scale(4, d.Mul(square, a)), d.Scale(12, square)
	case op == opPowConst && exponent == -1:
		v = d.Div(lanes.One, d.Guard(a, a))
		slope = d.Scale(-1, d.Mul(v, v))
		return v, slope, d.Scale(-2, d.Mul(slope, v))
	case op == Sqrt, op == opPowConst && exponent == 0.5:
		v = d.Sqrt(a)
		slope = d.Div(d.Literal(0.5), v)
		return v, slope, d.Div(d.Scale(-0.5, slope), a)
	case op == Sin || op == Cos:
		both, known := d.sinCos[a]
		if !known {
			both[0], both[1] = d.SinCos(a)
			d.sinCos[a] = both
		}
		if op == Sin {
			return both[0], both[1], d.Scale(-1, both[0])
		}
		return both[1], d.Scale(-1, both[0]), d.Scale(-1, both[1])
	}
	v = d.Call(func(dst, a, c, _, _ []float64) {
		for i := range dst {
			dst[i] = unary(op, a[i], c[i])
		}
	}, d.Guard(a, a), c)
	switch op {
	case Exp:
		return v, v, v
	case Log:
		slope = d.Div(lanes.One, a)
		return v, slope, d.Scale(-1, d.Mul(slope, slope))
	}
	slope = d.Call(func(dst, a, c, v, _ []float64) {
		for i := range dst {
			dst[i] = unarySlope(op, a[i], c[i], v[i])
		}
	}, a, c, v)
	return v, slope, d.Call(func(dst, a, c, v, slope []float64) {
		for i := range dst {
			dst[i] = unaryCurvature(op, a[i], c[i], v[i], slope[i])
		}
	}, a, c, v, slope)
}

func (d *differentiator) binary(s *symbol, op Op, a, b lanes.Value) {
	switch op {
	case Mul:
		s.value, s.slopes[0], s.slopes[1], s.curvature[1] = d.Mul(a, b), b, a, lanes.One
		return
	case Div:
		s.value = d.Div(a, d.Guard(b, b))
		da := d.Div(lanes.One, b)
		minus := d.Scale(-1, da)
		db := d.Mul(s.value, minus)
		s.slopes[0], s.slopes[1], s.curvature[1], s.curvature[2] = da, db, d.Mul(da, minus), d.Scale(2, d.Mul(db, minus))
		return
	}
	s.value = d.Call(func(dst, a, b, _, _ []float64) {
		for i := range dst {
			dst[i] = binary(op, a[i], b[i])
		}
	}, d.Guard(a, a), d.Guard(b, b))
	derivative := func(which int) lanes.Value {
		return d.Call(func(dst, a, b, v, _ []float64) {
			for i := range dst {
				var all [5]float64
				if all[0], all[1] = binarySlopes(op, a[i], b[i], v[i]); which > 1 {
					all[2], all[3], all[4] = binaryCurvatures(op, a[i], b[i], v[i], all[0], all[1])
				}
				dst[i] = all[which]
			}
		}, a, b, s.value)
	}
	s.slopes[0], s.slopes[1] = derivative(0), derivative(1)
	s.curvature = [3]lanes.Value{derivative(2), derivative(3), derivative(4)}
}

// piecewise is for an operation that is piecewise affine or piecewise constant. A slope of zero
// does not hide an operand that is undefined, so the tape evaluates a point that has one.
func (d *differentiator) piecewise(s *symbol, op Op) {
	count := len(s.operands)
	args := make([]lanes.Value, count)
	for i, operand := range s.operands {
		args[i] = d.Guard(d.items[operand].value, d.items[operand].value)
	}
	var none Tape // only a table would need one
	s.value = d.Call(func(dst, a, b, c, e []float64) {
		for i := range dst {
			all := [...]float64{a[i], b[i], c[i], e[i]}
			dst[i] = none.apply(op, 0, all[:count])
		}
	}, args...)
	if op.flat() {
		s.operands = nil
	}
	for k := range s.operands {
		s.slopes[k] = d.Call(func(dst, a, b, c, e []float64) {
			for i := range dst {
				all, slopes, v := [...]float64{a[i], b[i], c[i], e[i]}, [lanes.MostArgs]float64{}, 0.0
				if op == Rem {
					v = math.Mod(a[i], b[i])
				}
				none.kinkSlopes(slopes[:count], op, 0, all[:count], v)
				dst[i] = slopes[k]
			}
		}, args...)
	}
}

// reverse passes the adjoints from the outputs to the variables. It gives up if the code grows too long.
func (d *differentiator) reverse() bool {
	for k := len(d.items) - 1; k >= 0 && d.Size() <= mostSymbols; k-- {
		s := &d.items[k]
		if s.adjoint == lanes.Zero { // it serves only a condition
			continue
		}
		var weighted [3]lanes.Value
		for i, curvature := range s.curvature {
			if curvature != lanes.Zero {
				weighted[i] = d.Mul(s.adjoint, curvature)
			}
		}
		for i, place := range s.operands {
			operand := &d.items[place]
			if operand.gradient.mask == 0 {
				continue
			}
			// Only the lower triangle is wanted, so no entry past the operand's last variable.
			keep := uint64(1)<<bits.Len64(operand.gradient.mask) - 1
			operand.adjoint = d.MulAdd(s.adjoint, s.slopes[i], operand.adjoint)
			operand.adjointGradient = d.addScaled(operand.adjointGradient, s.slopes[i], s.adjointGradient, keep)
			for j := 0; j < len(s.operands) && i+j < len(weighted); j++ {
				if s.curvature[i+j] != lanes.Zero {
					operand.adjointGradient = d.addScaled(operand.adjointGradient, weighted[i+j], d.items[s.operands[j]].gradient, keep)
				}
			}
		}
	}
	return d.Size() <= mostSymbols
}

// compile differentiates a shape. It returns nil if the code would be too long.
func compile(sh *shape) *batch {
	d := &differentiator{Graph: lanes.NewGraph(), items: make([]symbol, 0, sh.items), sinCos: map[lanes.Value][2]lanes.Value{}}
	b := &batch{count: sh.count, leaves: sh.leaves, quadratic: true}
	next := 0
	constant := func() lanes.Value {
		if next++; sh.count == 1 || sh.columns[next-1] == nil {
			return d.Literal(sh.constants[next-1])
		}
		v, register := d.Input()
		b.columns = append(b.columns, column{register, sh.columns[next-1]})
		return v
	}
	var varItems, varLeaves []int // by variable
	code := sh.code
	for range sh.items {
		op, operands := Op(code[0]), code[2:][:code[1]]
		if code = code[2+len(operands):]; op != opElement && op != opParam {
			d.operation(op, operands, constant)
			continue
		}
		v, register := d.Input()
		if op == opParam {
			d.items = append(d.items, symbol{value: v, degree: 1})
		} else {
			d.variable(v, len(varItems))
			varItems, varLeaves = append(varItems, len(d.items)-1), append(varLeaves, len(b.leafRegisters))
		}
		b.leafRegisters = append(b.leafRegisters, register)
	}

	var values, first, second []lanes.Value
	for _, place := range code[:sh.outputs] {
		s := &d.items[place]
		weight, register := d.Input()
		s.adjoint, values = d.Add(weight, s.adjoint), append(values, s.value)
		o := output{weight: register}
		b.quadratic = b.quadratic && s.degree <= 2
		for rest := s.gradient.mask; rest != 0; rest &= rest - 1 {
			o.leaves, first = append(o.leaves, varLeaves[bits.TrailingZeros64(rest)]), append(first, d.entry(s.gradient, rest&-rest))
		}
		b.outputs = append(b.outputs, o)
	}
	if !d.reverse() {
		return nil
	}
	for i, place := range varItems {
		row := d.items[place].adjointGradient
		for rest := row.mask; rest != 0; rest &= rest - 1 {
			b.pairs, second = append(b.pairs, [2]int{varLeaves[i], varLeaves[bits.TrailingZeros64(rest)]}), append(second, d.entry(row, rest&-rest))
		}
	}
	b.program = d.Compile(sh.count, values, first, second)
	return b
}
