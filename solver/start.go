package solver

import (
	"errors"
	"fmt"

	"github.com/sqppen/sqppen/internal/linalg/kkt"
	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/nlp"
)

// SetStart makes the next solve start from the point, the multipliers and the
// working set of a result of the same size. Only its X is required.
func (s *Solver) SetStart(from *Result) error {
	if from == nil {
		return errors.New("the warm start is nil")
	}
	n, m := len(s.problem.X0), len(s.problem.RowLower)
	fits := func(length, want int) bool { return length == 0 || length == want }
	if len(from.X) != n || !fits(len(from.Y), m) || !fits(len(from.Z), n) ||
		!fits(len(from.VarActivity), n) || !fits(len(from.RowActivity), m) {
		return fmt.Errorf("the warm start does not fit %d variables and %d rows: it has %d and %d", n, m, len(from.X), len(from.Y))
	}
	if !vector.Finite(from.X) || !vector.Finite(from.Y) || !vector.Finite(from.Z) {
		return errors.New("the warm start holds a NaN or an infinity")
	}
	if s.analysis == (kkt.Analysis{}) {
		s.analysis = from.analysis
	}
	s.continueFrom(from)
	s.stepping = false
	return nil
}

// Restart makes the next solve start from x and from nothing else. Its result is
// that of a new Solver, whatever this one has solved; only the analysis is kept.
func (s *Solver) Restart(x []float64) error {
	if err := s.problem.CheckPoint(x); err != nil {
		return err
	}
	s.continueFrom(&Result{X: x})
	s.state = nil
	s.presolver.Forget()
	return nil
}

// ownStart replaces the user's slices of the start by copies, which later starts overwrite.
func (s *Solver) ownStart() {
	p := s.problem
	p.X0, p.Y0, p.Z0 = append([]float64(nil), p.X0...), append([]float64(nil), p.Y0...), append([]float64(nil), p.Z0...)
}

func (s *Solver) continueFrom(r *Result) {
	p := s.problem
	p.NoStart = false
	p.X0, p.Y0, p.Z0 = append(p.X0[:0], r.X...), append(p.Y0[:0], r.Y...), append(p.Z0[:0], r.Z...)
	if !vector.Finite(p.Y0) || !vector.Finite(p.Z0) {
		p.Y0, p.Z0 = p.Y0[:0], p.Z0[:0]
	}
	p.VarActivity0 = convert[nlp.Activity](p.VarActivity0[:0], r.VarActivity)
	p.RowActivity0 = convert[nlp.Activity](p.RowActivity0[:0], r.RowActivity)
}
