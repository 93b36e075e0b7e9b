package solver

import "context"

// solveWithLift is [Solver.Solve] for a problem that has [Problem.Lift].
func (s *Solver) solveWithLift(ctx context.Context) (*Result, error) {
	given := s.withLift
	s.withLift = nil // so that Solve is the smooth solve
	defer func() { s.withLift = given }()
	p := *given
	p.Lower, p.Upper, p.RowLower, p.RowUpper = s.problem.Lower, s.problem.Upper, s.problem.RowLower, s.problem.RowUpper
	r, err := p.Lift(ctx, &p, s.opts, s.Solve)
	if err == nil {
		s.continueFrom(r)
	}
	return r, err
}
