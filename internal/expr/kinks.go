package expr

import "math"

// A kink is a node at which the gradient can jump: abs, min, max, less, a
// piecewise-linear term, or a comparison, through which an if or a count changes its formula.

func (op Op) ordering() bool { return op == LT || op == LE || op == GE || op == GT }

func (op Op) kinked() bool {
	return op == Abs || op == opPiecewise || op == Less || op == Min || op == Max || op.ordering()
}

// Kinks is the number of the functions' kinks. They count from 0.
func (s *System) Kinks() int { return len(s.source.Tape.kinks) }

// plain returns an evaluator of the tape as it was built.
func (e *Evaluator) plain() *Evaluator {
	if !e.contracted() {
		return e
	}
	if e.original == nil {
		e.original = uncontracted(e.source).NewEvaluator(e.functions, e.name)
	}
	e.original.params = e.params
	return e.original
}

// Pieces fills pieces with the number of the smooth piece on which x lies at each kink. A comparison has its truth.
func (e *Evaluator) Pieces(pieces []int32, x []float64) {
	e = e.plain()
	e.moveTo(x)
	for i, k := range e.tape.kinks {
		n, args := &e.tape.nodes[k], e.operandValues(k)
		switch n.op {
		case Abs:
			pieces[i] = int32(truth(args[0] >= 0))
		case Less:
			pieces[i] = int32(truth(args[0] >= args[1]))
		case Min, Max:
			pieces[i] = int32(deciding(n.op, args))
		case opPiecewise:
			pieces[i] = 0
			for table := e.tape.pieces[int(n.c)]; len(table) > 1 && args[0] > table[1]; table = table[2:] {
				pieces[i]++
			}
		default:
			pieces[i] = int32(logical(n.op, args))
		}
	}
}

// Survey describes the kinks at one point.
type Survey struct {
	source Functions
	// By slot. A size is the change that follows, to first order, from a change in each
	// variable by its own size or by 1, with no cancelling.
	value, size, adjoint []float64
	// Lagrangian is the size of that.
	Lagrangian float64
}

// Survey looks at x, with the Lagrangian w·f + Σ y[i]·cᵢ.
func (e *Evaluator) Survey(x []float64, w float64, y []float64) *Survey {
	e = e.plain()
	t := e.tape
	e.moveTo(x)
	e.havePartials = e.computePartials()
	s := &Survey{source: e.source, value: append([]float64(nil), e.value...), size: make([]float64, len(e.value)), adjoint: make([]float64, len(e.value))}
	for j, v := range x {
		s.size[j] = max(1, math.Abs(v))
	}
	for k := range t.size() {
		for i, operand := range t.operands(k) {
			if d := e.partial[int(t.nodes[k].first)+i]; finite(d) && t.nodes[k].moves {
				s.size[t.vars+k] += math.Abs(d) * s.size[operand]
			}
		}
	}
	for row := ObjectiveRow; row < len(y); row++ {
		if row != ObjectiveRow {
			w = y[row]
		}
		if root := e.function(row).Root; root != None {
			s.adjoint[t.vars+root] = w
		}
		s.Lagrangian += math.Abs(w) * s.Size(row)
	}
	for k := t.size() - 1; k >= 0; k-- {
		for i, operand := range t.operands(k) {
			if d := e.partial[int(t.nodes[k].first)+i]; finite(d) && t.nodes[k].moves {
				s.adjoint[operand] += s.adjoint[t.vars+k] * d
			}
		}
	}
	return s
}

// Size is that of a row or the objective.
func (s *Survey) Size(row int) (size float64) {
	f, terms := s.source.Objective, s.source.Terms
	if row != ObjectiveRow {
		f = s.source.Rows[row]
	}
	if f.Root != None {
		size = s.size[s.source.Tape.vars+f.Root]
	}
	for p := f.Lo; p < f.Hi; p++ {
		size += math.Abs(terms.Coefs[p]) * s.size[terms.Vars[p]]
	}
	return size
}

// nearest describes the switch of a kink that is nearest: how far its operands are from it,
// their size, and the jump in the slope there, which is positive if the kink is convex.
func (s *Survey) nearest(kink int) (gap, size, jump float64) {
	t := s.source.Tape
	k := t.kinks[kink]
	n, operands := &t.nodes[k], t.operands(k)
	a := operands[0]
	switch n.op {
	case Abs:
		return math.Abs(s.value[a]), s.size[a], 2
	case opPiecewise:
		gap = math.Inf(1)
		for table := t.pieces[int(n.c)]; len(table) > 1; table = table[2:] {
			if d := math.Abs(s.value[a] - table[1]); d < gap {
				gap, jump = d, table[2]-table[0]
			}
		}
		return gap, s.size[a], jump
	case Min, Max:
		best := 0
		for s.value[operands[best]] != s.value[t.vars+k] && best < len(operands)-1 {
			best++
		}
		gap = math.Inf(1)
		for i, b := range operands {
			d, both := math.Abs(s.value[b]-s.value[t.vars+k]), s.size[b]+s.size[operands[best]]
			if i != best && both > 0 && (size == 0 || d/both < gap/size) {
				gap, size = d, both
			}
		}
		return gap, size, 2*truth(n.op == Max) - 1
	}
	b := operands[1]
	return math.Abs(s.value[a] - s.value[b]), s.size[a] + s.size[b], 1
}

// Near says whether the point is within a share of the variables' sizes of a kink.
func (s *Survey) Near(kink int, share float64) bool {
	gap, size, _ := s.nearest(kink)
	return size > 0 && gap <= share*size
}

// IsComparison says whether a kink is one.
func (s *Survey) IsComparison(kink int) bool {
	t := s.source.Tape
	return t.nodes[t.kinks[kink]].op.ordering()
}

// Bend is -1 if the Lagrangian bends down at a kink that is not a comparison, by more than a share of its size, 1 if it bends
// up, and otherwise 0. If it bends up, it lies above each of its pieces there, and a minimum of one piece is a minimum.
func (s *Survey) Bend(kink int, share float64) int {
	t := s.source.Tape
	_, size, jump := s.nearest(kink)
	bend := s.adjoint[t.vars+t.kinks[kink]] * jump * size
	return int(truth(bend > share*s.Lagrangian) - truth(bend < -share*s.Lagrangian))
}
