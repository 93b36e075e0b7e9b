package lanes

import "math"

// mulAddsPortable is unrolled by four. The conversions forbid fusing.
func mulAddsPortable(code []instruction, registers []float64, width int) {
	for _, in := range code {
		dst := registers[int(in.dst)*width:][:width]
		a, b, c := registers[int(in.a)*width:][:width], registers[int(in.b)*width:][:width], registers[int(in.c)*width:][:width]
		for i := 0; i < len(dst)-3; i += 4 {
			dst[i] = float64(a[i]*b[i]) + c[i]
			dst[i+1] = float64(a[i+1]*b[i+1]) + c[i+1]
			dst[i+2] = float64(a[i+2]*b[i+2]) + c[i+2]
			dst[i+3] = float64(a[i+3]*b[i+3]) + c[i+3]
		}
	}
}

func dividePortable(dst, a, b []float64) {
	for i := range dst {
		dst[i] = a[i] / b[i]
	}
}

func rootPortable(dst, a []float64) {
	for i := range dst {
		dst[i] = math.Sqrt(a[i])
	}
}
