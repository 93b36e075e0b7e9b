package bench

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// program is a solver with its options, as run.json records it.
type program struct {
	Name    string   `json:"name"`
	Command []string `json:"command"`
	// Options is the solver's $NAME_options, which it inherits.
	Options string `json:"environment_options"`
	Version string `json:"version"`
	SHA256  string `json:"sha256"`

	// launch starts the solver: its absolute path, and any words before the model's.
	launch []string
}

// isSqppen says that the solver writes traces and reads SIF files.
func (p *program) isSqppen() bool { return strings.HasPrefix(p.Version, "sqppen ") }

// locate finds each solver's executable, and asks for its version.
func (s *sweep) locate(ctx context.Context, programs []*program) error {
	known := map[string]*program{}
	for _, p := range programs {
		word := p.Command[0]
		if same := known[word]; same != nil {
			p.launch, p.Options, p.Version, p.SHA256 = same.launch, same.Options, same.Version, same.SHA256
			continue
		}
		known[word] = p
		p.launch = []string{s.self, childFlag, solveRole}
		if word != "sqppen" {
			path, err := exec.LookPath(word)
			if err == nil {
				path, err = filepath.Abs(path)
			}
			if err != nil {
				return fmt.Errorf("solver %s: %w", p.Name, err)
			}
			p.launch = []string{path}
		}
		var err error
		if p.SHA256, err = hashFile(p.launch[0]); err != nil {
			return fmt.Errorf("solver %s: %w", p.Name, err)
		}
		if p.Version, err = s.askVersion(ctx, p); err != nil {
			return fmt.Errorf("solver %s: %w", p.Name, err)
		}
		stem := strings.TrimSuffix(filepath.Base(word), ".exe")
		if p.isSqppen() {
			stem = "sqppen"
		}
		p.Options = os.Getenv(stem + "_options")
	}
	return nil
}

// askVersion returns the first line that -v prints, or "unknown".
func (s *sweep) askVersion(ctx context.Context, p *program) (string, error) {
	const patience = 5 * time.Second // what Pyomo allows
	end, err := runProcess(ctx, process{guard: s.guard, dir: s.store.scratch(), words: p.words("-v"), timeLimit: patience, memoryLimit: 1 << 40})
	if err != nil {
		return "", err
	}
	line, _, _ := strings.Cut(strings.TrimSpace(end.log), "\n")
	if line == "" || end.exitCode != 0 {
		return "unknown", nil
	}
	return shorten(line), nil
}

func (p *program) words(arguments ...string) []string {
	return append(p.launch[:len(p.launch):len(p.launch)], arguments...)
}
