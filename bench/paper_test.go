package bench

import (
	"encoding/csv"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/verify/rate"
)

func TestAReportSelectsProblems(t *testing.T) {
	dirs := []string{storeIterations(t, "s", 1, 2, 3, 4, 5, 6), storeIterations(t, "t", 1, 2, 3, 4, 5, 6)}
	for want, change := range map[string]func(*Selection){
		"a b c d e f": func(*Selection) {},
		"a c":         func(s *Selection) { s.Name, s.Skip = "[A-C]", "b" },
		"b c d":       func(s *Selection) { s.MinVars, s.MaxVars = 20, 40 },
		"a":           func(s *Selection) { s.MaxRows = 0 },
		"d e":         func(s *Selection) { s.MinRows, s.Objective = 3, "yes" },
		"f":           func(s *Selection) { s.Objective = "no" },
	} {
		selection := DefaultConfig().Select
		change(&selection)
		r, err := loadResults(dirs, "", &selection)
		require.NoError(t, err)
		assert.Equal(t, want, strings.Join(problemNames(r), " "))
		assert.Equal(t, len(r.problems), r.profile(metrics()[0]).problems)
		assert.Empty(t, r.notes())
	}
	selection := DefaultConfig().Select
	require.NoError(t, Report(ReportConfig{Dirs: dirs}, io.Discard))
	assert.FileExists(t, filepath.Join(dirs[0], tablesFolder, "outcomes-no-objective.tex"))
	selection.Objective = "yes"
	require.NoError(t, Report(ReportConfig{Dirs: dirs, Select: &selection}, io.Discard))
	assert.NoFileExists(t, filepath.Join(dirs[0], tablesFolder, "outcomes-no-objective.tex"), "it would be out of date")
	assert.Contains(t, readText(t, dirs[0], tablesFolder, "means.tex"), "Only the problems with an objective.")
	selection.MinVars = 1000
	assert.ErrorContains(t, Report(ReportConfig{Dirs: dirs, Select: &selection}, io.Discard), "the filters leave none of the 6")
}

func TestTheRangeOfAProfile(t *testing.T) {
	p := profile{"time", 4, []curve{{0, []float64{1, 2, 2, 16}}, {1, []float64{1}}}}
	c := p.chart(8, 0.5)
	assert.Equal(t, []point{{1, 0.5}, {1, 0.75}, {3, 0.75}}, c.Series[0].Points)
	assert.Equal(t, series{Solver: 1, Note: "below the range"}, c.Series[1])
	assert.Equal(t, []point{{0, 0.25}, {1, 0.25}, {1, 0.75}}, p.chart(2, 0).Series[0].Points)
	for maxRatio, want := range map[float64]string{1.5: "1 1.1 1.2 1.3 1.4 1.5", 10: "1 2 4 8", 1e5: "1 4 16 64 256 1024 4096 16384 65536"} {
		var labels []string
		for _, tick := range ratioTicks(maxRatio) {
			labels = append(labels, tick.Label)
		}
		assert.Equal(t, want, strings.Join(labels, " "))
	}
}

func TestOnlyReportedFactorisationsHaveAProfile(t *testing.T) {
	r, err := loadResults([]string{storeIterations(t, "s", 1, 1), storeIterations(t, "mute", 1, 1), storeIterations(t, "t", 1, 1)}, "", nil)
	require.NoError(t, err)
	r.rows[0][0].factorisations, r.rows[1][0].factorisations, r.rows[0][2].factorisations, r.rows[1][2].factorisations = 2, 9, 4, 3
	assert.Equal(t, []curve{{0, []float64{1, 3}}, {2, []float64{1, 2}}}, r.profile(metrics()[2]).curves)
	assert.Equal(t, "No count of factorisations is reported by mute.", r.remarkOn(metrics()[2]))
}

func TestErrorsAgainstIterations(t *testing.T) {
	r, newton := results{rows: make([][]*row, 1)}, rate.Diagnosis{ErrorIterations: []int{0, 1, 2}, Errors: []float64{1e-2, 1e-4, 1e-8}, Floor: 1e-14, ReachedFloor: true}
	for _, d := range []*rate.Diagnosis{&newton, &newton, {ErrorIterations: []int{900}, Errors: []float64{1e-9}}, nil, &newton} {
		run := newRow("s", "p/q")
		if run.verdict, run.diagnosis = solved, d; d == nil {
			run.verdict = limit
		}
		r.solvers, r.rows[0] = append(r.solvers, &program{Version: "sqppen 1"}), append(r.rows[0], run)
	}
	charts, note, err := r.errorCharts("p.q", 0)
	require.NoError(t, err)
	require.Len(t, charts, 1)
	assert.Empty(t, note)
	c := charts[0]
	assert.Equal(t, "errors-p%2Fq", c.File)
	require.Len(t, c.Series[0].Points, 4)
	for k, want := range []point{{0, -2}, {1, -4}, {2, -8}, {3, -14}} {
		assert.InDeltaSlice(t, want[:], c.Series[0].Points[k][:], 1e-12)
	}
	assert.NotEqual(t, c.Series[0].Marks, c.Series[1].Marks, "curves that coincide take turns")
	assert.Equal(t, []string{"ends at 900", "limit"}, []string{c.Series[2].Note, c.Series[3].Note})

	_, _, err = r.errorCharts("other", 0)
	assert.ErrorContains(t, err, `matches "other"`)
	r.solvers, r.rows[0] = r.solvers[3:4], r.rows[0][3:4]
	_, note, _ = r.errorCharts("p.q", 0)
	assert.Contains(t, note, "No errors can be drawn for p/q")
}

