package inquiry

import (
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/sqppen/sqppen/internal/local"
	"github.com/sqppen/sqppen/internal/trace"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/multistart"
)

// Multistart is the answer to multistart. Starts are numbered from 1, which is the model's own.
type Multistart struct {
	Starts    int            `json:"starts"`
	Ended     map[string]int `json:"ended"`
	BestStart int            `json:"best_start"`
	Optima    []Optimum      `json:"optima"`
}

// Optimum is an objective, how often it was met, by which starts, and at which distinct points.
type Optimum struct {
	Objective float64        `json:"objective"`
	Count     int            `json:"count"`
	Starts    []int          `json:"starts"`
	Points    []trace.Vector `json:"points"`
}

func (q *Inquiry) multistart(ctx context.Context, opts solver.Options, terminal io.Writer) (*solver.Result, error) {
	progress, finish := showProgress(terminal, q.asked.Starts)
	found, err := multistart.Solve(ctx, q.Problem, opts, multistart.Settings{Starts: q.asked.Starts, Copy: q.Copy, Progress: progress})
	finish()
	if err != nil {
		return nil, err
	}
	report := &Multistart{Starts: q.asked.Starts, Ended: map[string]int{}, BestStart: found.BestStart + 1, Optima: []Optimum{}}
	var endings []string
	finished := 0
	for _, status := range slices.Sorted(maps.Keys(found.Ended)) {
		n := found.Ended[status]
		report.Ended[status.String()], endings = n, append(endings, fmt.Sprintf("%v %d", status, n))
		if status != solver.TimeLimit && status != solver.Interrupted {
			finished += n
		}
	}
	for _, o := range found.Optima {
		optimum := Optimum{Objective: o.Objective, Count: len(o.Starts)}
		for _, start := range o.Starts {
			optimum.Starts = append(optimum.Starts, start+1)
		}
		for _, x := range o.Points {
			optimum.Points = append(optimum.Points, x)
		}
		report.Optima = append(report.Optima, optimum)
	}
	q.Report.Multistart = report
	fmt.Fprintf(&q.findings, "\nMultistart: %s\n%s", strings.Join(endings, ", "), report.table())
	say(found.Best, report.summary(finished, local.Solved(found.Best.Status)))

	hits := 0
	if len(report.Optima) > 0 {
		hits = report.Optima[0].Count
	}
	q.Suffixes = append(q.Suffixes,
		nlfile.OutputSuffix{Name: "multistart_optima", Kind: nlfile.ProblemSuffix, Values: []float64{float64(len(report.Optima))}, Integer: true},
		nlfile.OutputSuffix{Name: "multistart_hits", Kind: nlfile.ProblemSuffix, Values: []float64{float64(hits)}, Integer: true})
	return found.Best, nil
}

func (m *Multistart) summary(finished int, solved bool) string {
	text := fmt.Sprintf("the best of %d starts", m.Starts)
	if finished < m.Starts {
		text += fmt.Sprintf(", of which %d finished in time", finished)
	}
	if !solved {
		return text
	}
	return fmt.Sprintf("%s: %s, this one met %s; a better one may exist", text,
		several(len(m.Optima), "local optimum", "distinct local optima"), several(m.Optima[0].Count, "time", "times"))
}

func (m *Multistart) table() string {
	if len(m.Optima) == 0 {
		return ""
	}
	var b strings.Builder
	fmt.Fprintf(&b, "  %-7s %18s %9s %7s %12s\n", "optimum", "objective", "times met", "points", "first start")
	for i, o := range m.Optima[:min(shown, len(m.Optima))] {
		fmt.Fprintf(&b, "  #%-6d %18.10g %9d %7d %12d\n", i+1, o.Objective+0, o.Count, len(o.Points), o.Starts[0]) // +0 drops the sign of -0
	}
	if more := len(m.Optima) - shown; more > 0 {
		fmt.Fprintf(&b, "  and %d more\n", more)
	}
	return b.String()
}

// showProgress draws a bar if out is a terminal. A failure to draw it is no reason to stop.
func showProgress(out io.Writer, starts int) (progress func(int, *solver.Result), finish func()) {
	if file, ok := out.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) {
		return nil, func() {}
	}
	bar := progressbar.NewOptions(starts, progressbar.OptionSetWriter(out), progressbar.OptionShowCount(),
		progressbar.OptionSetWidth(20), progressbar.OptionSetDescription("starts"),
		progressbar.OptionSetRenderBlankState(true), progressbar.OptionClearOnFinish())
	return func(ended int, best *solver.Result) {
		if local.Solved(best.Status) {
			bar.Describe(fmt.Sprintf("best %.9g", best.Objective))
		}
		_ = bar.Set(ended)
	}, func() { _ = bar.Finish() }
}
