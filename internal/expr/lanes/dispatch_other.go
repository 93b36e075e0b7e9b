//go:build !amd64 || purego

package lanes

import "github.com/sqppen/sqppen/internal/linalg/kernel"

func mulAdds(_ kernel.Set, code []instruction, registers []float64, width int) {
	mulAddsPortable(code, registers, width)
}

func divide(_ kernel.Set, dst, a, b []float64) { dividePortable(dst, a, b) }

func root(_ kernel.Set, dst, a []float64) { rootPortable(dst, a) }
