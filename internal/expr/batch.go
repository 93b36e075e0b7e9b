package expr

import (
	"slices"

	"github.com/sqppen/sqppen/internal/expr/lanes"
	"github.com/sqppen/sqppen/internal/linalg/kernel"
	"github.com/sqppen/sqppen/internal/linalg/parallel"
)

// batch is the elements of one shape, and the program that evaluates them a block at a time.
// The program has a stage for each order of derivative.
type batch struct {
	count   int
	program *lanes.Program

	leaves        []int32 // element by element
	leafRegisters []lanes.Register
	columns       []column
	outputs       []output
	// pairs are the leaves of each second derivative.
	pairs [][2]int
	// quadratic says that those never change.
	quadratic bool

	// kept is where its part of Evaluator.kept starts, and entry where its second derivatives do among those of all batches.
	kept, entry int
}

// column is a constant that differs between the elements.
type column struct {
	register lanes.Register
	values   []float64
}

// output is one output of every element of a batch. On the tape those are consecutive nodes.
type output struct {
	slot, edge int32 // of the first element
	leaves     []int // the variables that it depends on, which are its operands
	weight     lanes.Register
}

func (b *batch) blocks() int { return (b.count + b.program.Width - 1) / b.program.Width }

// block returns the first element of a block, and their number.
func (b *batch) block(k int) (first, count int) {
	first = k * b.program.Width
	return first, min(b.program.Width, b.count-first)
}

// worker is what one thread needs to run batches.
type worker struct {
	registers []float64
	finite    bool
}

const (
	// edgesPerThread take about a tenth of a millisecond, several times what waking a thread costs.
	edgesPerThread = 1 << 15
	mostThreads    = 8 // more would wait for the serial passes
)

// SetThreads lets the evaluator share its batches among up to the given number of
// goroutines. Each number is computed by the same operations, so the bits do not change.
// It must come before [Evaluator.NewHessian].
func (e *Evaluator) SetThreads(threads int) {
	t := e.tape
	e.setWorkers(max(1, min(threads, mostThreads, int(t.nodes[t.computed].first)/edgesPerThread)))
}

func (e *Evaluator) setWorkers(workers int) {
	e.workers = make([]worker, workers)
	size := 0
	for _, b := range e.batches {
		size = max(size, b.program.Registers*b.program.Width)
	}
	for k := range e.workers {
		e.workers[k].registers = aligned(size)
	}
}

// runBatches runs one stage on every element of some batches, and says whether its results are all finite.
// For second derivatives, it adds them to h's entries in values.
func (e *Evaluator) runBatches(batches []*batch, order int, h *Hessian, values []float64) bool {
	if len(batches) == 0 {
		return true
	} else if len(e.workers) == 1 {
		e.runShare(0, batches, order, h, values)
	} else {
		parallel.Each(len(e.workers), func(k int) { e.runShare(k, batches, order, h, values) })
	}
	for _, w := range e.workers {
		if !w.finite {
			return false
		}
	}
	return true
}

// runShare is worker k's part of runBatches.
func (e *Evaluator) runShare(k int, batches []*batch, order int, h *Hessian, values []float64) {
	registers, defined := e.workers[k].registers, true
	for _, b := range batches {
		stage, blocks := &b.program.Stages[order], b.blocks()
		stage.Prepare(registers)
		for block := blocks * k / len(e.workers); block < blocks*(k+1)/len(e.workers); block++ {
			first, count := b.block(block)
			b.load(stage, registers, e.value, first, count)
			if order == secondOrder {
				for _, o := range b.outputs {
					copy(stage.Lanes(registers, o.weight)[:count], e.adjoint[int(o.slot)+first:])
				}
			}
			stage.Run(e.set, registers, e.kept[b.kept+first*b.program.Kept:], count)
			switch order {
			case valueOnly:
				defined = b.storeValues(stage, registers, e.value, first, count) && defined
			case firstOrder:
				defined = b.storePartials(stage, registers, e.partial, first, count) && defined
			default:
				h.addElements(values, b, registers, first, count)
			}
		}
	}
	e.workers[k].finite = defined
}

