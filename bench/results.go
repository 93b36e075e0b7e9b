package bench

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"github.com/sqppen/sqppen/internal/verify/kkttest"
)

// results are the rows of one or more folders, side by side.
type results struct {
	sources []source
	solvers []*program
	// problems are those that every solver has a row for, with hs11 before hs100, and
	// rows[p][s] is the row of problems[p] and solvers[s].
	problems []*problem
	rows     [][]*row
	// incomplete counts the problems that only some of the solvers have a row for.
	incomplete int
	// unstarted counts those that none has a row for, and damage describes the stored lines that are not used.
	unstarted int
	damage    []string
	// selection describes the filters on problems, and is empty if there are none.
	selection string
}

type source struct {
	Dir string
	*manifest
}

// merger gathers folders, and refuses those that give one name to two things.
type merger struct {
	results
	keep         func(solver string) bool
	choice       *choice
	problemNamed map[string]*problem
	rowOf        map[runKey]*row
	dirOf        map[runKey]string
}

func loadResults(dirs []string, solverFilter string, selection *Selection) (*results, error) {
	if len(dirs) == 0 {
		return nil, errors.New("no folder of results given")
	}
	filter, err := compileFilter("solvers", solverFilter, "$")
	if err != nil {
		return nil, err
	}
	choice, err := newChoice(selection)
	if err != nil {
		return nil, err
	}
	m := merger{
		choice: choice, results: results{selection: choice.String()},
		keep:         func(name string) bool { return filter == nil || filter.MatchString(name) },
		problemNamed: map[string]*problem{}, rowOf: map[runKey]*row{}, dirOf: map[runKey]string{},
	}
	var seen []fs.FileInfo
	for _, dir := range dirs {
		info, err := os.Stat(dir)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(seen, func(s fs.FileInfo) bool { return os.SameFile(s, info) }) {
			continue
		}
		seen = append(seen, info)
		if err := m.add(dir); err != nil {
			return nil, err
		}
	}
	if len(m.solvers) == 0 {
		return nil, fmt.Errorf("no solver's name matches %q", solverFilter)
	}
	if m.align(); len(m.problems) == 0 && m.incomplete == 0 && m.selection != "" {
		return nil, fmt.Errorf("the filters leave none of the %d problems", len(m.problemNamed))
	} else if len(m.problems) == 0 {
		return nil, errors.New("no problem has a row for every solver; finish the run, or choose solvers with -solvers")
	}
	return &m.results, nil
}

func (m *merger) add(dir string) error {
	stored, err := readManifest(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s is not a folder of results: it has no %s", dir, manifestFile)
	} else if err != nil {
		return err
	}
	m.sources = append(m.sources, source{dir, stored})
	if stored.Test != m.test() {
		return fmt.Errorf("%s cannot join the other folders: version %d of the KKT test judged it, and version %d judged %s; "+
			"report them apart, or repeat the older run in a new folder", dir, stored.Test, m.test(), m.sources[0].Dir)
	}
	for _, p := range stored.Solvers {
		if i := m.solverIndex(p.Name); i >= 0 {
			if change := p.difference(m.solvers[i]); change != "" {
				return fmt.Errorf("%s cannot join the other folders: %s", dir, change)
			}
		} else if m.keep(p.Name) {
			m.solvers = append(m.solvers, p)
		}
	}
	for _, p := range stored.Problems {
		if q := m.problemNamed[p.Name]; q != nil && q.Identity != p.Identity {
			return fmt.Errorf("%s cannot join the other folders: its %s is another problem of that name", dir, p.Name)
		}
		m.problemNamed[p.Name] = p
	}
	return m.addRows(source{dir, stored})
}

func (m *merger) addRows(from source) error {
	dir := from.Dir
	sheet, err := readSheet(dir)
	if err != nil {
		return err
	}
	rates, err := readRates(dir)
	if err != nil {
		return err
	}
	m.damage = append(m.damage, sheet.cut, sheet.lostColumns(), rates.cut, from.strays(sheet.rows))
	for _, r := range sheet.rows {
		if other, twice := m.dirOf[r.key()]; twice {
			return fmt.Errorf("%s on %s has a row in %s and another in %s", r.solver, r.problem, other, dir)
		}
		if r.rate != "" {
			r.diagnosis = rates.diagnoses[r.key()]
		}
		m.rowOf[r.key()], m.dirOf[r.key()] = r, dir
	}
	return nil
}

