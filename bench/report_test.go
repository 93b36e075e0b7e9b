package bench

import (
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// storeIterations makes a folder with one solver's iterations on problems
// named a, b, c and so on. A negative count is a failure.
func storeIterations(t *testing.T, solver string, iterations ...float64) string {
	t.Helper()
	return storeNamed(t, solver, strings.Split("abcdef", ""), iterations...)
}

// storeNamed names the problems, and gives each iteration a second. Problem i has 10(i+1) variables and i rows, and f has no objective.
func storeNamed(t *testing.T, solver string, names []string, iterations ...float64) string {
	t.Helper()
	c, problems := DefaultConfig(), make([]*problem, len(iterations))
	for i := range problems {
		problems[i] = &problem{Name: names[i]}
	}
	s, err := lockStore(t.TempDir())
	require.NoError(t, err)
	_, err = s.begin(newManifest(&c, []*program{{Name: solver}}, problems))
	require.NoError(t, err)
	for i, n := range iterations {
		r := newRow(solver, problems[i].Name)
		r.verdict, r.iterations, r.objective, r.hasObjective = solved, math.Abs(n), n, "yes"
		r.seconds, r.vars, r.rows = r.iterations, float64(10*(i+1)), float64(i)
		if r.problem == "f" {
			r.hasObjective = "no"
		}
		if n < 0 {
			r.verdict = falseClaim
		}
		require.NoError(t, s.add(r, ""))
	}
	require.NoError(t, s.close())
	return s.dir
}

func TestProfileAndMeansWorkedByHand(t *testing.T) {
	//           a   b   c   d   e   f
	// first     3  15   0   -   -   9
	// second    7   3   1   5   -
	// least     3   3   1   5   -       so the ratios are 1 5 1 ∞ ∞ and 7/3 1 1 1 ∞.
	r, err := loadResults([]string{storeIterations(t, "first", 3, 15, 0, -1, -1, 9), storeIterations(t, "second", 7, 3, 1, 5, -1)}, "", nil)
	require.NoError(t, err)
	assert.Equal(t, 1, r.incomplete)
	iterations := metrics()[0]
	p := r.profile(iterations)
	assert.Equal(t, profile{"iterations", 5, []curve{{0, []float64{1, 1, 5}}, {1, []float64{1, 1, 1, 7.0 / 3}}}}, p)
	assert.Equal(t, []point{{0, 0.4}, {math.Log2(5), 0.4}, {math.Log2(5), 0.6}, {3, 0.6}}, p.chart(0, 0).Series[0].Points)
	assert.InDelta(t, 3, r.commonMean(iterations, 0), 1e-12) // ∛(4·16·1) − 1
	assert.InDelta(t, 3, r.commonMean(iterations, 1), 1e-12) // ∛(8·4·2) − 1
	assert.InDelta(t, 1, r.ratio(iterations, 1, 0), 1e-12)
	assert.Equal(t, [][]string{{"second", "3", "1.00", "-", "-", "3.61", "1", "2"}}, r.baselineTable(0).Rows)
	assert.Equal(t, [][]string{{"b", "3", "second"}, {"b", "15", "first"}}, r.objectiveTable().Rows[2:4])
	assert.Empty(t, r.profile(metrics()[1]).curves, "neither states its evaluations")
}

func TestNamesStayText(t *testing.T) {
	names := []string{"<b>", "=1+1", "</script><i>", "'quoted", "../up"}
	var dirs []string
	for _, name := range names {
		dirs = append(dirs, storeIterations(t, name, 1))
		assert.Equal(t, filepath.Base(fileName(name)), fileName(name))
	}
	assert.Contains(t, readText(t, dirs[1], resultsFile), "\n'=1+1,")
	var out strings.Builder
	require.NoError(t, Report(ReportConfig{Dirs: dirs}, &out))
	for _, name := range names {
		assert.Contains(t, out.String(), "| "+name+" ")
	}
	for _, file := range []string{reportFile, "profile-iterations.svg"} {
		text := readText(t, dirs[0], file)
		assert.Contains(t, text, "&lt;b&gt;")
		assert.NotContains(t, text, "<b>")
		assert.NotContains(t, text, "<i>")
	}
}

func TestFoldersThatCannotJoin(t *testing.T) {
	dir, edited := storeIterations(t, "s", 1), storeIterations(t, "s", 1)
	manifest := readText(t, dir, manifestFile)
	for want, text := range map[string]string{
		"has a row in":              manifest,
		"format version 2":          strings.Replace(manifest, `"version": 1`, `"version": 2`, 1),
		"version 1 of the KKT test": strings.Replace(manifest, `"kkt_test": 2,`, "", 1),
		"executable of solver s":    strings.Replace(manifest, `"sha256": ""`, `"sha256": "1"`, 1),
		"another problem of that":   strings.Replace(manifest, `"identity": ""`, `"identity": "1"`, 1),
		"not written by sqppen-ben": "{}",
	} {
		writeText(t, text, edited, manifestFile)
		assert.ErrorContains(t, Report(ReportConfig{Dirs: []string{dir, edited}}, io.Discard), want)
	}
	assert.ErrorContains(t, Report(ReportConfig{Dirs: []string{t.TempDir()}}, io.Discard), "not a folder of results")
	assert.ErrorContains(t, Report(ReportConfig{Dirs: []string{dir}, Baseline: "x"}, io.Discard), "baseline")
}

// The folder was written by release 0.1.0. It is never regenerated: every later release must read it.
func TestFormatVersion1StaysReadable(t *testing.T) {
	c := ReportConfig{Dirs: []string{filepath.Join("testdata", "version1")}, Out: t.TempDir()}
	r, err := loadResults(c.Dirs, "", nil)
	require.NoError(t, err)
	require.Len(t, r.rows, 3)
	run := r.rows[0][0]
	assert.Equal(t, runKey{"s-exact", "hs71"}, run.key())
	assert.InDelta(t, 17.0140173, run.objective, 1e-6)
	assert.True(t, testsTheory(run) && asPredicted(run))
	assert.Len(t, run.diagnosis.Ratios, len(run.diagnosis.Errors)-1)

	var stored []byte
	for _, rows := range r.rows {
		for _, run := range rows {
			stored = append(stored, csvLine(',', run.record())...)
			assert.Equal(t, run.rate != "", diagnosed(run))
		}
	}
	_, lines, _ := strings.Cut(readText(t, c.Dirs[0], resultsFile), "\n")
	assert.ElementsMatch(t, strings.Split(lines, "\n"), strings.Split(string(stored), "\n"), "every cell is read")
	assert.Equal(t, 1, r.test())

	require.NoError(t, Report(c, io.Discard))
	assert.Contains(t, readText(t, c.Out, reportFile), "Version 1 of the KKT test gave these verdicts")
	assert.True(t, strings.HasPrefix(readText(t, c.Out, "profile-time.pdf"), "%PDF"))
	assert.NotRegexp(t, `(src|href)="(https?:)?//`, readText(t, c.Out, reportFile), "the page must work offline")
	_, err = os.Stat(filepath.Join(c.Dirs[0], reportFile))
	assert.ErrorIs(t, err, os.ErrNotExist)
}

// The folder was written by the second release, and is never regenerated either.
func TestTheSecondReleaseStaysReadable(t *testing.T) {
	c := ReportConfig{Dirs: []string{filepath.Join("testdata", "version1-test2")}, Out: t.TempDir(), Errors: "hs71"}
	r, err := loadResults(c.Dirs, "", nil)
	require.NoError(t, err)
	assert.Empty(t, r.notes())
	stored := csvLine(',', csvHeader())
	for _, run := range slices.Concat(r.rows...) {
		stored = append(stored, csvLine(',', run.record())...)
		assert.Equal(t, run.rate != "", diagnosed(run))
	}
	assert.ElementsMatch(t, strings.Split(readText(t, c.Dirs[0], resultsFile), "\n"), strings.Split(string(stored), "\n"), "every cell is read")
	require.NoError(t, Report(c, io.Discard))
	assert.FileExists(t, filepath.Join(c.Out, "errors-hs71.pdf"))
}

func TestOlderVerdictsAreNeverMixedIn(t *testing.T) {
	c := config(t, "hs71|quartic|linear-program", "s=sqppen hessian={exact,bfgs}")
	released := filepath.Join("testdata", "version1")
	require.NoError(t, os.CopyFS(c.Dir, os.DirFS(released)))
	assert.ErrorContains(t, Run(t.Context(), c), "the KKT test was version 1 and is now version 2")
	for _, file := range []string{manifestFile, resultsFile, ratesFile} {
		assert.Equal(t, readText(t, released, file), readText(t, c.Dir, file))
	}
	err := Report(ReportConfig{Dirs: []string{c.Dir, storeIterations(t, "new", 1)}}, io.Discard)
	assert.ErrorContains(t, err, "version 2 of the KKT test judged it, and version 1 judged "+c.Dir)
}

func TestProblemsAreInNumericalOrder(t *testing.T) {
	r, err := loadResults([]string{storeNamed(t, "s", strings.Fields("hs100 HS20 hs11 hs009 hs11a bt0 hs9"), 1, 1, 1, 1, 1, 1, 1)}, "", nil)
	require.NoError(t, err)
	assert.Equal(t, "bt0 hs009 hs9 hs11 hs11a HS20 hs100", strings.Join(problemNames(r), " "))
}

func problemNames(r *results) (names []string) {
	for _, p := range r.problems {
		names = append(names, p.Name)
	}
	return names
}

func TestFailuresCostTheTimeLimit(t *testing.T) {
	r, err := loadResults([]string{storeIterations(t, "steady", 6, 15), storeIterations(t, "brittle", 7.5, -1)}, "", nil)
	require.NoError(t, err)
	// √(16·25) − 10 and √(17.5·70) − 10.
	assert.Equal(t, [][]string{{"steady", "2", "10.0000", "1.00"}, {"brittle", "1", "25.0000", "2.50"}}, r.chargedTimeTable().Rows)
}

func TestMethodsAndTheDefaultBaseline(t *testing.T) {
	sqppen := func(environment string, words ...string) *program {
		return &program{Name: "s", Version: "sqppen 1 (linux/amd64)", Options: environment, Command: append([]string{"sqppen"}, words...)}
	}
	r := results{solvers: []*program{
		sqppen("RULES paper version hessian = sr1", "algorithm=1", "hessian_approximation=limited-memory"),
		sqppen("", "tol=1e-4"),
		sqppen("", "rules=paper", "option_file_name=/o", "algorithm=2"),
		sqppen("rules=paper", "rules=practical", "algorithm=3", "outlev=0"),
		{Name: "p", Version: "Peer 2", Command: []string{"peer", "k=v"}},
	}}
	assert.Equal(t, [][]string{
		{"s", "sqppen 1", "paper", "1", "lbfgs", "", ""},
		{"s", "sqppen 1", "practical", "3", "exact", "tol=1e-4", ""},
		{"s", "sqppen 1", "as in the file", "2", "as in the file", "option_file_name=/o", ""},
		{"s", "sqppen 1", "practical", "3", "exact", "", "default configuration"},
		{"p", "Peer 2", "", "", "", "k=v", "baseline"},
	}, r.methodTable(r.defaultBaseline()).Rows)
	r.solvers = r.solvers[:4]
	assert.Equal(t, 3, r.defaultBaseline())
	r.solvers = r.solvers[:3]
	assert.Equal(t, 0, r.defaultBaseline())
}