// load fills the registers of the leaves and the constants.
func (b *batch) load(stage *lanes.Stage, registers, value []float64, first, count int) {
	stride := len(b.leafRegisters)
	for i, r := range b.leafRegisters {
		if stage.Reads[r] {
			dst, slots := stage.Lanes(registers, r)[:count], b.leaves[first*stride+i:]
			at := 0
			for lane := range dst {
				dst[lane] = value[slots[at]]
				at += stride
			}
		}
	}
	for _, c := range b.columns {
		if stage.Reads[c.register] {
			copy(stage.Lanes(registers, c.register)[:count], c.values[first:])
		}
	}
}

// storeValues says whether they are all finite.
func (b *batch) storeValues(stage *lanes.Stage, registers, value []float64, first, count int) bool {
	defined := true
	for i, o := range b.outputs {
		dst := value[int(o.slot)+first:][:count]
		copy(dst, stage.Lanes(registers, stage.Outputs[i]))
		for lane := firstNonFinite(dst); lane >= 0 && lane < count; lane++ {
			dst[lane], defined = dst[lane]+(dst[lane]-dst[lane]), false // NaN in place of an infinity
		}
	}
	return defined
}

// storePartials says whether they are all finite.
func (b *batch) storePartials(stage *lanes.Stage, registers, partial []float64, first, count int) bool {
	results, defined := stage.Outputs, true
	for _, o := range b.outputs {
		stride := len(o.leaves)
		edges := partial[int(o.edge)+first*stride:][:count*stride]
		for i, r := range results[:stride] {
			src := stage.Lanes(registers, r)[:count]
			if stride == 1 {
				copy(edges, src)
				continue
			}
			for _, d := range src {
				edges[i] = d
				i += stride
			}
		}
		results, defined = results[stride:], defined && firstNonFinite(edges) < 0
	}
	return defined
}

// listEntries lists the variables of the second derivatives: by block, then by derivative, then by element.
func (b *batch) listEntries(l *entryList) {
	stride := len(b.leafRegisters)
	for leaves := range slices.Chunk(b.leaves, stride*b.program.Width) {
		for _, pair := range b.pairs {
			for at := 0; at < len(leaves); at += stride {
				l.add(leaves[at+pair[0]], leaves[at+pair[1]])
			}
		}
	}
}

// addElements adds the second derivatives of a block to values. Threads would
// collide there, so they leave them in h.staged. An element with no weight adds nothing, even if it is undefined.
func (h *Hessian) addElements(values []float64, b *batch, registers []float64, first, count int) {
	stage := &b.program.Stages[secondOrder]
	for lane, weight := range stage.Lanes(registers, b.outputs[0].weight)[:count] {
		if weight == 0 && !slices.ContainsFunc(b.outputs, func(o output) bool { return stage.Lanes(registers, o.weight)[lane] != 0 }) {
			for _, r := range stage.Outputs {
				stage.Lanes(registers, r)[lane] = 0
			}
		}
	}
	entry := b.entry + first*len(stage.Outputs)
	for _, r := range stage.Outputs {
		if src := stage.Lanes(registers, r)[:count]; h.staged != nil {
			copy(h.staged[entry:], src)
		} else {
			scatter(values, 1, h.places[entry:][:count], src)
		}
		entry += count
	}
}

// aligned returns n zeros that start a cache line. The allocator puts a block there if its size is a power of two, or large.
func aligned(n int) []float64 {
	const large = 1 << 12 // numbers
	if n == 0 {
		return nil
	}
	size := kernel.Lanes
	for size < min(n, large) {
		size *= 2
	}
	return make([]float64, max(size, n))[:n]
}
