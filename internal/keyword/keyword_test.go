package keyword

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/sqppen/sqppen/solver"
)

func parsed(t *testing.T, args ...string) (*Settings, solver.Options) {
	t.Helper()
	s := Defaults()
	for _, arg := range args {
		require.NoError(t, s.ParseArgument(arg), arg)
	}
	opts, err := s.Options()
	require.NoError(t, err)
	return s, opts
}

func TestEveryKeywordReachesItsSetting(t *testing.T) {
	s, opts := parsed(t, "algorithm=2 rules=paper hessian=sr1 norm=inf threads=3 objno=0 tol=1e-5 max_iter=7 max_time=1.5",
		"outlev=1 wantsol=6 trace=t.jsonl gamma=0.25 beta=0.75 eps1=2 eps2=3 eps3=0.5 alpha0=4 r=5 version",
		"constr_viol_tol=6 dual_inf_tol=7 compl_inf_tol=8")
	assert.Equal(t, solver.Options{
		Algorithm: 2, Rules: solver.Paper, Hessian: solver.SR1, Norm: solver.LInf, Threads: 3, Tol: 1e-5, MaxIter: 7,
		MaxTime: 1500 * time.Millisecond, Gamma: 0.25, Beta: 0.75, Eps1: 2, Eps2: 3, Eps3: 0.5, Alpha0: 4, R: 5,
		ConstrViolTol: 6, DualInfTol: 7, ComplInfTol: 8,
	}, opts)
	assert.Equal(t, []int{0, 1, 6}, []int{s.ObjNo, s.OutLev, s.WantSol})
	assert.Equal(t, "t.jsonl", s.Trace)
	assert.True(t, s.Version)
	assert.False(t, s.NeedsHessian())
}

func TestSpellingsOfAnAssignment(t *testing.T) {
	for _, text := range []string{
		"max_iter=100", "MAX_Iter=100", "max_iter = 100", "max_iter 100", " max_iter=\t100\n", "maxit=1e2",
		"max_iter=100.0", "max_iter=1D2", `max_iter="100"`, "max_iter='100'", "max_iter=5 max_iter=100", "max_iter\u00a0100",
	} {
		_, opts := parsed(t, text)
		assert.Equal(t, 100, opts.MaxIter, text)
	}
	_, opts := parsed(t, "norm=Inf", "algorithm=2.0", `hessian="BFGS"`, "max_iter=1e30")
	assert.Equal(t, []int{int(solver.LInf), 2, int(solver.BFGS), maxInt},
		[]int{int(opts.Norm), opts.Algorithm, int(opts.Hessian), opts.MaxIter})
}

func TestFileNamesAsEachClientQuotesThem(t *testing.T) {
	for text, want := range map[string]string{
		`trace=C:\my runs\é.jsonl`: `C:\my runs\é.jsonl`, // Pyomo, on the command line
		`trace=a b max_iter=9`:     "a b",
		`trace="a b" max_iter 9`:   "a b", // JuMP, and Pyomo's newer driver
		`trace='it''s'`:            "it's",
		`trace="say ""x"""`:        `say "x"`,
		`trace=a=b`:                "a=b",
		`trace="?"`:                "?",
		`trace`:                    "", // JuMP's empty string
		`trace=x trace= tol=1`:     "", // Pyomo's
	} {
		s, _ := parsed(t, text)
		assert.Equal(t, want, s.Trace, text)
	}
	s := Defaults()
	require.NoError(t, s.ParseVariable("trace a outlev 0"))
	assert.Equal(t, "a", s.Trace, "in the variable, an unquoted name ends at white space")
}

func TestIpoptKeywords(t *testing.T) {
	s, opts := parsed(t, "max_wall_time=2 max_cpu_time=1e20 max_time=9", "hessian_approximation=limited-memory",
		"mu_init=1e-6 warm_start_init_point=yes sb=True", `linear_solver="ma57"`, "mu_init=1e-6", "output_file")
	assert.Equal(t, 2*time.Second, opts.MaxTime)
	assert.Equal(t, solver.LBFGS, opts.Hessian)
	assert.Equal(t, []string{"mu_init", "warm_start_init_point", "sb", "linear_solver"}, s.Ignored)
	for level, want := range []int{0, 0, 0, 1, 1, 2, 2} {
		s, _ := parsed(t, fmt.Sprint("print_level=", level))
		assert.Equal(t, want, s.OutLev, level)
	}
}

func TestEchoAndQueries(t *testing.T) {
	s, _ := parsed(t, "tol=? tol=1e-3 tol=?", "trace=a b", "tol=1e-3")
	assert.Equal(t, []string{"tol=1e-08", "tol=0.001"}, s.Answers)
	assert.Equal(t, []string{`trace="a b"`, "tol=1e-3"}, s.Assignments)
}

func TestRefusalsNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"max_itr=3":             "did you mean max_iter?",
		"tolerance=1":           "did you mean tol?",
		"hesian=bfgs":           "did you mean hessian?",
		"linear_slover=x":       "did you mean linear_solver?",
		"trace=a outlevel=1":    "did you mean outlev?",
		"frobnicate=1":          "sqppen -= lists",
		"q=1":                   "sqppen -= lists",
		"tol":                   "tol has no value",
		"tol= max_iter=3":       "tol has no value",
		"=3":                    "no keyword",
		"tol=1,5":               `bad value "1,5" for tol`,
		"tol=nan":               "must be a number",
		"max_iter=2.5":          "whole number",
		"max_iter=-1":           "at least 0",
		"wantsol=16":            "from 0 to 15",
		"max_time=-1":           "not negative",
		"hessian=dfp":           "exact, bfgs, sr1 or lbfgs",
		`trace="a`:              "no closing",
		"obj_scaling_factor=0":  "objno=0",
		"mu_target=1e-3":        "central path",
		"file_append=maybe":     "no or yes",
		"option_file_name=none": "none",
	} {
		assert.ErrorContains(t, Defaults().ParseArgument(text), want, text)
	}
	s := Defaults()
	require.NoError(t, s.ParseArgument("eps1=20"))
	_, err := s.Options()
	assert.ErrorContains(t, err, "eps1 is 20")
}

func parseAsFile(t *testing.T, content string) (*Settings, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "mes réglages.opt")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	s := Defaults()
	return s, s.ParseArgument("max_iter=1 option_file_name=" + path + " outlev=1")
}

func TestOptionFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "# limits\nmax_iter 40 # enough\n\ntrace \"a #é\"\noutlev=0\n"
	variants := []string{
		clean, "\ufeff" + clean, strings.TrimSpace(clean), strings.ReplaceAll(clean, "\n", "\r\n"),
		strings.ReplaceAll(clean, "\n", "\r"), strings.ReplaceAll(clean, "\n", " \t\n\n"),
	}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		wide, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(clean)
		require.NoError(t, err)
		variants = append(variants, wide)
	}
	for _, content := range variants {
		s, err := parseAsFile(t, content)
		require.NoError(t, err, "%q", content)
		assert.Equal(t, 40, s.options.MaxIter)
		assert.Equal(t, "a #é", s.Trace)
		assert.Equal(t, 1, s.OutLev, "the assignment after the file wins")
	}
}

func TestBadOptionFiles(t *testing.T) {
	for content, want := range map[string]string{
		"tol 1\r\n\r\nmax_itr 3":           "réglages.opt:3: unknown keyword",
		"option_file_name other.opt":       "cannot name another",
		"t\x00o\x00l\x00":                  "not a text file",
		strings.Repeat(" ", maxFileSize+1): "at most",
	} {
		_, err := parseAsFile(t, content)
		assert.ErrorContains(t, err, want)
	}
}

// Any text is refused in one line, or gives settings that their own echo reproduces.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		"tol=1e-6 max_iter 30", `trace="a ""b"" c" hessian='sr1'`, "trace=a b outlev=0", "tol=? version", "norm = inf # note",
		"print_level=3 outlev=7 maxit=1d3", "mu_init=0.1 sb", "max_time=1e-30 max_cpu_time=inf", "trace= tol=", "\xff='\n'",
	} {
		for from := range uint8(3) {
			f.Add(seed, from)
		}
	}
	f.Fuzz(func(t *testing.T, text string, from uint8) {
		if strings.Contains(strings.ToLower(text), optionFileKeyword) {
			t.Skip("it would read a file")
		}
		s := Defaults()
		if err := s.parse(text, origin(from%3)); err != nil {
			require.NotContains(t, err.Error(), "\n")
			return
		}
		again := Defaults()
		require.NoError(t, again.ParseVariable(strings.Join(s.Assignments, " ")))
		again.Ignored, again.Answers, again.Version, again.misspelt = s.Ignored, s.Answers, s.Version, s.misspelt
		require.Equal(t, s, again)
	})
}

var update = flag.Bool("update", false, "rewrite the keyword tables of docs/options.md")

// markdown renders the table as docs/options.md holds it.
func markdown() string {
	var b strings.Builder
	code := func(text string) string {
		if text == "" {
			return ""
		}
		return "`" + strings.ReplaceAll(text, "|", "`, `") + "`"
	}
	for _, g := range Defaults().table() {
		fmt.Fprintf(&b, "\n### %s\n\n| Keyword | Values | Default | Meaning |\n|---|---|---|---|\n", g.title)
		for _, k := range g.keywords {
			values := k.value.form
			if strings.Contains(values, "|") {
				values = code(values)
			}
			fmt.Fprintf(&b, "| `%s` | %s | %s | %s |\n", k.name, values, code(k.defaultValue()), k.help)
		}
	}
	b.WriteString("\n")
	return b.String()
}

func TestDocsHoldTheTable(t *testing.T) {
	const path, begin, end = "../../docs/options.md", "<!-- generated: go test ./internal/keyword -update -->\n", "<!-- end -->\n"
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	head, rest, _ := strings.Cut(strings.ReplaceAll(string(data), "\r\n", "\n"), begin)
	tables, tail, found := strings.Cut(rest, end)
	require.True(t, found)
	if *update {
		require.NoError(t, os.WriteFile(path, []byte(head+begin+markdown()+end+tail), 0o600))
		return
	}
	assert.Equal(t, markdown(), tables, "run go test ./internal/keyword -update")
}

func TestListingFitsATerminal(t *testing.T) {
	listing := IpoptDefaults().Listing()
	assert.Contains(t, strings.Join(strings.Fields(listing), " "), "max_iter Limit on iterations. [integer; default 3000]")
	for line := range strings.SplitSeq(listing, "\n") {
		assert.LessOrEqual(t, len(line), 80, line)
	}
}
