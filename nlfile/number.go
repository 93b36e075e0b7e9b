package nlfile

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
	"strconv"
)

// parseInt reads a leading integer of up to 18 digits from text that has a
// line end, and returns its length, or 0 if there is none.
func parseInt(text []byte) (v int64, n int) {
	if text[0] == '-' || text[0] == '+' {
		n++
	}
	first := n
	for d := text[n] - '0'; d <= 9; d = text[n] - '0' {
		v = 10*v + int64(d)
		n++
	}
	if n == first || n-first > 18 {
		return 0, 0
	}
	if text[0] == '-' {
		v = -v
	}
	return v, n
}

// plainNumber reads up to nine digits from text[start] on, and returns where they end. The text has a line end.
func plainNumber(text []byte, start int) (v, end int) {
	for end = start; end < start+9; end++ {
		d := text[end] - '0'
		if d > 9 {
			break
		}
		v = 10*v + int(d)
	}
	return v, end
}

// parseFloat reads the first field of text that has a line end as the nearest
// float64, and returns its length, or 0 if it is not a number.
func parseFloat(text []byte) (v float64, n int) {
	if text[0] == '-' || text[0] == '+' {
		n++
	}
	// Below this, one more digit fits in 64 bits.
	const roomy = 1e18
	var mantissa uint64
	var exponent int64
	first := n
	for d := text[n] - '0'; d <= 9 && mantissa < roomy; d = text[n] - '0' {
		mantissa = 10*mantissa + uint64(d)
		n++
	}
	digits := n - first
	if text[n] == '.' {
		n++
		first = n
		for mantissa < roomy/1e8 && len(text)-n > 8 {
			eight, ok := eightDigits(binary.LittleEndian.Uint64(text[n:]))
			if !ok {
				break
			}
			mantissa, n = 1e8*mantissa+eight, n+8
		}
		for d := text[n] - '0'; d <= 9 && mantissa < roomy; d = text[n] - '0' {
			mantissa = 10*mantissa + uint64(d)
			n++
		}
		digits, exponent = digits+n-first, int64(first-n)
	}
	if text[n]|0x20 == 'e' {
		if e, length := parseInt(text[n+1:]); length > 0 {
			exponent, n = exponent+e, n+1+length
		}
	}
	if digits > 0 && endsField[text[n]] {
		if v, ok := scaleByTen(mantissa, exponent); ok {
			if text[0] == '-' {
				v = -v
			}
			return v, n
		}
	}
	return parseRareFloat(text)
}

// eightDigits converts eight bytes, the first lowest, if all are digits. It joins
// neighbours into numbers of two digits, then four, then eight.
func eightDigits(text uint64) (uint64, bool) {
	const each = 0x0101010101010101
	v := text ^ '0'*each
	if (v|(v+6*each))&(0xf0*each) != 0 { // a byte is above 9
		return 0, false
	}
	v = (10*v + v>>8) & 0x00ff00ff00ff00ff
	v = (100*v + v>>16) & 0x0000ffff0000ffff
	return (10000*v + v>>32) & 0xffffffff, true
}

// scaleByTen is mantissa·10^exponent correctly rounded, in the common cases.
func scaleByTen(mantissa uint64, exponent int64) (float64, bool) {
	switch exact := mantissa <= 1<<53; {
	case exponent == 0 || mantissa == 0:
		return float64(mantissa), true
	case exact && exponent > 0 && exponent <= 22: // both factors are exact
		return float64(mantissa) * math.Pow10(int(exponent)), true
	case exact && exponent < 0 && exponent >= -22:
		return float64(mantissa) / math.Pow10(int(-exponent)), true
	case exponent > 0 || -exponent >= int64(len(powersOfFive)):
		return 0, false
	}
	// 10^-k is 5^-k·2^-k. The quotient has 62 or 63 bits, and its lowest records
	// a remainder, so that converting it rounds as the exact quotient would.
	five := powersOfFive[-exponent]
	up, down := bits.LeadingZeros64(mantissa), bits.LeadingZeros64(five)
	mantissa <<= up
	quotient, remainder := bits.Div64(mantissa>>2, mantissa<<62, five<<down)
	if remainder != 0 {
		quotient |= 1
	}
	twos := int(exponent) + down - up - 62
	return float64(int64(quotient)) * math.Float64frombits(uint64(1023+twos)<<52), true
}

// powersOfFive are all those that fit in 64 bits.
var powersOfFive = func() (p [28]uint64) {
	p[0] = 1
	for i := 1; i < len(p); i++ {
		p[i] = 5 * p[i-1]
	}
	return p
}()

// parseRareFloat takes long mantissas, large exponents, infinities and NaN.
// As in C, a number too large to hold is infinite.
func parseRareFloat(text []byte) (v float64, n int) {
	for ; !endsField[text[n]]; n++ {
		if text[n] == '_' { // Go's digit separator
			return 0, 0
		}
	}
	v, err := strconv.ParseFloat(string(text[:n]), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, 0
	}
	return v, n
}
