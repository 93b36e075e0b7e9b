package nlfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"slices"
)

// scanner reads the fields of a text or binary file through a small buffer.
//
// The first error sticks, after which the input seems to have ended and every
// field is zero. So callers check err only where they loop or index.
type scanner struct {
	// window is what may be scanned. In text it ends with a line end, so that
	// no loop over a line has to look for the end of the buffer.
	window []byte
	pos    int
	filled int // the buffer, of which window is a prefix, holds this many bytes
	src    io.Reader
	srcErr error
	err    error

	line     int   // of pos, from 1
	passed   int64 // bytes dropped from the buffer
	estimate int   // of the bytes in all; may be 0

	surplus *surplus // if set, it is told of words after a record's last field

	binary, bigEndian   bool
	intSize, opcodeSize int
}

var errTruncated = errors.New("the file ends too soon")

func newScanner(r io.Reader) (*scanner, error) {
	src, estimate, err := decode(r)
	if err != nil {
		return nil, err
	}
	const bufferSize = 64 << 10 // fits the second-level cache
	size := bufferSize
	if estimate > 0 {
		size = min(size, estimate+16)
	}
	return &scanner{window: make([]byte, 0, size), src: src, line: 1, estimate: estimate}, nil
}

// room is a capacity for count items that the file has promised, which it is
// long enough to hold at the given number of bytes each.
func (s *scanner) room(count, bytesEach int) int { return min(count, s.estimate/bytesEach) }

// place is the line of a text file, or the offset in a binary one.
func (s *scanner) place() int64 {
	if s.binary {
		return s.passed + int64(s.pos)
	}
	return int64(s.line)
}

func (s *scanner) failAt(place int64, err error) {
	if s.err != nil {
		return
	}
	unit := "line"
	if s.binary {
		unit = "offset"
	}
	s.err = fmt.Errorf("%s %d: %w", unit, place, err)
	s.window, s.pos = []byte{'\n'}, 0
	if s.binary {
		s.window = nil
	}
}

func (s *scanner) fail(err error) { s.failAt(s.place(), err) }

// expected reports that the next text field is not what it should be.
func (s *scanner) expected(what string) {
	end := s.pos
	for !endsField[s.window[end]] && end < s.pos+40 {
		end++
	}
	if end == s.pos {
		s.fail(fmt.Errorf("expected %s before the end of the line", what))
	} else {
		s.fail(fmt.Errorf("expected %s, found %q", what, s.window[s.pos:end]))
	}
}

// more drops what has been scanned and reads on. It says whether anything came.
func (s *scanner) more() bool {
	if s.err != nil {
		return false
	}
	buf := s.window[:s.filled]
	buf = buf[:copy(buf, buf[s.pos:])]
	s.passed, s.pos = s.passed+int64(s.pos), 0
	if len(buf) == cap(buf) {
		buf = slices.Grow(buf, len(buf))
	}
	n := 0
	if s.srcErr == nil {
		n, s.srcErr = io.ReadAtLeast(s.src, buf[len(buf):cap(buf)], 1)
	}
	s.filled = len(buf) + n
	s.window = buf[:s.filled]
	if n == 0 && s.srcErr != io.EOF {
		s.fail(s.srcErr)
	}
	return n > 0
}

// moreLines makes the window hold at least one whole line, unless the text has ended.
func (s *scanner) moreLines() bool {
	for s.more() {
		// A final CR waits for the LF that may follow.
		last := bytes.LastIndexAny(bytes.TrimSuffix(s.window, []byte{'\r'}), "\r\n")
		if last >= 0 {
			s.window = s.window[:last+1]
			return true
		}
		if s.filled > maxLine {
			s.fail(fmt.Errorf("the line is longer than the limit of %d bytes", maxLine))
		}
	}
	if s.err != nil || s.filled == 0 {
		return false
	}
	if s.window[s.filled-1] != '\r' {
		s.window = append(s.window, '\n')
		s.filled++
	}
	return true
}

// switchToBinary takes effect at the start of a line.
func (s *scanner) switchToBinary(intSize, opcodeSize int, bigEndian bool) {
	if s.err == nil {
		s.binary, s.intSize, s.opcodeSize, s.bigEndian = true, intSize, opcodeSize, bigEndian
		s.window = s.window[:s.filled]
	}
}

