package expr

import (
	"bytes"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/memory"
)

// A shape is the formula of an element, without its variables and constants.
//
// Its code has an item for each value: the operation, the number of operands,
// and their places among the items. A variable is opElement with no operands,
// and a parameter opParam. The places of the outputs follow the last item.
type shape struct {
	code           []uint16
	items, outputs int
	// count is the number of elements with the shape.
	count int
	// leaves are the slots of each element's variables and parameters, and nodes those of its outputs.
	leaves, nodes []int32
	// constants are those of the first element, in the order of the code: a sum's
	// coefficients and then its constant, and the constant of any other operation
	// that has one. columns holds those of every element, or nil where all are the same.
	constants []float64
	columns   [][]float64
}

func (op Op) hasConstant() bool {
	return op == opLinear || op == opDivConst || op == opPowConst || op == opConstPow || op == opConst
}

const (
	// mostItems bounds a shape, and so the depth of the recursion that describes it.
	mostItems = 1 << 14
	// mostShapeVars is the exact bound behind mostElementVars. It must not pass the bits of a mask.
	mostShapeVars = 40
	// mostOutputs is more than the states of one stage of any model that has so few variables to a stage.
	mostOutputs = 128
)

// sorter sorts elements by shape.
type sorter struct {
	*cutter
	shapes []*shape
	byCode map[string]*shape
	latest *shape
	filed  int // outputs

	// The element that is being described.
	code      []uint16
	constants []float64
	leaves    []int32
	items     []item
	varCount  int
	pending   []uint16 // the operands of the nodes that are open
	// place holds, by slot, base + the place of its item, if that is at least base.
	place []int32
	base  int32
	// twins holds items in the same way, by hash. It serves the large elements,
	// in which the builder will have missed some repeats, and not the same ones each time.
	twins    []int32
	useTwins bool
	// budget is how many more items may be described. Elements that overlap could otherwise take quadratic time.
	budget int
}

// item is where one starts in the code and in the constants.
type item struct{ code, constants int32 }

// sortByShape leaves out the elements that are too large.
func (c *cutter) sortByShape() []*shape {
	const overlap = 24 // times the tape: with more, a batch would be no faster than the tape
	s := &sorter{cutter: c, byCode: map[string]*shape{}, place: make([]int32, c.vars+c.size()), base: 1, budget: overlap * int(c.size())}
	var large [][]int32
	for outputs := range c.elements {
		if len(outputs) <= mostOutputs && s.describe(outputs) {
			s.file(outputs)
		} else if len(outputs) > 1 {
			large = append(large, slices.Clone(outputs))
		}
	}
	for _, outputs := range large {
		s.split(outputs)
	}
	return s.shapes
}

// split files the outputs of an element that is too large, as when each interval of
// a collocation shares its ends with its neighbours. Those with the same variables
// stay together, and each such group computes for itself what they all shared.
func (s *sorter) split(outputs []int32) {
	var groups [][]int32
	byLeaves := map[uint64]int{}
	for i, k := range outputs {
		if !s.describe(outputs[i : i+1]) {
			continue
		}
		hash := uint64(0)
		for _, slot := range s.leaves {
			mixed := uint64(slot+1) * goldenMix
			hash += (mixed ^ mixed>>32) * goldenMix
		}
		g, known := byLeaves[hash]
		if !known {
			g, byLeaves[hash], groups = len(groups), len(groups), append(groups, nil)
		}
		groups[g] = append(groups[g], k)
	}
	for _, group := range groups {
		size := len(group)
		if size > mostOutputs { // the residuals of a fit
			size = 1
		}
		for part := range slices.Chunk(group, size) {
			if s.describe(part) {
				s.file(part)
			}
		}
	}
}

// describe sets the code, constants and leaves of an element, and says whether it is small enough.
func (s *sorter) describe(outputs []int32) bool {
	if s.budget -= len(s.items); s.budget < 0 {
		return false
	}
	if s.base += int32(len(s.items)); s.base > math.MaxInt32-2*mostItems {
		clear(s.place)
		clear(s.twins)
		s.base = 1
	}
	s.code, s.constants, s.leaves, s.items, s.pending = s.code[:0], s.constants[:0], s.leaves[:0], s.items[:0], s.pending[:0]
	s.varCount, s.useTwins = 0, s.tree[outputs[len(outputs)-1]] > cheapTree
	if s.useTwins && s.twins == nil {
		s.twins = make([]int32, 1<<twinBits(s.size()))
	}
	for _, k := range outputs {
		if !s.visit(s.vars+k, 0) {
			return false
		}
	}
	s.code = append(append(s.code, s.pending...), uint16(len(outputs)))
	return true
}

// twinBits sizes a table that one element can fill at most half.
func twinBits(nodes int32) (n int) {
	for 1<<n < 2*min(nodes, 2*mostItems) {
		n++
	}
	return n
}

