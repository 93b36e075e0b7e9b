package expr

import (
	"math"
	"slices"
	"strconv"
)

// apply is the value of any operation but a sum. It may reorder args.
func (t *Tape) apply(op Op, c float64, args []float64) float64 {
	switch {
	case op == opDivConst:
		return args[0] / c
	case op.curvedUnary():
		return unary(op, args[0], c)
	case op.curvedBinary():
		return binary(op, args[0], args[1])
	case op == If || op == And || op == Or:
		v := args[deciding(op, args)]
		if op == If || v != v {
			return v
		}
		return truth(v != 0)
	case slices.ContainsFunc(args, math.IsNaN):
		return math.NaN()
	case op == opPiecewise:
		return piecewise(t.pieces[int(c)], args[0])
	case op == Min || op == Max:
		return args[deciding(op, args)]
	case op >= Not:
		return logical(op, args)
	}
	return stepwise(op, args[0], args[len(args)-1])
}

// deciding is the operand that gives If, And, Or, Min or Max its value. The
// other operands of the first three may be undefined. A tie goes to the first.
func deciding(op Op, args []float64) int {
	best := 0
	for i, a := range args {
		switch {
		case a != a, op == And && a == 0, op == Or && a != 0:
			return i
		case op == If:
			return 2 - int(truth(a != 0))
		case op == Min && a < args[best], op == Max && a > args[best]:
			best = i
		}
	}
	return best
}

func stepwise(op Op, a, b float64) float64 {
	switch op {
	case Abs:
		return math.Abs(a)
	case Rem:
		return math.Mod(a, b)
	case Less:
		return max(a-b, 0)
	case Floor:
		return math.Floor(a)
	case Ceil:
		return math.Ceil(a)
	case IntDiv:
		return math.Trunc(a / b)
	case Precision:
		if b < 1 {
			return a
		}
		return decimal(a, 'e', places(b)-1)
	case Round:
		return round(a, places(b))
	default:
		return truncate(a, places(b))
	}
}

func logical(op Op, args []float64) float64 {
	a, b := args[0], args[len(args)-1]
	switch op {
	case Not:
		return truth(a == 0)
	case LT:
		return truth(a < b)
	case LE:
		return truth(a <= b)
	case EQ:
		return truth(a == b)
	case GE:
		return truth(a >= b)
	case GT:
		return truth(a > b)
	case NE:
		return truth(a != b)
	case Iff:
		return truth((a != 0) == (b != 0))
	case Count:
		return float64(len(args)) - occurrences(args, 0)
	case NumberOf:
		return occurrences(args[1:], a)
	default:
		slices.Sort(args)
		return truth((len(slices.Compact(args)) == len(args)) == (op == AllDiff))
	}
}

// kinkSlopes fills d with the partial derivatives of a piecewise affine
// operation whose value is v. At a kink it takes the side that AMPL does.
func (t *Tape) kinkSlopes(d []float64, op Op, c float64, args []float64, v float64) {
	switch op {
	case Abs:
		d[0] = sign(args[0])
	case opPiecewise:
		d[0] = piecewiseSlope(t.pieces[int(c)], args[0])
	case Rem:
		d[0], d[1] = 1, 0
		if v != args[0] {
			d[1] = -math.Round((args[0] - v) / args[1])
		}
	case Less:
		d[0] = truth(args[0] >= args[1])
		d[1] = -d[0]
	default:
		clear(d)
		d[deciding(op, args)] = 1
	}
}

// piecewise integrates the table's slopes from 0 to a.
func piecewise(table []float64, a float64) float64 {
	sum, lo := 0.0, math.Inf(-1)
	for i := 0; i < len(table); i += 2 {
		hi := math.Inf(1)
		if i+1 < len(table) {
			hi = table[i+1]
		}
		sum += table[i] * (min(max(a, lo), hi) - min(max(0, lo), hi))
		lo = hi
	}
	return sum
}

// piecewiseSlope takes the left slope at a breakpoint, but the right one at 0.
func piecewiseSlope(table []float64, a float64) float64 {
	i := 0
	for i+1 < len(table) && (a > table[i+1] || a == 0 && table[i+1] == 0) {
		i += 2
	}
	return table[i]
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func occurrences(args []float64, v float64) float64 {
	n := 0.0
	for _, a := range args {
		n += truth(a == v)
	}
	return n
}

// places is a count of digits, held to the range in which it can matter.
func places(b float64) int { return int(min(max(b, -308), 340)) }

// decimal rounds a as printing it does: exactly, with ties to even.
func decimal(a float64, format byte, digits int) float64 {
	var buf [32]byte
	v, _ := strconv.ParseFloat(string(strconv.AppendFloat(buf[:0], a, format, digits, 64)), 64) // overflow gives ±Inf
	return v
}

func round(a float64, digits int) float64 {
	if digits > 0 {
		return decimal(a, 'f', digits)
	}
	unit := math.Pow10(-digits)
	return math.RoundToEven(a/unit) * unit
}

func truncate(a float64, digits int) float64 {
	v := round(a, digits)
	if math.Abs(v) > math.Abs(a) {
		v = round(v-sign(a)*math.Pow10(-digits), digits)
	}
	return v
}
