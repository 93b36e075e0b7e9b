package lanes

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/linalg/kernel"
)

// run returns the outputs of every stage, for a program with one input.
func run(p *Program, set kernel.Set, input []float64) (outputs [][]float64) {
	registers, kept := make([]float64, p.Registers*p.Width), make([]float64, p.Kept*p.Width)
	for _, stage := range p.Stages {
		for i := range registers {
			registers[i] = math.NaN() // a stage may rely on nothing but kept
		}
		stage.Prepare(registers)
		copy(stage.Lanes(registers, 0), input)
		stage.Run(set, registers, kept, len(input))
		for _, r := range stage.Outputs {
			outputs = append(outputs, append([]float64(nil), stage.Lanes(registers, r)[:len(input)]...))
		}
	}
	return outputs
}

func TestEverySetGivesTheBitsOfScalarCode(t *testing.T) {
	for seed := range uint64(50) {
		rng := rand.New(rand.NewPCG(seed, 0))
		input := make([]float64, 1+rng.IntN(64))
		for i := range input {
			input[i] = rng.NormFloat64()
		}
		g := NewGraph()
		x, _ := g.Input()
		values, want := []Value{x}, [][]float64{input}
		for range 40 {
			i, j, k, kind := rng.IntN(len(values)), rng.IntN(len(values)), rng.IntN(len(values)), rng.IntN(4)
			a, b, c := values[i], values[j], values[k]
			positive := g.MulAdd(b, b, One)
			values = append(values, []Value{g.MulAdd(a, b, c), g.Div(a, positive), g.Sqrt(positive), g.Call(func(dst, a, _, _, _ []float64) {
				for l := range dst {
					dst[l] = math.Atan(a[l])
				}
			}, a)}[kind])
			lanes := make([]float64, len(input))
			for l := range lanes {
				a, b, c := want[i][l], want[j][l], want[k][l]
				lanes[l] = []float64{float64(a*b) + c, a / (float64(b*b) + 1), math.Sqrt(float64(b*b) + 1), math.Atan(a)}[kind]
			}
			want = append(want, lanes)
		}
		p := g.Compile(len(input), values[20:25], values[25:30], values[30:])
		for set := kernel.Portable; set <= kernel.Best(); set++ {
			require.Equal(t, want[20:], run(p, set, input), "seed %d, %v", seed, set)
		}
	}
}

func TestSinCos(t *testing.T) {
	g := NewGraph()
	x, _ := g.Input()
	sin, cos := g.SinCos(x)
	p, rng := g.Compile(64, []Value{sin, cos}), rand.New(rand.NewPCG(1, 2))
	for range 500 {
		input := make([]float64, 64)
		for i := range input {
			input[i] = (2*rng.Float64() - 1) * math.Pow(2, 51*rng.Float64()-30)
		}
		got := run(p, kernel.Best(), input)
		require.Equal(t, got, run(p, kernel.Portable, input))
		for i, a := range input {
			for k, want := range []float64{math.Sin(a), math.Cos(a)} {
				if math.Abs(got[k][i]-want) > 5e-16*math.Abs(want)+1e-30*math.Abs(a) {
					t.Fatalf("output %d at %v is %v, want %v", k, a, got[k][i], want)
				}
			}
		}
	}
	got := run(p, kernel.Best(), []float64{0, math.Pi, 0x1p21, math.Inf(-1), math.NaN()})
	require.Equal(t, []float64{0, 1, -1}, []float64{got[0][0], got[1][0], got[1][1]})
	require.InEpsilon(t, 1.2246467991473532e-16, got[0][1], 1e-15, "what math.Pi lacks of π")
	for i := 2; i < 5; i++ {
		require.True(t, math.IsNaN(got[0][i]) && math.IsNaN(got[1][i]), i)
	}
}
