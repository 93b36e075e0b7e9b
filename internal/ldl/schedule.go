package ldl

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/sqppen/sqppen/internal/kernel"
)

const (
	// sharedWork is the least work, in flops, that repays waking other threads.
	sharedWork = 4e6
	// entryWork is the cost of assembling and storing an entry of a front, and
	// leanWork that of a lean column, in flops of the dense kernel.
	entryWork, leanWork = 20, 2000
	// subtreesPerThread small subtrees even out the threads' loads to about a tenth.
	subtreesPerThread = 8
)

// schedule lists the fronts of each worker, rising. The first list is the top
// of the tree, and waits for the others, which are whole subtrees. It does not
// affect the results: a front adds up its children in one order, whoever made them.
type schedule [][]int32

func newSchedule(p *plan, threads int) schedule {
	work, total := subtreeWork(p)
	if total < sharedWork || threads == 1 {
		threads = 0
	}
	owner := make([]int, len(p.fronts))
	if threads > 0 {
		limit := total / float64(threads*subtreesPerThread)
		load := make([]float64, threads)
		for _, id := range subtreesUnder(p, work, limit) {
			idlest := slices.Index(load, slices.Min(load))
			owner[id] = idlest + 1
			load[idlest] += work[id]
		}
		for id := len(owner) - 1; id >= 0; id-- {
			if parent := p.fronts[id].parent; parent != none && owner[parent] != 0 {
				owner[id] = owner[parent]
			}
		}
	}
	lists := make(schedule, threads+1)
	for id, w := range owner {
		lists[w] = append(lists[w], int32(id))
	}
	return lists
}

// subtreeWork estimates the work in the subtree of each front, and in all of them.
func subtreeWork(p *plan) (work []float64, total float64) {
	work = make([]float64, len(p.fronts))
	for id, node := range p.fronts {
		m, border := float64(node.size), float64(node.size-node.pivots)
		own := (m*m*m-border*border*border)/3 + entryWork*m*m/2 + leanWork*float64(node.leanTo-node.leanFrom+node.pivots)
		work[id] += own
		total += own
		if node.parent != none {
			work[node.parent] += work[id]
		}
	}
	return work, total
}

// subtreesUnder returns the roots of the largest subtrees within the limit, heaviest first.
func subtreesUnder(p *plan, work []float64, limit float64) []int32 {
	var roots []int32
	for id, node := range p.fronts {
		if work[id] <= limit && (node.parent == none || work[node.parent] > limit) {
			roots = append(roots, int32(id))
		}
	}
	slices.SortStableFunc(roots, func(a, b int32) int { return cmp.Compare(work[b], work[a]) })
	return roots
}

// adopt makes room for a factorisation by the given plan.
func (f *Factors) adopt(p *plan, pivoting bool) {
	f.complete, f.pivoting = false, pivoting
	if f.plan == p {
		return
	}
	f.plan, f.schedule = p, f.scheduleFor(p, pivoting)
	f.lean = resized(f.lean, len(p.lean.links))
	f.panels = resized(f.panels, len(p.fronts))
	f.contributions = resized(f.contributions, len(p.fronts))
	for len(f.workers) < len(f.schedule) {
		f.workers = append(f.workers, &worker{Factors: f})
	}
	for k, fronts := range f.schedule {
		f.workers[k].reserve(fronts)
	}
}

// scheduleFor remembers both schedules, since a solve may switch back and forth.
func (f *Factors) scheduleFor(p *plan, pivoting bool) schedule {
	kept := &f.staticSchedule
	if pivoting {
		kept = &f.pivotedSchedule
	}
	if *kept == nil {
		*kept = newSchedule(p, f.threads)
	}
	return *kept
}

// factorize runs the schedule.
func (f *Factors) factorize(ctx context.Context, values []float64) (Inertia, error) {
	for _, w := range f.workers {
		w.reset()
	}
	if len(f.schedule) > 1 {
		var group sync.WaitGroup
		for k, fronts := range f.schedule[1:] {
			group.Go(func() { f.workers[k+1].run(ctx, values, fronts, 1) })
		}
		group.Wait()
	}
	top := f.workers[0]
	top.eliminateLean(ctx, values, 0, f.plan.lean.loose)
	top.run(ctx, values, f.schedule[0], f.threads)
	if err := ctx.Err(); err != nil {
		return Inertia{}, err
	}
	var inertia Inertia
	for _, w := range f.workers {
		inertia.add(w.inertia)
		f.gathered = resized(f.gathered, max(len(f.gathered), w.largest+2*kernel.Lanes))
	}
	f.complete = true
	return inertia, nil
}