func TestEverySolverCanBeToldApart(t *testing.T) {
	colours, markers, inGrey := map[string]bool{}, map[string]bool{}, map[string]bool{}
	for solver := range 50 {
		s := styleOf(solver)
		colours[s.Colour], markers[fmt.Sprint(s.Marker, s.Filled)], inGrey[fmt.Sprint(s.Marker, s.Filled, s.Dashes)] = true, true, true
		assert.Equal(t, []int{solver + 1, min(solver+1, 10), solver + 1}, []int{len(colours), len(markers), len(inGrey)})
	}
}

// awkwardReport has names that mean something to LaTeX, a spreadsheet, XML or PDF, and more problems than a page holds.
func awkwardReport(t *testing.T) (out string) {
	t.Helper()
	problems, costs := []string{`\end{document}`, "[1]", "*", "1e-05", "-", `a&b_c^d~e%f#g$h"i`}, make([]float64, 300)
	for i := range costs {
		problems, costs[i] = append(problems, fmt.Sprint("p", i)), 1+math.Mod(float64(i), 7)
	}
	c := ReportConfig{Out: t.TempDir()}
	for _, name := range []string{"=a_b", `}\x{(`, "é<α>ß中😀", "--,"} {
		c.Dirs = append(c.Dirs, storeNamed(t, name, problems, costs...))
	}
	require.NoError(t, Report(c, io.Discard))
	return c.Out
}

func TestTheFilesOfAReport(t *testing.T) {
	out := awkwardReport(t)
	links := regexp.MustCompile(`href="(tables/[^"]*)"`).FindAllStringSubmatch(readText(t, out, reportFile), -1)
	assert.Len(t, links, 2*strings.Count(readText(t, out, reportFile), `<table class="plain">`), "each table has both files")
	for _, link := range links {
		assert.FileExists(t, filepath.Join(out, link[1]))
	}
	cells, err := csv.NewReader(strings.NewReader(readText(t, out, tablesFolder, "problems-evaluations.csv"))).ReadAll()
	require.NoError(t, err)
	assert.Len(t, cells, 301)
	assert.Equal(t, []string{"problem", "variables", "rows", "'=a_b", `}\x{(`, "é<α>ß中😀", "'--,"}, cells[0])
	assert.Contains(t, cells, []string{"'-", "50", "4", "", "", "", ""})
	assert.Contains(t, readText(t, out, tablesFolder, "problems-iterations.tex"), "\n1e-05 & 40 & 3 & 4 &", "a name is no number")
	for _, file := range []string{"profile-iterations.svg", tablesFolder + "/means.tex", tablesFolder + "/problems-iterations.tex"} {
		assert.Contains(t, readText(t, out, file), iterationRemark)
	}
	assert.NoError(t, xml.Unmarshal([]byte(readText(t, out, "profile-factorisations.svg")), new(struct{})))
}

func TestAReportNeedsNoTemporaryFolder(t *testing.T) {
	dirs, again := []string{storeIterations(t, "s", 1)}, t.TempDir()
	t.Setenv("TMPDIR", filepath.Join(again, "missing"))
	require.NoError(t, Report(ReportConfig{Dirs: dirs}, io.Discard))
	require.NoError(t, Report(ReportConfig{Dirs: dirs, Out: again}, io.Discard))
	assert.Equal(t, readText(t, dirs[0], "profile-time.pdf"), readText(t, again, "profile-time.pdf"))
	assert.ErrorContains(t, Report(ReportConfig{Dirs: dirs, Out: filepath.Join(again, reportFile)}, io.Discard), "-o DIR writes the report elsewhere")
}

func TestLaTeXCompiles(t *testing.T) {
	if _, err := exec.LookPath("pdflatex"); err != nil {
		t.Skip("needs pdflatex")
	}
	out := awkwardReport(t)
	tables, err := filepath.Glob(filepath.Join(out, tablesFolder, "*.tex"))
	require.NoError(t, err)
	var inputs string
	for _, path := range tables {
		inputs += `\input{` + tablesFolder + "/" + filepath.Base(path) + "}\n"
	}
	writeText(t, `\documentclass{article}\begin{document}`+inputs+`\end{document}`, out, "bare.tex")
	writeText(t, `\documentclass[twocolumn]{article}\usepackage{graphicx}\begin{document}`+inputs+`\includegraphics[width=5cm]{profile-time}\end{document}`, out, "paper.tex")
	for _, file := range []string{"bare.tex", "paper.tex", tablesFolder + "/baseline.tex"} {
		compile := exec.Command("pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", file)
		compile.Dir, compile.Env = out, append(os.Environ(), "TEXMFVAR="+out)
		log, err := compile.CombinedOutput()
		require.NoError(t, err, "%s", log[max(0, len(log)-1000):])
		assert.NotContains(t, string(log), "Float too large")
	}
}
