package qp

import "github.com/sqppen/sqppen/internal/linalg/kkt"

// backoff spaces out attempts at a short cut that keeps failing.
type backoff struct {
	wait, length int // the solves left in the pause, and the length of the next one
}

// lengthen notes a failure. The first costs no pause.
func (b *backoff) lengthen() {
	const longest = 16
	b.wait, b.length = b.length, min(2*b.length+1, longest)
}

// over counts a solve, and reports whether it may make the attempt.
func (b *backoff) over() bool {
	b.wait--
	return b.wait < 0
}

// stabilityMemory spares a problem that keeps needing stable factors the attempts with lesser ones.
type stabilityMemory struct {
	opening kkt.Stability // of the last solve
	pause   backoff
}

// next returns the stability to open a solve with, given that with which the last one ended.
func (h *stabilityMemory) next(needed kkt.Stability) kkt.Stability {
	if needed > h.opening {
		h.pause.lengthen()
	}
	if h.opening = needed; h.pause.over() && needed > kkt.Static {
		h.opening--
	}
	return h.opening
}
