package expr

import (
	"iter"
	"slices"

	"github.com/sqppen/sqppen/internal/memory"
)

// gradientPlan is how to compute the sparse gradients of chosen nodes.
//
// Each chosen node heads a group, as does each node that two groups use. Any
// other node joins the one group that uses it. A group's gradient comes from a
// reverse sweep over its members, which stops at the variables and at the heads
// of earlier groups, whose gradients are known. So each node is swept once.
type gradientPlan struct {
	groupOf []int32 // by node: its group, or 0. A group uses only groups of higher number.
	groups  []group // groups[0] is empty
	members []int32 // nodes, each group's in descending order
	uses    []int32 // the heads of the groups that each group uses
	vars    []int32 // each group's variables, ascending
}

// group holds ranges of the plan's slices.
type group struct {
	memberLo, memberHi int32
	useLo, useHi       int32
	varLo, varHi       int32
}

// newGradientPlan plans for the given nodes, which must move.
func newGradientPlan(t *Tape, chosen iter.Seq[int32]) (*gradientPlan, error) {
	p := &gradientPlan{}
	for k := range chosen {
		if p.groupOf == nil {
			p.groupOf = make([]int32, t.size())
		}
		p.groupOf[k] = head
	}
	if p.groupOf == nil {
		return p, nil
	}
	p.listMembers(p.assignGroups(t))
	return p, p.listVars(t)
}

// head marks, in groupOf, a node that is to head a group.
const head = -1

// assignGroups sets groupOf and returns the number of groups.
func (p *gradientPlan) assignGroups(t *Tape) int32 {
	groupOf, count := p.groupOf, int32(0)
	for k := t.size() - 1; k >= 0; k-- {
		if groupOf[k] == head {
			count++
			groupOf[k] = count
		}
		g := groupOf[k]
		if g == 0 {
			continue
		}
		for _, s := range t.operands(k) {
			if s -= t.vars; s < 0 || !t.nodes[s].moves {
				continue
			}
			if groupOf[s] == 0 {
				groupOf[s] = g
			} else if groupOf[s] != g {
				groupOf[s] = head
			}
		}
	}
	return count
}

func (p *gradientPlan) listMembers(count int32) {
	p.groups = make([]group, count+1)
	for _, g := range p.groupOf {
		p.groups[g].memberHi++
	}
	p.groups[0] = group{}
	total := int32(0)
	for i := range p.groups {
		g := &p.groups[i]
		g.memberLo, g.memberHi, total = total, total, total+g.memberHi
	}
	p.members = make([]int32, total)
	for k := len(p.groupOf) - 1; k >= 0; k-- {
		if i := p.groupOf[k]; i != 0 {
			g := &p.groups[i]
			p.members[g.memberHi] = int32(k)
			g.memberHi++
		}
	}
}

func (p *gradientPlan) listVars(t *Tape) error {
	varSeen, groupSeen := make([]int32, t.vars), make([]int32, len(p.groups)) // by which group, last
	p.vars = make([]int32, 0, len(t.arg)+int(t.vars))                         // enough unless groups overlap much
	work := int64(0)
	for id := int32(len(p.groups) - 1); id > 0; id-- {
		g := &p.groups[id]
		g.useLo, g.varLo = int32(len(p.uses)), int32(len(p.vars))
		add := func(j int32) {
			if varSeen[j] != id {
				varSeen[j] = id
				p.vars = append(grow(p.vars, 1), j)
			}
		}
		for _, k := range p.members[g.memberLo:g.memberHi] {
			for _, s := range t.operands(k) {
				if s < t.vars {
					add(s)
				} else if other := p.groupOf[s-t.vars]; other > id && groupSeen[other] != id {
					groupSeen[other] = id
					p.uses = append(grow(p.uses, 1), s-t.vars)
					used := p.vars[p.groups[other].varLo:p.groups[other].varHi]
					work += int64(len(used))
					for _, j := range used {
						add(j)
					}
				}
			}
		}
		g.useHi, g.varHi = int32(len(p.uses)), int32(len(p.vars))
		const many = maxEntries / 32 // enough to be worth looking ahead, once
		if g.varHi > maxEntries || g.varLo <= many && g.varHi > many && p.fewestEntries(t) > maxEntries {
			return errTooManyEntries
		} else if work > maxWork {
			return errTooMuchWork
		}
		sortVars(p.vars[g.varLo:])
	}
	return nil
}