// strays describes the rows that name no solver or no problem of the folder, as when a spreadsheet has turned 007 into 7.
func (s source) strays(rows []*row) string {
	problems := map[string]bool{}
	for _, p := range s.Problems {
		problems[p.Name] = true
	}
	rows = slices.DeleteFunc(slices.Clone(rows), func(r *row) bool {
		return problems[r.problem] && slices.ContainsFunc(s.Solvers, func(p *program) bool { return p.Name == r.solver })
	})
	if len(rows) == 0 {
		return ""
	}
	return fmt.Sprintf("Rows of %s whose solver or problem is not in its %s: %d. The first is %q on %q.",
		s.Dir, manifestFile, len(rows), rows[0].solver, rows[0].problem)
}

func (m *merger) align() {
	names := slices.Sorted(maps.Keys(m.problemNamed)) // settles the ties, such as hs1 and hs01
	slices.SortStableFunc(names, collate.New(language.English, collate.Numeric).CompareString)
	for _, name := range names {
		var rows []*row
		for _, s := range m.solvers {
			if r := m.rowOf[runKey{s.Name, name}]; r != nil {
				rows = append(rows, r)
			}
		}
		switch {
		case !m.choice.admits(name, rows):
		case len(rows) == len(m.solvers):
			shareBadInput(rows)
			m.problems, m.rows = append(m.problems, m.problemNamed[name]), append(m.rows, rows)
		case len(rows) > 0:
			m.incomplete++
		case !slices.ContainsFunc(m.sources, func(s source) bool { return s.Settings.filtersOnReading() }):
			m.unstarted++
		}
	}
}

// shareBadInput makes a problem that could not be given to one solver count for none.
func shareBadInput(rows []*row) {
	if k := slices.IndexFunc(rows, func(r *row) bool { return r.verdict == badInput }); k >= 0 {
		bad := rows[k]
		for s, r := range rows {
			rows[s] = newRow(r.solver, r.problem)
			rows[s].verdict, rows[s].message = badInput, bad.message
		}
	}
}

func (r *results) solverIndex(name string) int {
	return slices.IndexFunc(r.solvers, func(p *program) bool { return p.Name == name })
}

// test is the version of the KKT test that judged every folder.
func (r *results) test() int { return r.sources[0].Test }

// defaultBaseline is the first solver that is not sqppen, or else sqppen in its default configuration, or else the first.
func (r *results) defaultBaseline() int {
	if peer := slices.IndexFunc(r.solvers, func(p *program) bool { return !p.isSqppen() }); peer >= 0 {
		return peer
	}
	return max(0, slices.IndexFunc(r.solvers, (*program).isDefault))
}

// of returns the rows of solver s that pass the test.
func (r *results) of(s int, test func(*row) bool) []*row {
	var chosen []*row
	for _, rows := range r.rows {
		if test(rows[s]) {
			chosen = append(chosen, rows[s])
		}
	}
	return chosen
}

// notes say where the comparison is less than it seems.
func (r *results) notes() []string {
	notes := slices.DeleteFunc(slices.Clone(r.damage), func(note string) bool { return note == "" })
	if r.test() != kkttest.Version {
		notes = append(notes, fmt.Sprintf("Version %d of the KKT test gave these verdicts. This program's runs use version %d, so the counts do not compare.",
			r.test(), kkttest.Version))
	}
	if left := r.incomplete + r.unstarted; left > 0 {
		notes = append(notes, fmt.Sprintf("Problems left out because some solver has no row for them: %d.", left))
	}
	shards, limits, processors := map[string]bool{}, map[[2]float64]bool{}, map[string]bool{}
	for _, s := range r.sources {
		shards[s.Settings.Shard] = true
		limits[[2]float64{s.Settings.TimeLimit, float64(s.Settings.MemoryLimit)}] = true
		for _, start := range s.Starts {
			processors[start.Processor] = true
		}
	}
	var i, n int
	if _, err := fmt.Sscanf(r.sources[0].Settings.Shard, "%d/%d", &i, &n); err == nil && len(shards) < n {
		notes = append(notes, fmt.Sprintf("Only %d of the %d shards are here. For a sample on purpose, give run -every %[2]d in place of -shard.", len(shards), n))
	}
	if len(limits) > 1 {
		notes = append(notes, "The folders were run with different limits on time or memory.")
	}
	if len(processors) > 1 {
		notes = append(notes, "The runs used different processors, so their times may not compare.")
	}
	return notes
}