// visit appends the place of a slot's item to pending.
func (s *sorter) visit(slot int32, depth int) bool {
	if at := s.place[slot] - s.base; at >= 0 {
		s.pending = append(s.pending, uint16(at))
		return true
	}
	if len(s.items)+depth >= mostItems {
		s.budget -= depth
		return false
	}
	at := int32(len(s.items))
	if slot < s.vars+s.params {
		op := opParam
		if slot < s.vars {
			op, s.varCount = opElement, s.varCount+1
		}
		s.items = append(s.items, item{int32(len(s.code)), int32(len(s.constants))})
		s.code, s.leaves = append(s.code, uint16(op), 0), append(s.leaves, slot)
	} else {
		operands := s.operands(slot - s.vars)
		for _, operand := range operands {
			if !s.visit(operand, depth+1) {
				return false
			}
		}
		at = s.addItem(&s.nodes[slot-s.vars], len(operands))
	}
	s.place[slot], s.pending = s.base+at, append(s.pending, uint16(at))
	return s.varCount <= mostShapeVars
}

// addItem describes a node whose operands are pending, and returns its place.
func (s *sorter) addItem(n *node, count int) int32 {
	start, open := item{int32(len(s.code)), int32(len(s.constants))}, len(s.pending)-count
	operands := s.pending[open:]
	if n.op == Mul && operands[0] > operands[1] {
		operands[0], operands[1] = operands[1], operands[0]
	}
	s.code = append(s.code, uint16(n.op), uint16(count))
	for i, operand := range operands {
		if s.code = append(s.code, operand); n.op == opLinear {
			s.constants = append(s.constants, s.coef[int(n.first)+i])
		}
	}
	if n.op.hasConstant() {
		s.constants = append(s.constants, n.c)
	}
	s.pending = s.pending[:open]
	if s.useTwins {
		if twin := s.twin(start); twin >= 0 {
			s.code, s.constants = s.code[:start.code], s.constants[:start.constants]
			return twin
		}
	}
	s.items = append(s.items, start)
	return int32(len(s.items) - 1)
}

// twin returns an earlier item that is the same as the one being added, or else notes this one and returns -1.
func (s *sorter) twin(start item) int32 {
	code, constants := s.code[start.code:], s.constants[start.constants:]
	hash := uint64(0)
	for _, word := range code {
		hash = (hash + uint64(word)) * goldenMix
	}
	for _, c := range constants {
		hash = (hash ^ hash>>32 ^ math.Float64bits(c)) * goldenMix
	}
	for i := int((hash ^ hash>>32) * goldenMix >> 40); ; i++ {
		entry := &s.twins[i&(len(s.twins)-1)]
		if *entry < s.base {
			*entry = s.base + int32(len(s.items))
			return -1
		}
		other := s.items[*entry-s.base]
		if slices.Equal(s.code[other.code:][:len(code)], code) && slices.Equal(s.constants[other.constants:][:len(constants)], constants) {
			return *entry - s.base
		}
	}
}

// file adds the element just described to its shape.
func (s *sorter) file(outputs []int32) {
	sh := s.latest
	if key := rawBytes(s.code); sh == nil || !bytes.Equal(rawBytes(sh.code), key) {
		if sh = s.byCode[string(key)]; sh == nil {
			sh = &shape{code: slices.Clone(s.code), items: len(s.items), outputs: len(outputs), constants: slices.Clone(s.constants)}
			s.byCode[string(key)], s.shapes = sh, append(s.shapes, sh)
		}
		s.latest = sh
	}
	if sh.count == 1 {
		sh.columns = make([][]float64, len(sh.constants))
	}
	if len(sh.nodes) == cap(sh.nodes) {
		// Copying touches fresh memory and spare room does not, so the steps are long.
		const step = 8
		sh.reserve(min(step*max(sh.count, 1), sh.count+len(s.outputs)-s.filed), len(s.leaves))
	}
	for i, column := range sh.columns {
		if c := s.constants[i]; column != nil {
			sh.columns[i] = append(column, c)
		} else if c != sh.constants[i] {
			column = make([]float64, sh.count, cap(sh.nodes)/sh.outputs)
			for k := range column {
				column[k] = sh.constants[i]
			}
			sh.columns[i] = append(column, c)
		}
	}
	sh.count, s.filed = sh.count+1, s.filed+len(outputs)
	sh.leaves, sh.nodes = append(sh.leaves, s.leaves...), append(sh.nodes, outputs...)
}

// reserve makes room for count elements in all.
func (sh *shape) reserve(count, leaves int) {
	memory.Require(memory.Model, bytesOf[int32](count*(leaves+sh.outputs)))
	sh.leaves = append(make([]int32, 0, count*leaves), sh.leaves...)
	sh.nodes = append(make([]int32, 0, count*sh.outputs), sh.nodes...)
	for i, column := range sh.columns {
		if column != nil {
			sh.columns[i] = append(make([]float64, 0, count), column...)
		}
	}
}
