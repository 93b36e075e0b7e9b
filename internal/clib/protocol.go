package clib

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"unsafe"
)

// This file is the other side of cmd/libsqppen/protocol.h, which explains each name.

const (
	protocol = 1
	maxText  = 1 << 20
	// Flag is the argument with which the library starts the command.
	Flag = "-libsqppen"
)

type vector int

const (
	objective vector = iota
	constraints
	gradient
	jacobian
	hessian
	jacobianPattern
	hessianPattern
	point
	weight
	lambda
	zLower
	zUpper
	progress
	xLower
	xUpper
	gLower
	gUpper
	linear
	objectiveScale
	xScale
	gScale
	vectors
)

// A set has a bit for each vector.
type set uint32

func setOf(members ...vector) (s set) {
	for _, v := range members {
		s |= 1 << v
	}
	return s
}

func (s set) has(v vector) bool { return s&(1<<v) != 0 }

type kind int32

const (
	check kind = iota
	solve
	reply
	greeting
	evaluate
	report
	printing
	finished
	failed
)

// The flags of a request to solve.
const (
	countsFromOne = 1
	wantsReports  = 2
)

type message struct {
	kind    kind
	value   int32
	carried set
	problem uint64
	text    string
}

const headerSize = 24

// A connection carries messages to and from the host. After its first failure it does nothing.
type connection struct {
	in     *bufio.Reader
	out    io.Writer
	buffer []byte
	err    error
}

func newConnection(socket io.ReadWriter) *connection {
	return &connection{in: bufio.NewReader(socket), out: socket, buffer: make([]byte, headerSize)}
}

// send cuts a text that is too long.
func (c *connection) send(m message) {
	if c.err != nil {
		return
	}
	order, text := binary.NativeEndian, m.text[:min(len(m.text), maxText)]
	b := c.buffer[:0]
	for _, field := range [...]uint32{uint32(m.kind), uint32(m.value), uint32(m.carried), uint32(len(text))} {
		b = order.AppendUint32(b, field)
	}
	c.buffer = append(order.AppendUint64(b, m.problem), text...)
	_, c.err = c.out.Write(c.buffer)
}

// receive returns the zero message after a failure.
func (c *connection) receive() message {
	b, order := c.buffer[:headerSize], binary.NativeEndian
	if c.err == nil {
		_, c.err = io.ReadFull(c.in, b)
	}
	length := order.Uint32(b[12:])
	if c.err == nil && length > maxText {
		c.err = fmt.Errorf("a message has %d bytes of text", length)
	}
	if c.err != nil {
		return message{}
	}
	text := make([]byte, length)
	_, c.err = io.ReadFull(c.in, text)
	return message{kind(order.Uint32(b)), int32(order.Uint32(b[4:])), set(order.Uint32(b[8:])), order.Uint64(b[16:]), string(text)}
}

// Write sends part of the log, for the host to print.
func (c *connection) Write(text []byte) (int, error) {
	for at := 0; at < len(text); at += maxText {
		c.send(message{kind: printing, text: string(text[at:min(len(text), at+maxText)])})
	}
	return len(text), c.err
}

// shared holds the vectors in the memory that the host shares.
type shared [vectors][]float64

// locate finds the vectors by the offsets at the start of the memory.
func locate(block []byte) (*shared, error) {
	const word = 8
	errLayout := errors.New("the shared memory is not laid out as this command expects")
	if len(block) < word*int(vectors+1) {
		return nil, errLayout
	}
	words := unsafe.Slice((*float64)(unsafe.Pointer(&block[0])), len(block)/word)
	var s shared
	for v := range s {
		start, end := binary.NativeEndian.Uint64(block[word*v:]), binary.NativeEndian.Uint64(block[word*(v+1):])
		if start > end || end > uint64(len(words)) {
			return nil, errLayout
		}
		s[v] = words[start:end:end]
	}
	return &s, nil
}

// indices returns the two halves of a pattern.
func (s *shared) indices(pattern vector) (rows, cols []int32) {
	entries := len(s[pattern])
	all := unsafe.Slice((*int32)(unsafe.Pointer(unsafe.SliceData(s[pattern]))), 2*entries)
	return all[:entries], all[entries:]
}
