package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
)

// sweep is a run in progress.
type sweep struct {
	*Config
	self  string // this program's executable
	store *store
	guard *guard

	mu          sync.Mutex // guards the store's files, the counts and Progress
	done, total int
}

// task is one solver on one problem.
type task struct {
	solver  *program
	problem *problem
}

// Run runs every solver on every problem that has no row in c.Dir yet. What a
// solver does is a row, never an error. Cancelling ctx keeps the finished rows.
func Run(ctx context.Context, c Config) (err error) {
	if isChild() {
		return errors.New("the program's main function must start with bench.ServeChild")
	}
	if err := c.validate(); err != nil {
		return err
	}
	if c.Dir, err = filepath.Abs(c.Dir); err != nil {
		return err
	}
	solvers, err := parseSolvers(c.Solvers)
	if err != nil {
		return err
	}
	problems, err := c.shard(ctx)
	if err != nil {
		return err
	}
	s := &sweep{Config: &c}
	if s.self, err = os.Executable(); err != nil {
		return err
	}
	if s.store, err = lockStore(c.Dir); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.store.close()) }()
	if s.guard, err = startGuard(s.self); err != nil {
		return err
	}
	defer s.guard.close()
	if err := s.locate(ctx, solvers); err != nil {
		return err
	}
	if err := s.checkCUTEst(ctx, problems); err != nil {
		return err
	}
	finished, err := s.store.begin(newManifest(&c, solvers, problems))
	if err != nil {
		return err
	}
	tasks := remaining(solvers, problems, finished)
	s.done, s.total = len(finished), len(finished)+len(tasks)
	return s.runAll(ctx, tasks)
}

// shard deals the problems out in turn, so that a family of hard ones is spread over the shards.
func (c *Config) shard(ctx context.Context) ([]*problem, error) {
	all, err := c.Select.problems(c.Dir)
	if err != nil {
		return nil, err
	}
	if err := c.checkSIFFlags(all); err != nil {
		return nil, err
	}
	all = everyNth(all, 0, max(1, c.Every))
	share := []*problem{}
	for _, p := range everyNth(all, c.Shard-1, c.Shards) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if p.chooseSize(ctx, c.Params, c.Select.FitVars) {
			p.identify()
			share = append(share, p)
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if len(share) == 0 && c.Shards == 1 {
		return nil, fmt.Errorf("no problem has a size within -fit-vars %d", c.Select.FitVars)
	}
	return share, nil
}

func everyNth(all []*problem, first, n int) (some []*problem) {
	for i := first; i < len(all); i += min(n, len(all)) {
		some = append(some, all[i])
	}
	return some
}

func remaining(solvers []*program, problems []*problem, finished []*row) []task {
	have := map[runKey]bool{}
	for _, r := range finished {
		have[r.key()] = true
	}
	var tasks []task
	for _, problem := range problems {
		for _, solver := range solvers {
			if !have[runKey{solver.Name, problem.Name}] {
				tasks = append(tasks, task{solver, problem})
			}
		}
	}
	return tasks
}

// runAll runs the tasks in order, Jobs at a time, until one meets an error.
func (s *sweep) runAll(ctx context.Context, tasks []task) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	s.report(s.store.sheet.cut)
	queue := make(chan task, len(tasks))
	for _, t := range tasks {
		queue <- t
	}
	close(queue)
	var workers sync.WaitGroup
	for range min(s.Jobs, len(tasks)) {
		workers.Go(func() {
			for t := range queue {
				if err := s.runAndStore(ctx, t); err != nil {
					stop(err)
					return
				}
			}
		})
	}
	workers.Wait()
	return context.Cause(ctx)
}

func (s *sweep) runAndStore(ctx context.Context, t task) error {
	dir, err := os.MkdirTemp(s.store.scratch(), "")
	if err != nil {
		return err
	}
	a := attempt{sweep: s, task: t, dir: dir, row: newRow(t.solver.Name, t.problem.Name)}
	selected, err := a.run(ctx)
	if err = errors.Join(err, os.RemoveAll(dir), ctx.Err()); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !selected {
		s.total--
		s.report("")
		return nil
	}
	if a.row.verdict == solved {
		a.log = ""
	}
	if err := s.store.add(a.row, a.log); err != nil {
		return err
	}
	s.done++
	s.report(fmt.Sprintf("%s on %s: %s", t.solver.Name, t.problem.Name, a.row.verdict))
	return nil
}

func (s *sweep) report(last string) {
	if s.Progress != nil {
		s.Progress(s.done, s.total, last)
	}
}
