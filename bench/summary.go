package bench

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sqppen/sqppen/internal/verify/rate"
)

// unknown stands in a table for a figure that is not known.
const unknown = "-"

// figure formats a number, and NaN as unknown.
func figure(format string, v float64) string {
	if math.IsNaN(v) {
		return unknown
	}
	return fmt.Sprintf(format, v)
}

func share(part, whole int) string {
	return figure("%.1f%%", 100*float64(part)/float64(whole))
}

func count(rows []*row, test func(*row) bool) (n int) {
	for _, r := range rows {
		if test(r) {
			n++
		}
	}
	return n
}

// outcomeTables count the verdicts. Problems with no objective have a table of
// their own, since many of CUTEst's are inconsistent on purpose.
func (r *results) outcomeTables() []table {
	with := r.outcomes("Outcomes", func(run *row) bool { return run.hasObjective == string(rate.Yes) })
	without := r.outcomes("Outcomes, no objective", func(run *row) bool { return run.hasObjective == string(rate.No) })
	with.file, without.file = "outcomes", "outcomes-no-objective"
	with.Note = fmt.Sprintf("Problems with an objective. A run is solved when its point passes the harness's own KKT test (version %d) to 1e-6. "+
		"A false claim reports success and misses 1e-4.", r.test())
	without.Note = "Systems of equations and inequalities. Some may have no solution."
	for _, t := range []*table{&with, &without} {
		if slices.ContainsFunc(t.Rows, func(cells []string) bool { return strings.Contains(cells[len(cells)-1], string(refused)) }) {
			t.Note += " A refused problem has more equations than variables, and was not tried."
		}
	}
	bad := table{file: "bad-input", names: []int{1}, Title: "Bad input", Note: "Problems that could not be read, or not converted for every solver. They count for no solver.", Header: []string{"problem", "cause"}}
	for _, run := range r.of(0, func(run *row) bool { return run.verdict == badInput }) {
		bad.add(run.problem, run.message)
	}
	return []table{with, without, bad}
}

func (r *results) outcomes(title string, test func(*row) bool) table {
	t := table{Title: title, Header: []string{"solver", "problems", "solved", "share", "false claims", "other verdicts"}}
	for s, solver := range r.solvers {
		rows, tally := r.of(s, test), map[verdict]int{}
		for _, run := range rows {
			tally[run.verdict]++
		}
		var others []string
		for _, v := range slices.Sorted(maps.Keys(tally)) {
			if v != solved && v != falseClaim {
				others = append(others, fmt.Sprintf("%d %s", tally[v], v))
			}
		}
		if len(rows) > 0 {
			t.add(solver.Name, strconv.Itoa(len(rows)), strconv.Itoa(tally[solved]), share(tally[solved], len(rows)),
				strconv.Itoa(tally[falseClaim]), strings.Join(others, ", "))
		}
	}
	return t
}

func (r *results) meanTable() table {
	common := 0
	for _, rows := range r.rows {
		if allSolved(rows) {
			common++
		}
	}
	t := table{
		file: "means", Title: "Shifted geometric means",
		Note:   fmt.Sprintf("Over the problems that every solver solves: %d. Counts are shifted by 1, and seconds by 0.01. %s", common, iterationRemark),
		Header: []string{"solver", "iterations", "evaluations", "factorisations", "seconds"},
	}
	for s, solver := range r.solvers {
		cells := []string{solver.Name}
		for _, m := range metrics() {
			format := "%.2f"
			if m.name == "time" {
				format = "%.4f"
			}
			cells = append(cells, figure(format, r.commonMean(m, s)))
		}
		t.add(cells...)
	}
	return t
}

func (r *results) chargedTimeTable() table {
	t := table{
		file: "time-with-failures", Title: "Time, with failures at the limit",
		Note: fmt.Sprintf("Over all problems, as in Mittelmann's benchmarks: the geometric mean of the times shifted by %d s, where an unsolved run counts as %g s. "+
			"Scaled is its ratio to the least.", chargedShift, r.timeLimit()),
		Header: []string{"solver", "solved", "seconds", "scaled"},
	}
	means := make([]float64, len(r.solvers))
	for s := range means {
		means[s] = r.chargedTime(s)
	}
	for s, solver := range r.solvers {
		t.add(solver.Name, strconv.Itoa(len(r.of(s, isSolved))), figure("%.4f", means[s]), figure("%.2f", means[s]/slices.Min(means)))
	}
	return t
}

