package bench

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"

	"github.com/sqppen/sqppen/internal/atomicfile"
	"github.com/sqppen/sqppen/internal/verify/rate"
)

// The contents of a results folder.
const (
	manifestFile  = "run.json"
	resultsFile   = "results.csv"
	ratesFile     = "rates.jsonl"
	logsFolder    = "logs"
	lockFile      = ".lock"
	scratchFolder = ".scratch"
)

// store is a results folder that this process has locked.
type store struct {
	dir            string
	lock           *flock.Flock
	results, rates *os.File
	sheet          *sheet
}

// rateLine is one line of rates.jsonl.
type rateLine struct {
	Solver  string `json:"solver"`
	Problem string `json:"problem"`
	*rate.Diagnosis
}

// lockStore takes dir, which must be new, empty or a results folder, and empties its scratch space.
func lockStore(dir string) (*store, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	ours := slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == manifestFile })
	if ours {
		if _, err := readManifest(dir); err != nil {
			return nil, err
		}
	}
	for _, entry := range entries {
		name := entry.Name()
		draft := strings.HasPrefix(name, ".") && strings.HasSuffix(name, ".tmp") // of run.json, by a killed start
		if !ours && !draft && !slices.Contains([]string{lockFile, scratchFolder, ".DS_Store"}, name) {
			return nil, fmt.Errorf("%s holds other files, such as %s; choose a new or empty folder", dir, name)
		}
	}
	s := &store{dir: dir, lock: flock.New(filepath.Join(dir, lockFile))}
	// Some cluster file systems have no locks. That is an error from TryLock, and no reason to stop.
	if got, err := s.lock.TryLock(); err == nil && !got {
		return nil, fmt.Errorf("another run is writing to %s; each shard needs its own folder", dir)
	}
	if err = os.RemoveAll(s.scratch()); err == nil {
		err = os.Mkdir(s.scratch(), 0o777)
	}
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func (s *store) scratch() string { return filepath.Join(s.dir, scratchFolder) }

// begin records the sweep m, or checks that it is the stored one, and returns the rows already there.
func (s *store) begin(m *manifest) ([]*row, error) {
	stored, err := readManifest(s.dir)
	if err == nil {
		if change := m.difference(stored); change != "" {
			return nil, fmt.Errorf("%s was made with other settings: %s; choose another folder", s.dir, change)
		}
		m.Starts = append(stored.Starts, m.Starts...)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if s.sheet, err = readSheet(s.dir); err != nil {
		return nil, err
	}
	rates, err := readRates(s.dir)
	if err != nil {
		return nil, err
	}
	if err := m.write(s.dir); err != nil {
		return nil, err
	}
	if s.rates, err = openLines(filepath.Join(s.dir, ratesFile), rates.text, rates.changed); err != nil {
		return nil, err
	}
	s.results, err = s.sheet.open()
	return s.sheet.rows, err
}

// openLines opens a file for appending lines after text, which is what it holds unless changed says otherwise.
func openLines(path, text string, changed bool) (*os.File, error) {
	if text != "" && !strings.HasSuffix(text, "\n") {
		text, changed = text+"\n", true
	}
	if changed {
		if err := writeFile(path, text); err != nil {
			return nil, err
		}
	}
	return os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o666)
}

// add stores a run. The line of results.csv comes last, as it marks the run finished.
func (s *store) add(r *row, log string) error {
	if log != "" {
		folder := filepath.Join(s.dir, logsFolder, fileName(r.solver))
		if err := os.MkdirAll(folder, 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(folder, fileName(r.problem)+".log"), []byte(log), 0o666); err != nil {
			return err
		}
	}
	if r.diagnosis != nil {
		line, err := json.Marshal(rateLine{r.solver, r.problem, r.diagnosis})
		if err != nil {
			return err
		}
		if _, err := s.rates.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	if _, err := s.results.Write(s.sheet.line(r)); err != nil {
		return err
	}
	return s.results.Sync()
}

// fileName turns any name into one that is safe on every file system.
func fileName(name string) string {
	const longest = 200 // most file systems allow 255 bytes
	safe := url.QueryEscape(name)
	if rest, ok := strings.CutPrefix(safe, "."); ok {
		safe = "%2E" + rest
	}
	return safe[:min(len(safe), longest)]
}

func (s *store) close() error {
	err := os.RemoveAll(s.scratch())
	for _, file := range []*os.File{s.results, s.rates} {
		if file != nil {
			err = errors.Join(err, file.Close())
		}
	}
	return errors.Join(err, s.lock.Close())
}

// storedRates is rates.jsonl.
type storedRates struct {
	diagnoses map[runKey]*rate.Diagnosis
	// cut describes a last line that is not whole. text holds the others, and changed says that the file differs from it.
	cut, text string
	changed   bool
}

// readRates reads rates.jsonl. A run that was repeated after a kill has two lines, and the later counts.
func readRates(dir string) (s storedRates, err error) {
	path := filepath.Join(dir, ratesFile)
	if s.text, s.changed, err = readPlainText(path); err != nil {
		return s, err
	}
	s.diagnoses = map[runKey]*rate.Diagnosis{}
	number := 0
	for line := range strings.Lines(s.text) {
		if number++; strings.TrimSpace(line) == "" {
			continue
		}
		var parsed rateLine
		switch err := json.Unmarshal([]byte(line), &parsed); {
		case err == nil:
			s.diagnoses[runKey{parsed.Solver, parsed.Problem}] = parsed.Diagnosis
		case strings.HasSuffix(line, "\n"):
			return s, fmt.Errorf("%s, line %d: %w", path, number, err)
		default:
			s.cut, s.text, s.changed = describeCut(path, number, line), strings.TrimSuffix(s.text, line), true
		}
	}
	return s, nil
}

// createFile leaves at path all that fill writes, or what was there before.
func createFile(path string, fill func(io.Writer) error) error {
	if err := atomicfile.Fill(path, fill); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

func writeFile(path, text string) error {
	return createFile(path, func(out io.Writer) error {
		_, err := io.WriteString(out, text)
		return err
	})
}
