// Package text gives a Go program what the sqppen command reads and prints:
// options written as keywords, and the iteration log.
package text

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/solvelog"
	"github.com/sqppen/sqppen/solver"
)

// ParseOptions returns the default options, changed by assignments such as
// "tol=1e-6 hessian=lbfgs". The syntax and the keywords are the command's, in
// docs/options.md. A keyword that stands for no field of [solver.Options], such as
// multistart or mu_init, is an error.
func ParseOptions(assignments string) (solver.Options, error) {
	s := keyword.Defaults()
	if err := s.ParseVariable(assignments); err != nil {
		return solver.Options{}, err
	}
	if others := s.BesidesOptions(); len(others) > 0 {
		return solver.Options{}, fmt.Errorf("solver.Options has no field for %s", strings.Join(others, ", "))
	}
	return s.Options()
}

// A Log prints the command's table of iterations and its summary. It serves one solve at a time.
type Log struct {
	log   *solvelog.Log
	start time.Time
}

// NewLog returns a log that writes to w.
func NewLog(w io.Writer) *Log { return &Log{log: solvelog.New(w, keyword.Defaults())} }

// Iteration prints a line of the table. Use it as [solver.Options.Callback].
func (l *Log) Iteration(it *solver.Iteration) {
	if l.start.IsZero() {
		l.start = time.Now()
	}
	l.log.Iteration(it)
}

// Summary prints the result, with the time since the table's first line, and
// readies the log for another solve. It returns the first failure to write.
func (l *Log) Summary(r *solver.Result) error {
	var elapsed time.Duration
	if !l.start.IsZero() {
		elapsed = time.Since(l.start)
	}
	l.log.Result(nil, r, elapsed, false)
	err := l.log.Err
	*l = *NewLog(l.log.Out)
	return err
}
