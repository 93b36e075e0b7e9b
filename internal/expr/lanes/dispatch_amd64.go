//go:build !purego

package lanes

import "github.com/sqppen/sqppen/internal/linalg/kernel"

func mulAdds(set kernel.Set, code []instruction, registers []float64, width int) {
	switch {
	case len(code) == 0:
	case set == kernel.AVX512:
		mulAddsAVX512(&code[0], len(code), &registers[0], width)
	case set == kernel.AVX2:
		mulAddsAVX2(&code[0], len(code), &registers[0], width)
	default:
		mulAddsPortable(code, registers, width)
	}
}

// divide and root are a small part of any program, so AVX2 serves both sets.
func divide(set kernel.Set, dst, a, b []float64) {
	if set == kernel.Portable {
		dividePortable(dst, a, b)
		return
	}
	divideAVX2(&dst[0], &a[0], &b[0], len(dst))
}

func root(set kernel.Set, dst, a []float64) {
	if set == kernel.Portable {
		rootPortable(dst, a)
		return
	}
	rootAVX2(&dst[0], &a[0], len(dst))
}

//go:noescape
func mulAddsAVX512(code *instruction, count int, registers *float64, width int)

//go:noescape
func mulAddsAVX2(code *instruction, count int, registers *float64, width int)

//go:noescape
func divideAVX2(dst, a, b *float64, width int)

//go:noescape
func rootAVX2(dst, a *float64, width int)
