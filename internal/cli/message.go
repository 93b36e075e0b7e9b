package cli

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/solvelog"
	"github.com/sqppen/sqppen/internal/version"
	"github.com/sqppen/sqppen/solver"
)

// notes says which of Ipopt's settings the run does not follow.
func notes(s *keyword.Settings) []string {
	var all, unread []string
	if len(s.Ignored) > 0 {
		all = append(all, "these Ipopt keywords have no effect: "+strings.Join(s.Ignored, ", "))
	}
	if s.AsIpopt {
		return all
	}
	if strings.TrimSpace(os.Getenv(ipopt.Variable)) != "" {
		unread = append(unread, "$"+ipopt.Variable)
	}
	if file, err := os.Stat(keyword.IpoptFile); err == nil {
		if named, err := os.Stat(s.OptionFile()); err != nil || !os.SameFile(file, named) {
			unread = append(unread, keyword.IpoptFile)
		}
	}
	if len(unread) > 0 {
		all = append(all, "sqppen reads "+strings.Join(unread, " and ")+" only when it is called through a link named ipopt")
	}
	return all
}

// ipoptMessage is the message of the .sol file in just two lines, with the
// outcome in the second, since Pyomo's APPSI counts lines.
func ipoptMessage(s *keyword.Settings, m *model, r *solver.Result) string {
	first := append(prefixed("warning: ", m.warnings), version.Banner+" in place of Ipopt")
	if r.Status == solver.TimeLimit && r.Feasible {
		first = append(first, "time limit, feasible solution") // or nlfile would add a line
	}
	if r.Message != "" {
		first = append(first, solvelog.OneLine(r.Message))
	}
	first = append(first, prefixed("note: ", m.notes)...)
	return strings.Join(first, "; ") + "\n" + ipopt.Phrase(s, r) + ". " + solvelog.VerdictLine(r)
}

// echoSilenced follows AMPL's option solver_msg, whose lowest bit allows the echo.
func echoSilenced() bool {
	bits, err := strconv.Atoi(os.Getenv("solver_msg"))
	return err == nil && bits&1 == 0
}

// solutionMessage heads the .sol file. The warnings come first, since clients may show no more than its start.
func solutionMessage(s *keyword.Settings, a answer) string {
	if s.AsIpopt {
		return ipoptMessage(s, a.model, a.result)
	}
	return strings.Join(slices.Concat(prefixed("warning: ", a.warnings), prefixed("note: ", a.notes),
		[]string{a.findings + solvelog.FinalMessage(a.result)}), "\n")
}

// relaxed ends the warning on integer variables, from every reader.
const relaxed = " relaxed to continuous"

// countFractional moves the warning on integer variables to the front, and adds how many are
// fractional at x. If any are, it returns that warning.
func (m *model) countFractional(x []float64) []string {
	const integral = 1e-6 // the distance from an integer that solvers of mixed-integer programs allow
	at := slices.IndexFunc(m.warnings, func(w string) bool { return strings.HasSuffix(w, relaxed) })
	if at < 0 || len(m.integers) == 0 {
		return nil
	}
	fractional := 0
	for _, j := range m.integers {
		if math.Abs(x[j]-math.Round(x[j])) > integral {
			fractional++
		}
	}
	warning := fmt.Sprintf("%s, with %s in the answer", m.warnings[at], solvelog.Count(fractional, "fractional value"))
	m.warnings = slices.Insert(slices.Delete(m.warnings, at, at+1), 0, warning)
	return m.warnings[:min(fractional, 1)]
}

func prefixed(prefix string, lines []string) []string {
	var all []string
	for _, line := range lines {
		all = append(all, prefix+line)
	}
	return all
}