func (r *results) baselineTable(baseline int) table {
	t := table{
		file: "baseline", Title: "Against " + r.solvers[baseline].Name,
		Note:   "Over the problems that both solve: ratios of the shifted costs, and how often the objective is lower or higher. " + iterationRemark,
		Header: []string{"solver", "both solve", "iterations", "evaluations", "factorisations", "time", "lower", "higher"},
	}
	for s, solver := range r.solvers {
		if s == baseline {
			continue
		}
		sides := map[int]int{}
		for _, rows := range r.rows {
			if isSolved(rows[s]) && isSolved(rows[baseline]) {
				sides[compareObjectives(rows[s].objective, rows[baseline].objective)]++
			}
		}
		cells := []string{solver.Name, strconv.Itoa(sides[-1] + sides[0] + sides[1])}
		for _, m := range metrics() {
			cells = append(cells, figure("%.2f", r.ratio(m, s, baseline)))
		}
		t.add(append(cells, strconv.Itoa(sides[-1]), strconv.Itoa(sides[1]))...)
	}
	return t
}

// objectiveTable groups each problem's solved runs by objective, and lists the
// problems with several groups, or with one that is not at the known optimum.
func (r *results) objectiveTable() table {
	t := table{
		file: "different-objectives", names: []int{2}, Title: "Different objectives",
		Note:   "Solved runs whose objectives differ by over 1e-4, relatively, from each other or from a known optimum. Each passes a first-order test, so it may be another local solution, or a saddle.",
		Header: []string{"problem", "objective", "reached by"},
	}
	for i, p := range r.problems {
		var groups [][]*row
		runs := slices.DeleteFunc(slices.Clone(r.rows[i]), func(run *row) bool { return !isSolved(run) })
		slices.SortStableFunc(runs, func(a, b *row) int { return cmp.Compare(a.objective, b.objective) })
		for _, run := range runs {
			if len(groups) == 0 || compareObjectives(run.objective, groups[len(groups)-1][0].objective) != 0 {
				groups = append(groups, nil)
			}
			groups[len(groups)-1] = append(groups[len(groups)-1], run)
		}
		missesOptimum := p.Optimum != nil && len(groups) > 0 && compareObjectives(groups[0][0].objective, *p.Optimum) != 0
		if len(groups) < 2 && !missesOptimum {
			continue
		}
		for _, group := range groups {
			t.add(p.Name, figure("%.7g", group[0].objective), r.nameSolvers(group))
		}
		if p.Optimum != nil {
			t.add(p.Name, figure("%.7g", *p.Optimum), "(the known optimum)")
		}
	}
	return t
}

// nameSolvers lists the solvers of the rows, in their usual order.
func (r *results) nameSolvers(rows []*row) string {
	var names []string
	for _, p := range r.solvers {
		if slices.ContainsFunc(rows, func(run *row) bool { return run.solver == p.Name }) {
			names = append(names, p.Name)
		}
	}
	return strings.Join(names, ", ")
}

func (r *results) setupTables() []table {
	solvers := table{file: "commands", names: []int{1, 2, 3}, Title: "Commands", Header: []string{"solver", "command", "options in the environment", "version"}}
	for _, p := range r.solvers {
		solvers.add(p.Name, strings.Join(p.Command, " "), p.Options, p.Version)
	}
	starts := table{file: "runs", Title: "Runs", Header: []string{"folder", "part", "started (UTC)", "limits", "jobs", "machine", "harness"}}
	for _, s := range r.sources {
		for _, at := range s.Starts {
			starts.add(s.Dir, s.Settings.part(), at.Time.Format("2006-01-02 15:04"),
				fmt.Sprintf("%g s, %d MiB", s.Settings.TimeLimit, s.Settings.MemoryLimit>>20), strconv.Itoa(at.Jobs),
				fmt.Sprintf("%s, %d cores, %.0f GiB, %s", at.Processor, at.Cores, float64(at.Memory)/(1<<30), at.System), at.Harness)
		}
	}
	return []table{solvers, starts}
}
