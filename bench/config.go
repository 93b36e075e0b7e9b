// Package bench runs AMPL solvers over sets of problems, judges every answer by
// one KKT test, diagnoses sqppen's rate of convergence, and reports the results.
// docs/harness.md describes the measures and the stored formats.
//
// Solves run in child processes of the calling program, whose main
// function must therefore start with [ServeChild].
package bench

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/sqppen/sqppen/internal/load"
	"github.com/sqppen/sqppen/internal/verify/rate"
)

// Config describes a sweep. Start from [DefaultConfig].
type Config struct {
	// Dir receives the results. A sweep that was stopped there is resumed.
	Dir string
	// Solvers are written 'NAME=COMMAND k=v ...'. A word that holds {a,b} stands
	// for one solver with each choice, and the command sqppen for the solver
	// linked into this program. None means Algorithms 1 to 3, exact and BFGS.
	Solvers []string
	// Select chooses the problems.
	Select Selection
	// Params are the N=1000 settings of SIF problems.
	Params []string
	// SIFReader is "native" or "cutest", and says how sqppen and the judge read SIF
	// problems. Empty means natively, but with CUTEst for a file that needs Fortran.
	SIFReader string
	// TimeLimit and MemoryLimit, in bytes, bound each process.
	TimeLimit   time.Duration
	MemoryLimit int64
	// Jobs is the number of solves at once.
	Jobs int
	// Every, if above 1, makes the sweep a sample: one problem in Every, starting with the first. Shards then divide the sample.
	Every int
	// Shard and Shards keep one problem in Shards, starting with number Shard, from 1.
	Shard, Shards int
	// Rates repeats each of sqppen's solved runs with a trace, for the rate diagnostics.
	Rates bool
	// Progress, if set, is called at the start and after each run, from one goroutine at a time.
	Progress func(done, total int, last string)
}

// Selection chooses problems.
type Selection struct {
	// Paths are .nl, .nl.gz and .SIF files, and folders of them. None means the built-in set.
	Paths []string
	// Size is the number of variables of the built-in families.
	Size int
	// Name and Skip are regular expressions for the whole name, ignoring case. Empty means no filter.
	Name, Skip string
	// Class is a regular expression for the start of a SIF file's classification code.
	Class string
	// The sizes' limits are inclusive. A negative maximum means no limit.
	MinVars, MaxVars, MinRows, MaxRows int
	// Objective is "yes" to keep the problems that have one, "no" to keep the others, or empty.
	Objective string
	// FitVars, unless it is 0, gives each SIF problem the largest size that its file
	// offers within that many variables, and leaves out any problem that is still larger.
	FitVars int
}

// DefaultConfig returns the command's defaults.
func DefaultConfig() Config {
	return Config{
		Select:    Selection{Size: 20, MaxVars: -1, MaxRows: -1},
		TimeLimit: time.Minute, MemoryLimit: 8 << 30,
		Jobs: 1, Shard: 1, Shards: 1, Rates: true,
	}
}

const defaultSolvers = "alg=sqppen algorithm={1,2,3} hessian={exact,bfgs}"

func (c *Config) validate() error {
	switch {
	case c.Dir == "":
		return errors.New("no folder for the results; give -o DIR")
	case c.TimeLimit <= 0:
		return errors.New("the time limit must be positive")
	case c.MemoryLimit <= 0:
		return errors.New("the memory limit must be positive")
	case c.Jobs < 1:
		return fmt.Errorf("jobs is %d; it must be at least 1", c.Jobs)
	case c.Every < 0:
		return fmt.Errorf("-every is %d; it must be at least 1", c.Every)
	case c.Shard < 1 || c.Shard > c.Shards:
		return fmt.Errorf("shard %d/%d does not exist; i/n needs 1 ≤ i ≤ n", c.Shard, c.Shards)
	}
	_, err := load.ParseReader(c.SIFReader)
	return err
}

func (s *Selection) validate() error {
	switch {
	case s.Objective != "" && s.Objective != "yes" && s.Objective != "no":
		return fmt.Errorf("-objective is %q; it must be yes or no", s.Objective)
	case min(s.MinVars, s.MinRows) < 0:
		return errors.New("the least number of variables or rows must not be negative")
	case s.FitVars < 0:
		return fmt.Errorf("-fit-vars is %d; it must not be negative", s.FitVars)
	}
	return nil
}

func (s *Selection) admits(z sizes) bool {
	within := func(v, lo, hi int) bool { return v >= lo && (hi < 0 || v <= hi) }
	return within(z.Vars, s.MinVars, s.MaxVars) && within(z.Rows, s.MinRows, s.MaxRows) && (s.FitVars == 0 || z.Vars <= s.FitVars) &&
		(s.Objective == "" || s.Objective == string(rate.AnswerOf(z.HasObjective)))
}

// nameFilter returns the test of Name and Skip.
func (s *Selection) nameFilter() (func(name string) bool, error) {
	keep, keepErr := compileFilter("name", s.Name, "$")
	skip, skipErr := compileFilter("skip", s.Skip, "$")
	return func(name string) bool {
		return (keep == nil || keep.MatchString(name)) && (skip == nil || !skip.MatchString(name))
	}, errors.Join(keepErr, skipErr)
}

// parseSolvers reads and expands the solvers of [Config.Solvers].
func parseSolvers(specs []string) ([]*program, error) {
	if len(specs) == 0 {
		specs = []string{defaultSolvers}
	}
	var all []*program
	for _, spec := range specs {
		name, command, _ := strings.Cut(spec, "=")
		words, err := splitWords(command)
		if err != nil {
			return nil, fmt.Errorf("solver %q: %w", spec, err)
		}
		if name == "" || len(words) == 0 || strings.ContainsFunc(name, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }) {
			return nil, fmt.Errorf("solver %q is not of the form 'NAME=COMMAND k=v ...', with a NAME of one word", spec)
		}
		for _, p := range expand(name, words, 1) {
			if slices.ContainsFunc(all, func(q *program) bool { return q.Name == p.Name }) {
				return nil, fmt.Errorf("two solvers are named %q", p.Name)
			}
			all = append(all, p)
		}
	}
	return all, nil
}

var choices = regexp.MustCompile(`^([^{}]*)\{([^{}]*,[^{}]*)\}$`)

// expand returns one solver for each combination of the choices in words[from:].
func expand(name string, words []string, from int) []*program {
	for i := from; i < len(words); i++ {
		match := choices.FindStringSubmatch(words[i])
		if match == nil {
			continue
		}
		var all []*program
		for choice := range strings.SplitSeq(match[2], ",") {
			chosen := slices.Clone(words)
			chosen[i] = match[1] + choice
			all = append(all, expand(name+"-"+printable(choice), chosen, i+1)...)
		}
		return all
	}
	return []*program{{Name: name, Command: words}}
}

// splitWords splits at white space outside quotes. A backslash is an ordinary
// character, as it must be in a Windows path.
func splitWords(text string) ([]string, error) {
	var words []string
	var quote rune
	inWord := false
	for _, r := range text {
		if quote == 0 && unicode.IsSpace(r) {
			inWord = false
			continue
		}
		if !inWord {
			words, inWord = append(words, ""), true
		}
		switch {
		case quote != 0 && r == quote:
			quote = 0
		case quote == 0 && (r == '"' || r == '\''):
			quote = r
		default:
			words[len(words)-1] += string(r)
		}
	}
	if quote != 0 {
		return nil, fmt.Errorf("the quote %c is not closed", quote)
	}
	return words, nil
}

// printable makes text one line of valid UTF-8.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, strings.ToValidUTF8(text, "?"))
}
