package cli

import (
	"io"

	"github.com/sqppen/sqppen/internal/cli/internal/inquiry"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/solvelog"
	"github.com/sqppen/sqppen/solver"
)

// inquire prepares the problem for the solve, and the further questions that the settings ask.
func (m *model) inquire(s *keyword.Settings, failures *undefined) (*inquiry.Inquiry, error) {
	vars, rows := solvelog.VarNames(m.problem), solvelog.RowNames(m.problem) // so that messages use the names of the tables
	prepare := func(p *solver.Problem) {
		p.VarNames, p.RowNames = vars, rows
		s.Adjust(p)
		failures.watch(p)
	}
	prepare(m.problem)
	subject := inquiry.Model{Problem: m.problem, Suffix: m.suffix}
	if m.rebuild != nil {
		subject.Copy = func() (*solver.Problem, error) {
			p, err := m.rebuild()
			if err == nil {
				prepare(p)
			}
			return p, err
		}
	}
	return inquiry.New(subject, s.Questions)
}

// progressTerminal returns w if the log is to show progress there, and otherwise nil.
func progressTerminal(l *solvelog.Log, w io.Writer) io.Writer {
	if l.Level < keyword.OutSummary {
		return nil
	}
	return w
}
