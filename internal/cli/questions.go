package cli

import (
	"io"

	"github.com/sqppen/sqppen/internal/cli/internal/inquiry"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/solvelog"
	"github.com/sqppen/sqppen/solver"
)

// inquire prepares the solve, and the further questions that the settings ask.
func (m *model) inquire(s *keyword.Settings) (*inquiry.Inquiry, error) {
	p := m.problem
	subject := inquiry.Model{Problem: p, Suffix: m.suffix, Names: func() (vars, rows []string) {
		return solvelog.VarNames(p), solvelog.RowNames(p)
	}}
	if m.rebuild != nil {
		subject.Copy = func() (*solver.Problem, error) {
			q, err := m.rebuild()
			if err == nil {
				s.Adjust(q)
			}
			return q, err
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

// withFindings heads a .sol file's message with them, unless it must keep to Ipopt's two lines.
func withFindings(s *keyword.Settings, asked *inquiry.Inquiry, message string) string {
	if s.AsIpopt {
		return message
	}
	return asked.Findings() + message
}
