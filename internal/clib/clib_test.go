package clib

import (
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/solver"
)

// A host plays the library for one problem: minimise 3x + 4y subject to x² + y² ≤ 25 and y ≥ -3.
// The solution is (-4, -3), with the multipliers 3/8 on the row and 7/4 on the bound.
// The tests in cmd/libsqppen go through the real library.
type host struct {
	*connection
	t       *testing.T
	vectors *shared
	// asked counts the exchanges by what they wanted.
	asked map[set]int
	log   strings.Builder
}

func newHost(t *testing.T) *host {
	t.Chdir(t.TempDir()) // so that the server's change of directory is undone
	lengths := [vectors]uint64{
		objective: 1, weight: 1, objectiveScale: 1, progress: 9, constraints: 1, lambda: 1, gLower: 1, gUpper: 1, linear: 1, gScale: 1,
		point: 2, gradient: 2, zLower: 2, zUpper: 2, xLower: 2, xUpper: 2, xScale: 2, jacobian: 2, jacobianPattern: 2, hessian: 2, hessianPattern: 2,
	}
	block, offset := make([]byte, 1024), uint64(vectors+1)
	for v, length := range append(lengths[:], 0) {
		binary.NativeEndian.PutUint64(block[8*v:], offset)
		offset += length
	}
	v, err := locate(block)
	require.NoError(t, err)
	copy(v[xLower], []float64{-1e19, -3})
	copy(v[xUpper], []float64{1e19, 1e19})
	v[gLower][0], v[gUpper][0] = -1e19, 25

	ours, theirs := net.Pipe()
	served := make(chan error)
	go func() { served <- serve(theirs, func() ([]byte, error) { return block, nil }) }()
	t.Cleanup(func() {
		assert.NoError(t, ours.Close())
		assert.NoError(t, <-served)
	})
	h := &host{connection: newConnection(ours), t: t, vectors: v, asked: map[set]int{}}
	require.Equal(t, message{kind: greeting, value: protocol}, h.receive())
	return h
}

// request runs a request from (1, 1), with options given as names and encoded values in turn.
func (h *host) request(k kind, options ...string) message {
	v := h.vectors
	v[point][0], v[point][1] = 1, 1
	h.send(message{kind: k, text: strings.Join(append([]string{h.t.TempDir()}, options...), "\x00") + "\x00"})
	for {
		m := h.receive()
		require.NoError(h.t, h.err)
		switch m.kind {
		case printing:
			h.log.WriteString(m.text)
		case evaluate:
			h.asked[set(m.value)]++
			h.evaluate()
			h.send(message{kind: reply, carried: set(m.value)})
		default:
			return m
		}
	}
}

func (h *host) evaluate() {
	v := h.vectors
	x, y, curvature := v[point][0], v[point][1], 2*v[lambda][0]
	v[objective][0], v[constraints][0] = 3*x+4*y, x*x+y*y
	copy(v[gradient], []float64{3, 4})
	copy(v[jacobian], []float64{2 * x, 2 * y})
	copy(v[hessian], []float64{curvature, curvature})
	_, cols := v.indices(jacobianPattern)
	cols[1] = 1
	rows, cols := v.indices(hessianPattern)
	rows[1], cols[1] = 1, 1
}

func number(v float64) string { return fmt.Sprintf("d%x", math.Float64bits(v)) }

func TestValuesAndDerivativesComeInPairs(t *testing.T) {
	h := newHost(t)
	for range 2 {
		end := h.request(solve, "print_level", number(0))
		require.Equal(t, finished, end.kind, end.text)
		assert.EqualValues(t, ipopt.Solved, end.value)
		v := h.vectors
		assert.InDeltaSlice(t, []float64{-4, -3, -24, 25, 0.375, 1.75, 0},
			[]float64{v[point][0], v[point][1], v[objective][0], v[constraints][0], v[lambda][0], v[zLower][1], v[zUpper][1]}, 1e-6)
	}
	for wanted := range h.asked {
		assert.Contains(t, []set{
			setOf(objective, constraints), setOf(gradient, jacobian), setOf(hessian), setOf(jacobianPattern, hessianPattern),
		}, wanted)
	}
	assert.Empty(t, h.log.String())
}

func TestNegativeFactorMaximises(t *testing.T) {
	h := newHost(t)
	assert.EqualValues(t, ipopt.Solved, h.request(solve, "obj_scaling_factor", number(-1)).value)
	assert.InDeltaSlice(t, []float64{3, 4, -0.5}, append(h.vectors[point], h.vectors[lambda]...), 1e-6)
	assert.Contains(t, h.log.String(), "EXIT: Optimal Solution Found")
}

func TestBadRequestsLeaveTheServerUsable(t *testing.T) {
	h := newHost(t)
	for _, options := range [][]string{{"tol", number(-1)}, {"tol", "dx"}, {"version", "s1"}, {"trace", "sfile"}, {"iisfind", number(1)}} {
		end := h.request(check, options...)
		assert.Equal(t, failed, end.kind, options)
		assert.EqualValues(t, ipopt.InvalidOption, end.value, options)
	}
	assert.EqualValues(t, ipopt.InternalError, h.request(reply).value)
	assert.Equal(t, finished, h.request(check, "hessian", "sbfgs").kind)
}

func TestHessianIsFetchedOnlyIfItCanHaveChanged(t *testing.T) {
	var sent strings.Builder
	fn := &functions{vectors: &shared{weight: {0}, hessian: {7}}, nonlinear: []int{1}}
	fetches := func(x []float64, w float64, y ...float64) bool {
		var answer strings.Builder
		(&connection{out: &answer}).send(message{kind: reply, carried: setOf(hessian)})
		sent.Reset()
		fn.host = newConnection(nil)
		fn.host.in.Reset(strings.NewReader(answer.String()))
		fn.host.out = &sent
		values := make([]float64, 1)
		require.NoError(t, fn.hessian(values, x, w, y))
		assert.Equal(t, []float64{7}, values)
		return sent.Len() > 0
	}
	assert.True(t, fetches([]float64{1, 1}, 1, 1))
	assert.False(t, fetches([]float64{2, 1}, 1, 1), "the first variable is not in the pattern")
	assert.True(t, fetches([]float64{2, 2}, 1, 1))
	assert.True(t, fetches([]float64{2, 2}, 0, 1))
	assert.True(t, fetches([]float64{2, 2}, 0, 2))
}

func TestTheLatestProblemsKeepTheirResults(t *testing.T) {
	var s server
	kept := new(solver.Result)
	for problem := range uint64(3 * keptProblems) {
		s.remember(problem+1, new(solver.Result))
		s.remember(0, kept)
	}
	assert.Len(t, s.recent, keptProblems)
	assert.Same(t, kept, s.last(0))
	assert.Nil(t, s.last(1))
}

func TestMemoryOfAnotherLayoutIsRefused(t *testing.T) {
	block := make([]byte, 1024)
	binary.NativeEndian.PutUint64(block[8*vectors:], 129)
	for _, b := range [][]byte{nil, block[:8], block} {
		_, err := locate(b)
		assert.Error(t, err)
	}
}

func TestTheHeaderHasTheSameProtocol(t *testing.T) {
	header, err := os.ReadFile("../../cmd/libsqppen/protocol.h")
	require.NoError(t, err)
	assert.Contains(t, string(header), "#define PROTOCOL "+strconv.Itoa(protocol))
	assert.Contains(t, string(header), "#define CHILD_FLAG "+strconv.Quote(Flag))
	assert.Equal(t, int(vectors), strings.Count(regexp.MustCompile(`enum vector {[^}]*`).FindString(string(header)), ","))
}
