package nlfile

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/sqppen/sqppen/internal/atomicfile"
	"github.com/sqppen/sqppen/solver"
)

// ResultCode is AMPL's solve_result_num for a result. A limit is 400, 401 or
// 403 at a feasible point, and 70 more at an infeasible one.
func ResultCode(r *solver.Result) int {
	limit := 470
	if r.Feasible {
		limit = 400
	}
	switch r.Status {
	case solver.Solved:
		return 0
	case solver.SolvedLoosely:
		return 100
	case solver.Infeasible:
		return 200
	case solver.Unbounded:
		return 300
	case solver.IterationLimit:
		return limit
	case solver.TimeLimit:
		return limit + 1
	case solver.Interrupted:
		return limit + 3
	case solver.Stalled:
		return 500
	case solver.EvaluationFailed:
		return 501
	case solver.HypothesisFailed:
		return 502
	}
	return 599
}

// WriteSolution writes the text .sol file that answers the model, for the
// objno given to [Model.Problem]. If it fails, path is left as it was.
//
// To the message it adds whatever that lacks of the model's warnings and, after
// a time limit at a feasible point, of the phrase that JuMP looks for. The
// result code and the suffixes are written only if the model's header asks for them.
func (m *Model) WriteSolution(path string, objno int, message string, r *solver.Result) error {
	return m.WriteSolutionWithCode(path, objno, ResultCode(r), message, r)
}

// WriteSolutionWithCode is [Model.WriteSolution] with a result code in place of [ResultCode]'s,
// and with further suffixes after the usual ones.
func (m *Model) WriteSolutionWithCode(path string, objno, code int, message string, r *solver.Result, more ...OutputSuffix) error {
	text, err := m.formatSolution(objno, code, message, r, more...)
	if err == nil {
		err = atomicfile.Write(path, text)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

// WriteFailure writes a .sol file that holds only a message and a result code. It
// reads just the header of the .nl file at model, and so serves one that is too large to open.
func WriteFailure(path, model string, objno, code int, message string) error {
	h, err := openHeader(model)
	if err != nil {
		return err
	}
	m := h.emptyModel()
	m.objectives = make([]objective, min(h.Objectives, max(objno, 1)))
	return m.WriteSolutionWithCode(path, objno, code, message, new(solver.Result))
}

func (m *Model) formatSolution(objno, code int, message string, r *solver.Result, more ...OutputSuffix) ([]byte, error) {
	f, _, err := m.objective(objno)
	if err != nil {
		return nil, err
	}
	n, rows := m.Sizes.Vars, m.Sizes.Rows
	for _, c := range [][2]int{{len(r.X), n}, {len(r.Z), n}, {len(r.VarActivity), n}, {len(r.Y), rows}, {len(r.RowActivity), rows}} {
		if c[0] != 0 && c[0] != c[1] {
			return nil, fmt.Errorf("the result is not for a model of %s and %s", plural(n, "variable"), plural(rows, "constraint"))
		}
	}
	b := make([]byte, 0, 512+56*len(r.X)+32*len(r.Y)) // about what the lines take
	b = m.appendMessage(b, message, r)
	b = m.appendOptions(b, rows, len(r.Y), n, len(r.X))
	for _, values := range [][]float64{r.Y, r.X} {
		for _, v := range values {
			b = appendReal(b, v)
		}
	}
	if len(m.objectives) == 0 {
		objno = 1 // as the AMPL Solver Library does
	}
	if !m.wantsResult {
		if objno != 1 {
			b = fmt.Appendf(b, "objno %d\n", objno-1)
		}
		return b, nil
	}
	b = fmt.Appendf(b, "objno %d %d\n", objno-1, code)
	if len(r.Z) > 0 {
		lowerSign := 1.0
		if f.maximize {
			lowerSign = -1
		}
		lower, upper := m.effectiveBounds(m.lower, m.upper)
		// In Ipopt's order, on which Pyomo's APPSI depends.
		b = appendBoundMultipliers(b, "ipopt_zU_out", r.Z, upper, -lowerSign)
		b = appendBoundMultipliers(b, "ipopt_zL_out", r.Z, lower, lowerSign)
	}
	b = appendStatuses(b, VarSuffix, r.VarActivity)
	b = appendStatuses(b, RowSuffix, r.RowActivity)
	for _, s := range more {
		if b, err = s.appendTo(b, m.Sizes); err != nil {
			return nil, err
		}
	}
	return b, nil
}

func (m *Model) appendMessage(b []byte, message string, r *solver.Result) []byte {
	add := func(prefix, line string) {
		if !strings.Contains(message, line) {
			message += "\n" + prefix + line
		}
	}
	message = strings.TrimSpace(message)
	if message == "" {
		message = r.Status.String()
	}
	if r.Status == solver.TimeLimit && r.Feasible {
		add("", "time limit, feasible solution")
	}
	for _, w := range m.Warnings {
		add("warning: ", w)
	}
	// Readers end the message at an empty line, or at one that looks like the next.
	for line := range strings.Lines(message) {
		line = printable(line)
		if strings.HasPrefix(line, "Options") {
			b = append(b, "- "...)
		} else if line == "" {
			line = " "
		}
		b = append(append(b, line...), '\n')
	}
	return append(b, '\n')
}

// appendOptions echoes the header's options, then the four sizes.
func (m *Model) appendOptions(b []byte, sizes ...int) []byte {
	options := make([]int, max(len(m.options), 3)) // the fewest that every reader takes
	copy(options, m.options)
	count := len(options)
	if options[1] == hasVbtol {
		count += 2
	}
	b = fmt.Appendf(b, "Options\n%d\n", count)
	for _, v := range append(options, sizes...) {
		b = fmt.Appendf(b, "%d\n", v)
	}
	if options[1] == hasVbtol {
		b = appendReal(b, m.vbtol)
	}
	return b
}

// appendReal writes the shortest decimal that reads back exactly, and a newline.
func appendReal(b []byte, v float64) []byte {
	if v == 0 {
		return append(b, "0\n"...)
	}
	return append(strconv.AppendFloat(b, v, 'g', -1, 64), '\n')
}

// appendSuffixHead declares no table of names, since Pyomo stops reading at one that it did not ask for.
func appendSuffixHead(b []byte, name string, flags, count int) []byte {
	return fmt.Appendf(b, "suffix %d %d %d 0 0\n%s\n", flags, count, len(name)+1, name)
}

// appendBoundMultipliers writes the multipliers that have the given sign. Every
// finite bound gets an entry, if only 0: Pyomo scripts written for Ipopt count on that.
func appendBoundMultipliers(b []byte, name string, z, bound []float64, sign float64) []byte {
	listed := func(j int) bool { return sign*z[j] > 0 || !math.IsInf(bound[j], 0) }
	count := 0
	for j := range z {
		if listed(j) {
			count++
		}
	}
	b = appendSuffixHead(b, name, int(VarSuffix)|suffixIsReal, count)
	for j, v := range z {
		if listed(j) {
			b = append(strconv.AppendInt(b, int64(j), 10), ' ')
			b = appendReal(b, sign*max(sign*v, 0))
		}
	}
	return b
}

func appendStatuses(b []byte, kind SuffixKind, activity []solver.Activity) []byte {
	if len(activity) == 0 {
		return b
	}
	b = appendSuffixHead(b, statusSuffix, int(kind), len(activity))
	for i, a := range activity {
		b = append(strconv.AppendInt(b, int64(i), 10), ' ', '0'+byte(statusOf[a]), '\n')
	}
	return b
}
