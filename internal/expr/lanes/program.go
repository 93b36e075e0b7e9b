package lanes

import "github.com/sqppen/sqppen/internal/linalg/kernel"

// Register numbers a vector of [Program.Width] lanes.
type Register int32

// Program is compiled code, in stages that run in order on the same inputs. It does not change.
type Program struct {
	// Width is the number of lanes.
	Width int
	// Registers is the number of registers, and Kept that of the values that pass from one stage to later ones.
	Registers, Kept int
	Stages          []Stage
}

// Stage computes some of a program's outputs.
type Stage struct {
	// Outputs are where the results are after [Stage.Run].
	Outputs []Register
	// Reads says of each input's register whether it must be filled.
	Reads []bool

	width int
	// literals fill the registers that follow those of the inputs.
	literals      []float64
	loads, stores []keptValue
	code          []instruction
	steps         []step
}

type keptValue struct {
	register Register
	column   int32
}

// instruction is dst = a·b + c. The assembly knows its layout.
type instruction struct{ dst, a, b, c Register }

// step is an operation of another kind, which follows the first `after` instructions.
type step struct {
	after int
	kind  kind
	dst   Register
	args  [MostArgs]Register
	f     Func
}

// Compile makes a stage for each list of outputs, for use on count sets of inputs.
func (g *Graph) Compile(count int, outputs ...[]Value) *Program {
	p := &Program{Stages: make([]Stage, len(outputs))}
	c := compiler{
		Graph: g, stageOf: make([]uint8, len(g.nodes)), lastUse: make([]Value, len(g.nodes)),
		register: make([]Register, len(g.nodes)), column: map[Value]int32{},
	}
	for s, values := range outputs { // first, since a stage must know what later ones want of it
		c.markUses(s, values)
	}
	for s, values := range outputs {
		c.markUses(s, values)
		p.Registers = max(p.Registers, c.emit(&p.Stages[s], s, values))
	}
	p.Kept, p.Width = len(c.column), width(count, p.Registers)
	for s := range p.Stages {
		stage := &p.Stages[s]
		numbers := stage.literals
		stage.width, stage.literals = p.Width, make([]float64, len(numbers)*p.Width)
		for i := range stage.literals {
			stage.literals[i] = numbers[i/p.Width]
		}
	}
	return p
}

// width cuts count into equal blocks.
func width(count, registers int) int {
	const (
		most  = 64      // lanes: enough to hide the cost of reading an instruction
		cache = 1 << 16 // numbers: half of a second-level cache
	)
	limit := min(max(kernel.Floor(cache/max(registers, 1)), 2*kernel.Lanes), most)
	blocks := (count + limit - 1) / limit
	return kernel.Pad((count + blocks - 1) / blocks)
}

type compiler struct {
	*Graph
	stageOf  []uint8 // of a costly value: 1 + the first stage that computes it
	lastUse  []Value // in the present stage; 0 if there is none
	register []Register
	column   map[Value]int32 // of the values that are kept
}

// loaded says that stage s has v from an earlier one.
func (c *compiler) loaded(v Value, s int) bool { return c.stageOf[v] != 0 && int(c.stageOf[v]) <= s }

// markUses sets lastUse for stage s, and notes which values it wants kept.
func (c *compiler) markUses(s int, outputs []Value) {
	end := Value(len(c.nodes))
	clear(c.lastUse)
	for _, v := range outputs {
		c.lastUse[v] = end
	}
	for v := end - 1; v >= 0; v-- {
		n := &c.nodes[v]
		switch {
		case c.lastUse[v] == 0 || n.kind < mulAdd:
		case c.loaded(v, s):
			if _, known := c.column[v]; !known {
				c.column[v] = int32(len(c.column))
			}
		default:
			if n.costly {
				c.stageOf[v] = uint8(s + 1)
			}
			for _, a := range n.args {
				c.lastUse[a] = max(c.lastUse[a], v)
			}
		}
	}
}