var endsField = [256]bool{' ': true, '\t': true, '\r': true, '\n': true, '#': true}

func (s *scanner) skipSpace() byte {
	for {
		if c := s.window[s.pos]; c != ' ' && c != '\t' {
			return c
		}
		s.pos++
	}
}

// hasField says whether the text line has another field.
func (s *scanner) hasField() bool { return !endsField[s.skipSpace()] }

// startLine passes blank lines, and says whether there is anything after them.
func (s *scanner) startLine() bool {
	for s.err == nil && (s.pos < len(s.window) || s.moreLines()) {
		if c := s.skipSpace(); c != '\n' && c != '\r' {
			return true
		}
		s.finishLine()
	}
	return false
}

// hasRecord moves to the next record, which in text is a line that is neither
// blank nor a comment, and says whether there is one.
func (s *scanner) hasRecord() bool {
	if s.binary {
		return s.pos < len(s.window) || s.more()
	}
	for s.startLine() {
		if s.window[s.pos] != '#' {
			return true
		}
		s.finishLine()
	}
	return false
}

// begin moves to a record that must be there.
func (s *scanner) begin() {
	if s.pos >= len(s.window) || s.window[s.pos] <= '#' {
		s.beginSlowly()
	}
}

func (s *scanner) beginSlowly() {
	if !s.hasRecord() {
		s.fail(errTruncated)
	}
}

// letter begins a record and returns its first byte.
func (s *scanner) letter() byte {
	s.begin()
	if s.err != nil {
		return 0
	}
	s.pos++
	return s.window[s.pos-1]
}

// end passes the rest of a record.
func (s *scanner) end() {
	if s.binary || s.err != nil {
		return
	}
	if s.window[s.pos] == '\n' {
		s.pos++
		s.line++
	} else {
		s.endSlowly()
	}
}

func (s *scanner) endSlowly() {
	if s.surplus != nil && s.hasField() {
		s.surplus.add(s.line, s.window[s.pos:s.lineEnd()])
	}
	s.finishLine()
}

func (s *scanner) lineEnd() int {
	w, p := s.window, s.pos
	for w[p] != '\n' && w[p] != '\r' {
		p++
	}
	return p
}

func (s *scanner) finishLine() {
	w, p := s.window, s.lineEnd()
	if w[p] == '\r' && p+1 < len(w) && w[p+1] == '\n' {
		p++
	}
	s.pos = p + 1
	s.line++
}

// restOfLine returns the text up to the line's end, and ends the line.
func (s *scanner) restOfLine() string {
	text := string(s.window[s.pos:s.lineEnd()])
	s.end()
	return text
}

// take returns the next n bytes of a binary file, or nil. They are valid until the next read.
func (s *scanner) take(n int) []byte {
	for len(s.window)-s.pos < n {
		if !s.more() {
			s.fail(errTruncated)
			return nil
		}
	}
	s.pos += n
	return s.window[s.pos-n : s.pos]
}

// word reads a signed binary integer of 2, 4 or 8 bytes.
func (s *scanner) word(size int) int64 {
	var u uint64
	if len(s.window)-s.pos >= 8 {
		u = binary.LittleEndian.Uint64(s.window[s.pos:])
		s.pos += size
	} else {
		var padded [8]byte
		copy(padded[:], s.take(size))
		u = binary.LittleEndian.Uint64(padded[:])
	}
	spare := uint(64-8*size) & 63
	if s.bigEndian {
		return int64(bits.ReverseBytes64(u)) >> spare
	}
	return int64(u<<spare) >> spare
}

// sized reads an integer that takes size bytes in a binary file.
func (s *scanner) sized(size int) int64 {
	if s.binary {
		return s.word(size)
	}
	s.skipSpace()
	v, n := parseInt(s.window[s.pos:])
	if n == 0 || !endsField[s.window[s.pos+n]] {
		s.expected("an integer")
		return 0
	}
	s.pos += n
	return v
}

// plainLine reads a text record that is a letter, a whole number below limit and nothing else,
// as most are. It reads nothing of any other. [scanner.peek] must have shown the letter.
func (s *scanner) plainLine(limit int) (v int, ok bool) {
	v, end := plainNumber(s.window, s.pos+1)
	if end == s.pos+1 || s.window[end] != '\n' || v >= limit {
		return 0, false
	}
	s.pos, s.line = end+1, s.line+1
	return v, true
}

