package nlfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
)

// header is what the reader needs of a file's first ten lines.
type header struct {
	Sizes
	options []int
	vbtol   float64
	// wantsResult asks for the result code and the suffixes in the .sol file.
	wantsResult bool

	// integers are the ranges of indices, from the first to before the second, of the integer variables.
	integers [4][2]int

	logicalRows                        int
	nonlinearRows, nonlinearObjectives int
	jacobianNonzeros, gradientNonzeros int
	functions, definedVars             int
}

// emptyModel has what a model takes from the header alone.
func (h *header) emptyModel() *Model {
	return &Model{
		Sizes: h.Sizes, options: h.options, vbtol: h.vbtol, wantsResult: h.wantsResult, integers: h.integers,
		noLower: -InfiniteBound, noUpper: InfiniteBound,
	}
}

const (
	maxOptions = 9
	// When the second option has this value, a real vbtol follows the options.
	hasVbtol = 3
)

var errNotNL = errors.New("not a .nl file, which begins with a line such as \"g3 1 1 0\"")

// readHeader leaves the scanner ready for the body, in text or in binary.
func readHeader(s *scanner) header {
	var h header
	format := h.readFirstLine(s)

	f := headerLine(s, 3) // variables, rows, objectives, ranges, equalities, logical rows
	h.Vars, h.Rows, h.Objectives, h.logicalRows = f[0], f[1], f[2], f[5]
	f = headerLine(s, 2) // nonlinear rows and objectives; segment r alone says which rows are complementarities
	h.nonlinearRows, h.nonlinearObjectives = f[0], f[1]
	headerLine(s, 2)              // network rows
	nonlinear := headerLine(s, 2) // variables that are so in rows, in objectives and in both
	f = headerLine(s, 2)          // network variables, imported functions, arithmetic, flags
	h.functions, h.wantsResult = f[1], f[3]&1 != 0
	arithmetic, arithmeticLine := f[2], s.place()-1
	f = headerLine(s, 2) // binary and other linear integers, then nonlinear ones in both, in rows and in objectives
	h.IntegerVars = sumOfCounts(f)
	last := func(count, end int) [2]int { return [2]int{max(end-count, 0), min(end, h.Vars)} } // integers end each block
	h.integers = [4][2]int{last(f[2], nonlinear[2]), last(f[3], nonlinear[0]), last(f[4], nonlinear[1]), last(f[0]+f[1], h.Vars)}
	if h.IntegerVars > h.Vars {
		s.failAt(s.place()-1, fmt.Errorf("the header declares %d integer variables among %d", h.IntegerVars, h.Vars))
	}
	f = headerLine(s, 2)
	h.jacobianNonzeros, h.gradientNonzeros = f[0], f[1]
	headerLine(s, 2) // longest names
	h.definedVars = sumOfCounts(headerLine(s, 3))

	if format == 'g' {
		return h
	}
	if arithmetic > 2 {
		s.failAt(arithmeticLine, fmt.Errorf("arithmetic of kind %d is not IEEE; write the file as text", arithmetic))
	}
	bigEndian := arithmetic == 2 || arithmetic == 0 && binary.NativeEndian.Uint16([]byte{0, 1}) == 1
	switch format {
	case 'b':
		s.switchToBinary(4, 4, bigEndian)
	case 'z':
		s.switchToBinary(4, 2, bigEndian)
	case 'h':
		s.switchToBinary(8, 2, bigEndian)
	}
	return h
}

// readFirstLine returns the format's letter, in lower case.
func (h *header) readFirstLine(s *scanner) byte {
	if !s.hasRecord() {
		s.fail(errors.New("the file is empty"))
	}
	format := s.letter() | 0x20
	if s.err != nil {
		return 0
	}
	if c := s.skipSpace(); strings.IndexByte("gbzh", format) < 0 || !endsField[c] && c-'0' > 9 {
		s.fail(errNotNL)
	}
	if s.hasField() {
		for range s.index(maxOptions+1, "option count") {
			h.options = append(h.options, int(s.integer()))
		}
	}
	if len(h.options) > 1 && h.options[1] == hasVbtol && s.hasField() {
		h.vbtol = s.real()
	}
	s.end()
	return format
}

// headerLine reads a line of counts, of which the first few are required.
func headerLine(s *scanner, required int) (f [6]int) {
	s.begin()
	for i := range f {
		// Words may follow the optional counts without a #.
		if c := s.skipSpace(); i >= required && c-'0' > 9 && c != '-' {
			break
		}
		f[i] = s.headerCount()
	}
	s.end()
	return f
}

func (s *scanner) headerCount() int {
	n := s.integer()
	switch {
	case n < 0:
		s.fail(fmt.Errorf("the count %d is negative", n))
	case n > maxCount:
		s.fail(fmt.Errorf("the count %d is above the limit of %d", n, maxCount))
	default:
		return int(n)
	}
	return 0
}

func sumOfCounts(f [6]int) (sum int) {
	for _, n := range f[:5] {
		sum = min(sum+n, maxCount)
	}
	return sum
}