// emit writes stage s, and returns the number of its registers. Those of inputs, literals and kept values are not used again.
func (c *compiler) emit(stage *Stage, s int, outputs []Value) int {
	end, next, live := Value(len(c.nodes)), Register(c.inputs), 0
	stage.Reads = make([]bool, c.inputs)
	for v := range end {
		if n := &c.nodes[v]; n.kind == literal && c.lastUse[v] != 0 {
			stage.literals, c.register[v], next = append(stage.literals, c.literals[n.index]), next, next+1
		}
	}
	for v := range end {
		switch n := &c.nodes[v]; {
		case c.lastUse[v] == 0:
			continue
		case n.kind == input:
			c.register[v], stage.Reads[n.index] = Register(n.index), true
		case n.kind == literal:
		case c.loaded(v, s):
			stage.loads = append(stage.loads, keptValue{next, c.column[v]})
			c.register[v], next = next, next+1
		default:
			live++
			continue
		}
		c.lastUse[v] = end
	}
	stage.code = make([]instruction, 0, live)
	var free []Register
	for v := range end {
		n := &c.nodes[v]
		if c.lastUse[v] == 0 || n.kind < mulAdd || c.loaded(v, s) {
			continue
		}
		dst := next
		if last := len(free) - 1; last >= 0 {
			dst, free = free[last], free[:last]
		} else {
			next++
		}
		c.register[v] = dst
		var args [MostArgs]Register
		for i, a := range n.args {
			if args[i] = c.register[a]; c.lastUse[a] == v {
				free, c.lastUse[a] = append(free, args[i]), end
			}
		}
		if n.kind == mulAdd {
			stage.code = append(stage.code, instruction{dst, args[0], args[1], args[2]})
		} else {
			stage.steps = append(stage.steps, step{after: len(stage.code), kind: n.kind, dst: dst, args: args})
			if n.kind == call {
				stage.steps[len(stage.steps)-1].f = c.funcs[n.index]
			}
		}
		if !n.costly {
			continue
		}
		if column, kept := c.column[v]; kept {
			stage.stores, c.lastUse[v] = append(stage.stores, keptValue{dst, column}), end
		}
	}
	for _, v := range outputs {
		stage.Outputs = append(stage.Outputs, c.register[v])
	}
	return int(next)
}

// Lanes returns a register within the memory of them all.
func (s *Stage) Lanes(registers []float64, r Register) []float64 {
	return registers[int(r)*s.width:][:s.width]
}

// Prepare fills the registers that stay the same from one [Stage.Run] to the next.
func (s *Stage) Prepare(registers []float64) { copy(registers[len(s.Reads)*s.width:], s.literals) }

// Run computes the outputs from the inputs in the first count lanes. registers has [Program.Registers]
// times [Program.Width] entries. kept has [Program.Kept] times as many, and belongs to these inputs.
func (s *Stage) Run(set kernel.Set, registers, kept []float64, count int) {
	for _, k := range s.loads {
		copy(s.Lanes(registers, k.register), kept[int(k.column)*s.width:])
	}
	done := 0
	for i := range s.steps {
		step := &s.steps[i]
		mulAdds(set, s.code[done:step.after], registers, s.width)
		done = step.after
		dst, a, b := s.Lanes(registers, step.dst), s.Lanes(registers, step.args[0]), s.Lanes(registers, step.args[1])
		switch step.kind {
		case quotient:
			divide(set, dst, a, b)
		case squareRoot:
			root(set, dst, a)
		default:
			step.f(dst[:count], a, b, s.Lanes(registers, step.args[2]), s.Lanes(registers, step.args[3]))
		}
	}
	mulAdds(set, s.code[done:], registers, s.width)
	for _, k := range s.stores {
		copy(kept[int(k.column)*s.width:], s.Lanes(registers, k.register))
	}
}
