package local

import (
	"cmp"
	"slices"
)

// unmatched is the mate of a vertex that has none.
const unmatched = -1

// A class is one side of the bipartite graph of equations and free variables.
type class struct {
	vertices   []int
	neighbours [][]int
	mate       []int
}

func newClass(size int, vertices []int) *class {
	return &class{vertices, make([][]int, size), slices.Repeat([]int{unmatched}, size)}
}

// Part is some of the rows and variables, each in rising order.
type Part struct{ Rows, Vars []int }

// Decompose finds the coarse decomposition of Dulmage and Mendelsohn for a system
// of equations. Given a maximum matching, the overdetermined part is what
// alternating paths reach from the unmatched rows, and the underdetermined part
// from the unmatched variables, which are returned as spare.
func (p *Problem) Decompose(system Part) (over, under Part, spare []int) {
	rows, vars := newClass(p.M, system.Rows), newClass(p.N, system.Vars)
	for _, i := range rows.vertices {
		index, _ := p.Structure.Row(i)
		for _, j := range index {
			if _, unknown := slices.BinarySearch(system.Vars, int(j)); unknown {
				rows.neighbours[i], vars.neighbours[j] = append(rows.neighbours[i], int(j)), append(vars.neighbours[j], i)
			}
		}
	}
	for _, js := range rows.neighbours { // a variable in few rows is the likeliest to be what a row defines
		slices.SortStableFunc(js, func(a, b int) int { return cmp.Compare(len(vars.neighbours[a]), len(vars.neighbours[b])) })
	}
	match(rows, vars)
	over.Rows, over.Vars = reach(rows, vars)
	under.Vars, under.Rows = reach(vars, rows)
	return over, under, slices.DeleteFunc(slices.Clone(under.Vars), func(j int) bool { return vars.mate[j] != unmatched })
}

// Where lists the numbers below n that pass a test.
func Where(n int, test func(i int) bool) []int {
	var passed []int
	for i := range n {
		if test(i) {
			passed = append(passed, i)
		}
	}
	return passed
}

// match finds a maximum matching, by a breadth-first search for an augmenting path from each row.
func match(rows, vars *class) {
	from := slices.Repeat([]int{unmatched}, len(vars.mate)) // the row from which each variable was reached
	var queue, seen []int
	for _, root := range rows.vertices {
		queue, seen = append(queue[:0], root), seen[:0]
		end := unmatched
		for next := 0; next < len(queue) && end == unmatched; next++ {
			for _, j := range rows.neighbours[queue[next]] {
				if from[j] != unmatched {
					continue
				}
				from[j], seen = queue[next], append(seen, j)
				if vars.mate[j] == unmatched {
					end = j
					break
				}
				queue = append(queue, vars.mate[j])
			}
		}
		if end == unmatched {
			continue // no later path can pass through what this search reached, so it stays marked
		}
		for j := end; j != unmatched; {
			i := from[j]
			vars.mate[j] = i
			rows.mate[i], j = j, rows.mate[i]
		}
		for _, j := range seen {
			from[j] = unmatched
		}
	}
}

// reach returns the vertices of both classes that alternating paths reach from the unmatched ones of the first.
func reach(here, there *class) (near, far []int) {
	for _, i := range here.vertices {
		if here.mate[i] == unmatched {
			near = append(near, i)
		}
	}
	seen := make([]bool, len(there.mate))
	for next := 0; next < len(near); next++ {
		for _, j := range here.neighbours[near[next]] {
			if !seen[j] {
				seen[j], far, near = true, append(far, j), append(near, there.mate[j])
			}
		}
	}
	slices.Sort(near)
	slices.Sort(far)
	return near, far
}
