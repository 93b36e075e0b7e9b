package bench

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/sqppen/sqppen/internal/verify/kkttest"
)

const (
	formatName    = "sqppen-bench"
	formatVersion = 1
	// firstTest judged the folders that name no KKT test, which release 0.1.0 wrote.
	firstTest = 1
)

// manifest is run.json: what was run, how and where.
type manifest struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	// Test is the version of the KKT test that gave the verdicts.
	Test     int        `json:"kkt_test"`
	Settings settings   `json:"settings"`
	Solvers  []*program `json:"solvers"`
	// Starts has an entry for the first start and for each resumption.
	Starts   []start    `json:"starts"`
	Problems []*problem `json:"problems"`
}

// settings are the choices, beside the solvers and the problems, that can change a row.
type settings struct {
	TimeLimit   float64 `json:"time_limit_seconds"`
	MemoryLimit int64   `json:"memory_limit_bytes"`
	Shard       string  `json:"shard"`
	Rates       bool    `json:"rates"`
	// SizeLimits are the least and most variables, and the least and most rows.
	SizeLimits [4]int `json:"size_limits"`
	FitVars    int    `json:"fit_vars,omitempty"`
	SIFReader  string `json:"sif_reader,omitempty"`
	Objective  string `json:"objective,omitempty"`
	Every      int    `json:"every,omitempty"`
}

// part describes the share of the selected problems that was run.
func (s *settings) part() string {
	if s.Every > 1 {
		return fmt.Sprintf("%s of a sample of one in %d", s.Shard, s.Every)
	}
	return s.Shard
}

// filtersOnReading says that a SIF problem may be listed and never run, since only reading it shows its shape.
func (s *settings) filtersOnReading() bool {
	return s.SizeLimits != [4]int{0, -1, 0, -1} || s.Objective != ""
}

type start struct {
	Time      time.Time `json:"time"`
	Harness   string    `json:"harness"`
	Jobs      int       `json:"jobs"`
	System    string    `json:"system"`
	Processor string    `json:"processor"`
	Cores     int       `json:"cores"`
	Memory    int64     `json:"memory_bytes"`
}

func newManifest(c *Config, solvers []*program, problems []*problem) *manifest {
	processor, memory := describeProcessor()
	return &manifest{
		Format: formatName, Version: formatVersion, Test: kkttest.Version, Solvers: solvers, Problems: problems,
		Settings: settings{
			TimeLimit: c.TimeLimit.Seconds(), MemoryLimit: c.MemoryLimit, Rates: c.Rates,
			Shard:      fmt.Sprintf("%d/%d", c.Shard, c.Shards),
			SizeLimits: [4]int{c.Select.MinVars, c.Select.MaxVars, c.Select.MinRows, c.Select.MaxRows},
			FitVars:    c.Select.FitVars, SIFReader: c.SIFReader, Objective: c.Select.Objective, Every: c.Every,
		},
		Starts: []start{{
			Time: time.Now().UTC().Truncate(time.Second), Harness: harnessVersion + ", " + runtime.Version(), Jobs: c.Jobs,
			System: runtime.GOOS + "/" + runtime.GOARCH, Processor: processor, Cores: runtime.NumCPU(), Memory: memory,
		}},
	}
}

func readManifest(dir string) (*manifest, error) {
	path := filepath.Join(dir, manifestFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	text = bytes.TrimPrefix(text, []byte("\uFEFF"))
	m := manifest{Test: firstTest}
	err = json.Unmarshal(text, &m)
	switch {
	case m.Format == formatName && m.Version != formatVersion:
		return nil, fmt.Errorf("%s has format version %d, and this program reads version %d", dir, m.Version, formatVersion)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", path, err)
	case m.Format != formatName || slices.Contains(m.Solvers, nil) || slices.Contains(m.Problems, nil):
		return nil, fmt.Errorf("%s was not written by sqppen-bench", path)
	}
	return &m, nil
}

// write replaces run.json in one step.
func (m *manifest) write(dir string) error {
	return createFile(filepath.Join(dir, manifestFile), func(out io.Writer) error {
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", " ")
		return encoder.Encode(m)
	})
}

// difference names the first way in which the sweep m is not the stored one, or is empty.
func (m *manifest) difference(stored *manifest) string {
	was, now := stored.Settings, m.Settings
	for _, s := range []struct{ name, was, now string }{
		{"the KKT test", fmt.Sprint("version ", stored.Test), fmt.Sprint("version ", m.Test)},
		{"the time limit", fmt.Sprint(was.TimeLimit, " s"), fmt.Sprint(now.TimeLimit, " s")},
		{"the memory limit", fmt.Sprint(was.MemoryLimit>>20, " MiB"), fmt.Sprint(now.MemoryLimit>>20, " MiB")},
		{"the shard", was.Shard, now.Shard},
		{"-rates", fmt.Sprint(was.Rates), fmt.Sprint(now.Rates)},
		{"the filter by size", fmt.Sprint(was.SizeLimits), fmt.Sprint(now.SizeLimits)},
		{"-fit-vars", fmt.Sprint(was.FitVars), fmt.Sprint(now.FitVars)},
		{"-sif-reader", cmp.Or(was.SIFReader, "unset"), cmp.Or(now.SIFReader, "unset")},
		{"-objective", cmp.Or(was.Objective, "unset"), cmp.Or(now.Objective, "unset")},
		{"-every", fmt.Sprint(max(1, was.Every)), fmt.Sprint(max(1, now.Every))},
		{"the number of solvers", fmt.Sprint(len(stored.Solvers)), fmt.Sprint(len(m.Solvers))},
		{"the number of problems", fmt.Sprint(len(stored.Problems)), fmt.Sprint(len(m.Problems))},
	} {
		if s.was != s.now {
			return fmt.Sprintf("%s was %s and is now %s", s.name, s.was, s.now)
		}
	}
	for i, p := range m.Solvers {
		if change := p.difference(stored.Solvers[i]); change != "" {
			return change
		}
	}
	for i, p := range m.Problems {
		if q := stored.Problems[i]; p.Name != q.Name {
			return fmt.Sprintf("problem %s stands in place of %s", p.Name, q.Name)
		} else if p.Identity != q.Identity {
			return fmt.Sprintf("problem %s has other contents, parameters or size", p.Name)
		}
	}
	return ""
}

func (p *program) difference(stored *program) string {
	switch {
	case p.Name != stored.Name:
		return fmt.Sprintf("solver %s stands in place of %s", p.Name, stored.Name)
	case !slices.Equal(p.Command, stored.Command):
		return fmt.Sprintf("solver %s was %q and is now %q", p.Name, stored.Command, p.Command)
	case p.Options != stored.Options:
		return fmt.Sprintf("solver %s had the options %q in its environment and now has %q", p.Name, stored.Options, p.Options)
	case p.SHA256 != stored.SHA256:
		return fmt.Sprintf("the executable of solver %s has changed", p.Name)
	}
	return ""
}
