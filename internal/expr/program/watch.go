package program

import (
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/expr"
)

// A smooth method that has met a kink crosses it again and again, with ever shorter
// steps, or stays on it. A watcher looks for either in short runs of points. The
// runs grow further apart, so that a solve which never meets a kink pays next to nothing.
type watcher struct {
	e    *expr.Evaluator
	stop func()
	// points counts those evaluated, and the next run starts at point number start.
	points, start    int
	pieces, previous []int32
	// By kink: its crossings in this run, and the number of runs in a row that have crossed it and come back.
	crossings, returns []uint8
	first              []float64 // the run's first point
	// met is by kink, and nil until the watcher has stopped the solve.
	met []bool
}

const (
	// firstRun is later than the end of most easy solves.
	firstRun  = 24
	runLength = 8
	// cycling runs that all return across one kink show a cycle, however long its steps are.
	cycling = 3
	// closeShare of the variables' sizes is how near a kink must be, if a solve that has not ended well is to blame it.
	closeShare = 1e-3
)

func (w *watcher) see(x []float64) {
	if w.points++; w.points < w.start || w.met != nil {
		return
	}
	if w.pieces == nil {
		kinks := w.e.Kinks()
		w.pieces, w.previous, w.crossings = make([]int32, kinks), make([]int32, kinks), make([]uint8, kinks)
		w.returns = make([]uint8, kinks)
	}
	w.pieces, w.previous = w.previous, w.pieces
	w.e.Pieces(w.pieces, x)
	if w.points == w.start {
		w.first = append(w.first[:0], x...)
	}
	for i, piece := range w.pieces {
		if w.points == w.start {
			w.crossings[i] = 0
		} else if piece != w.previous[i] {
			w.crossings[i]++
		}
	}
	if w.points < w.start+runLength {
		return
	}
	w.start *= 2
	for i, crossings := range w.crossings {
		if w.returns[i]++; crossings < 2 {
			w.returns[i] = 0
		}
	}
	stays := true
	for j, v := range x {
		stays = stays && math.Abs(v-w.first[j]) <= closeShare*max(1, math.Abs(v))
	}
	if !stays && slices.Max(w.returns) == 0 {
		return
	}
	survey, met := w.e.Survey(x, 0, nil), make([]bool, len(w.pieces))
	for i, returns := range w.returns {
		met[i] = returns > 0
		if returns >= cycling || met[i] && survey.Near(i, closeShare) || stays && survey.Near(i, closeShare*closeShare) {
			w.met = met
			w.stop()
		}
	}
}