// peek returns the first byte of the next line of text, or 0 if that is not at hand.
func (s *scanner) peek() byte {
	if s.binary || s.pos >= len(s.window) {
		return 0
	}
	return s.window[s.pos]
}

// plainTerm reads a text record that is an index below limit, a space, a finite number and nothing else. It reads nothing of any other.
func (s *scanner) plainTerm(limit int) (index int, v float64, ok bool) {
	if s.peek() == 0 {
		return 0, 0, false
	}
	w := s.window
	index, p := plainNumber(w, s.pos)
	if p == s.pos || w[p] != ' ' || index >= limit {
		return 0, 0, false
	}
	n := 1
	if p++; w[p] != '0' || w[p+1] != '\n' { // a variable that occurs only in the expression has 0
		v, n = parseFloat(w[p:])
	}
	if n == 0 || w[p+n] != '\n' || notFinite(v) {
		return 0, 0, false
	}
	s.pos, s.line = p+n+1, s.line+1
	return index, v, true
}

func (s *scanner) integer() int64 { return s.sized(s.intSize) }

// index reads an integer in [0, n).
func (s *scanner) index(n int, what string) int {
	i := s.sized(s.intSize)
	if uint64(i) >= uint64(n) {
		s.outOfRange(i, n, what)
		return 0
	}
	return int(i)
}

func (s *scanner) outOfRange(i int64, n int, what string) {
	if n == 0 {
		s.fail(fmt.Errorf("%s %d is out of range: there are none", what, i))
	} else {
		s.fail(fmt.Errorf("%s %d is out of the range 0 to %d", what, i, n-1))
	}
}

// maxCount keeps the sum of two counts within 32 bits.
const maxCount = 1<<30 - 1

func (s *scanner) count() int { return s.index(maxCount+1, "count") }

// anyReal reads a number, which may be infinite or NaN.
func (s *scanner) anyReal() float64 {
	if s.binary {
		return math.Float64frombits(uint64(s.word(8)))
	}
	s.skipSpace()
	v, n := parseFloat(s.window[s.pos:])
	if n == 0 {
		s.expected("a number")
	}
	s.pos += n
	return v
}

// real reads a number, which may be infinite.
func (s *scanner) real() float64 {
	v := s.anyReal()
	if v != v {
		s.fail(errors.New("expected a number, found NaN"))
	}
	return v
}

// binaryString reads a length and that many bytes. The length takes 4 bytes even where integers take 8.
func (s *scanner) binaryString(what string) string {
	n := s.word(4)
	if uint64(n) >= maxLine {
		s.outOfRange(n, maxLine, what+" length")
		return ""
	}
	return string(s.take(int(n)))
}

// suffixValue returns the reader of the values of a suffix with these flags. It
// takes any number in text: Pyomo writes 1.0 in an integer suffix, and NaN is a
// fault only in a suffix that is used.
func (s *scanner) suffixValue(flags int) func() float64 {
	if s.binary && flags&suffixIsReal == 0 {
		return func() float64 { return float64(s.integer()) }
	}
	return s.anyReal
}

// name reads the name that ends a record, and ends the record.
func (s *scanner) name() string {
	if s.binary {
		return printable(s.binaryString("name"))
	}
	text := s.window[s.pos:s.lineEnd()]
	text, _, _ = bytes.Cut(text, []byte{'#'})
	name := printable(string(text))
	if name == "" {
		s.expected("a name")
	}
	s.pos = s.lineEnd()
	s.end()
	return name
}

// literal reads a string, which in text is length:bytes and may span lines.
func (s *scanner) literal() string {
	if s.binary {
		return s.binaryString("string")
	}
	length, n := parseInt(s.window[s.pos:])
	if n == 0 || s.window[s.pos+n] != ':' || length < 0 || length > maxLine {
		s.expected("a string's length and a colon")
		return ""
	}
	s.pos += n + 1
	var text []byte
	for s.err == nil {
		end := min(s.lineEnd(), s.pos+int(length)-len(text))
		text = append(text, s.window[s.pos:end]...)
		if s.pos = end; len(text) == int(length) {
			break
		}
		text = append(text, '\n')
		if s.finishLine(); s.pos == len(s.window) && !s.moreLines() {
			s.fail(errTruncated)
		}
	}
	return string(text)
}