// fewestEntries is a lower bound on the length of vars that takes no memory to
// speak of: a group has the variables of the largest that it uses, and any that
// no earlier group has.
func (p *gradientPlan) fewestEntries(t *Tape) (total int64) {
	seen, fewest := make([]bool, t.vars), make([]int32, len(p.groups))
	for id := len(p.groups) - 1; id > 0; id-- {
		var inherited, fresh int32
		for _, k := range p.members[p.groups[id].memberLo:p.groups[id].memberHi] {
			for _, s := range t.operands(k) {
				if s >= t.vars {
					inherited = max(inherited, fewest[p.groupOf[s-t.vars]])
				} else if !seen[s] {
					seen[s] = true
					fresh++
				}
			}
		}
		fewest[id] = inherited + fresh
		total += int64(fewest[id])
	}
	return total
}

// sortVars inserts, because most lists are very short and most long ones are
// sorted but for a few entries. It gives up once that proves untrue.
func sortVars(v []int32) {
	budget := 8 * len(v)
	for i := 1; i < len(v); i++ {
		j, a := i, v[i]
		for ; j > 0 && v[j-1] > a; j-- {
			v[j] = v[j-1]
		}
		v[j] = a
		if budget -= i - j; budget < 0 {
			slices.Sort(v)
			return
		}
	}
}

// span is the range of vars that belongs to a head. It is empty for None and
// for a node that does not move.
func (p *gradientPlan) span(k int32) (lo, hi int32) {
	if k == None || p.groupOf == nil {
		return 0, 0
	}
	g := &p.groups[p.groupOf[k]]
	return g.varLo, g.varHi
}

// gradients are the values that go with a plan's vars.
type gradients struct {
	plan       *gradientPlan
	values     []float64
	haveAffine bool // the gradients of affine heads, which never change
}

func newGradients(p *gradientPlan) gradients {
	memory.Require(memory.Model, bytesOf[float64](len(p.vars)))
	return gradients{plan: p, values: make([]float64, len(p.vars))}
}

// update computes the gradients from e's partial derivatives.
func (gr *gradients) update(e *Evaluator) {
	for id := len(gr.plan.groups) - 1; id > 0; id-- {
		gr.sweep(e, int32(id))
	}
	gr.haveAffine = true
}

// sweep computes the gradient of one group.
func (gr *gradients) sweep(e *Evaluator, id int32) {
	p, t, adjoint := gr.plan, e.tape, e.adjoint
	g := &p.groups[id]
	members := p.members[g.memberLo:g.memberHi]
	if gr.haveAffine && t.nodes[members[0]].affine {
		return
	}
	adjoint[t.vars+members[0]] = 1
	for _, k := range members {
		e.pushAdjoint(k)
	}
	for _, k := range p.uses[g.useLo:g.useHi] {
		if a := adjoint[t.vars+k]; a != 0 {
			adjoint[t.vars+k] = 0
			lo, hi := p.span(k)
			scatter(adjoint, a, p.vars[lo:hi], gr.values[lo:hi])
		}
	}
	values := gr.values[g.varLo:g.varHi]
	for i, j := range p.vars[g.varLo:g.varHi] {
		values[i], adjoint[j] = adjoint[j], 0
	}
}

// scatter adds a times a sparse vector to dst.
func scatter(dst []float64, a float64, index []int32, values []float64) {
	values = values[:len(index)]
	for i, j := range index {
		dst[j] += a * values[i]
	}
}
