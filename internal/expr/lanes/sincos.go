package lanes

import "math"

// π/2 in three parts. The first two have 32 bits, so their products with a whole number below 2²¹ are exact.
const (
	halfPi1 = 0x1.921fb544p0
	halfPi2 = 0x1.0b4611a6p-34
	halfPi3 = math.Pi/2 - halfPi1 - halfPi2
)

// SinCos is sin a and cos a, within two units in the last place. Both are NaN
// from |a| = 2²¹ on, where the reduction of the argument would lose digits.
func (g *Graph) SinCos(a Value) (sin, cos Value) {
	// a = kπ/2 + r, with |r| ≤ π/4.
	k := g.nearest(a, 2/math.Pi)
	r := a
	for _, part := range []float64{halfPi1, halfPi2, halfPi3} {
		r = g.MulAdd(k, g.Literal(-part), r)
	}
	r = g.Guard(r, g.Scale(0x1p1003, a))
	square := g.Mul(r, r)
	s := g.MulAdd(g.Mul(r, square), g.taylor(square, 3, 17), r)
	c := g.MulAdd(square, g.taylor(square, 2, 16), One)

	// The last bit of k exchanges the two, and the one before it changes their signs.
	half, odd := g.halve(k)
	_, opposite := g.halve(half)
	sign := g.MulAdd(opposite, g.Literal(-2), One)
	odd = g.Mul(odd, sign)
	even := g.MulAdd(odd, MinusOne, sign)
	sin = g.MulAdd(even, s, g.Mul(odd, c))
	cos = g.MulAdd(g.Mul(odd, s), MinusOne, g.Mul(even, c))
	g.nodes[sin].costly, g.nodes[cos].costly = true, true
	return sin, cos
}

// nearest is the whole number nearest to factor·a, which must be below 2⁵¹ in size.
func (g *Graph) nearest(a Value, factor float64) Value {
	const noFraction = 0x1.8p52 // the spacing of numbers near it is 1
	return g.Add(g.MulAdd(a, g.Literal(factor), g.Literal(noFraction)), g.Literal(-noFraction))
}

// halve divides a whole number by 2, with a remainder of 0 or 1.
func (g *Graph) halve(k Value) (half, remainder Value) {
	half = g.nearest(g.Add(k, g.Literal(-0.5)), 0.5)
	return half, g.MulAdd(half, g.Literal(-2), k)
}

// taylor is the terms of degree first to last of the series of sin r or cos r, over r to the power first.
func (g *Graph) taylor(square Value, first, last int) Value {
	coefficient := func(degree int) Value {
		c := 1.0
		for k := 2; k <= degree; k++ {
			c *= float64(k) // exact up to 22!
		}
		if degree/2%2 == 1 {
			c = -c
		}
		return g.Literal(1 / c)
	}
	sum := coefficient(last)
	for degree := last - 2; degree >= first; degree -= 2 {
		sum = g.MulAdd(sum, square, coefficient(degree))
	}
	return sum
}
