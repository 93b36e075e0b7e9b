package bench

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/internal/verify/rate"
)

// choice is a selection among stored problems, whose rows give their shapes.
type choice struct {
	Selection
	named func(name string) bool
}

// newChoice keeps every problem if s is nil.
func newChoice(s *Selection) (c *choice, err error) {
	c = &choice{Selection: DefaultConfig().Select}
	if s != nil {
		c.Selection = *s
	}
	if len(c.Paths) > 0 || c.Class != "" || c.FitVars != 0 {
		return nil, errors.New("a report selects by name, size and objective; Paths, Class and FitVars are for a run")
	}
	c.named, err = c.nameFilter()
	return c, errors.Join(err, c.validate())
}

// admits tests a problem, with the rows that it has. One whose shape is not known passes only if its shape is not asked.
func (c *choice) admits(name string, rows []*row) bool {
	k := slices.IndexFunc(rows, func(r *row) bool { return r.vars >= 0 && r.rows >= 0 })
	if k < 0 {
		return c.named(name) && len(c.shapeTerms()) == 0
	}
	r := rows[k]
	return c.named(name) && c.Selection.admits(sizes{Vars: int(r.vars), Rows: int(r.rows), HasObjective: r.hasObjective == string(rate.Yes)})
}

func (c *choice) shapeTerms() (terms []string) {
	between := func(lo, hi int, what string) {
		switch {
		case lo > 0 && hi >= 0:
			terms = append(terms, fmt.Sprintf("%d to %d %s", lo, hi, what))
		case lo > 0:
			terms = append(terms, fmt.Sprintf("at least %d %s", lo, what))
		case hi >= 0:
			terms = append(terms, fmt.Sprintf("at most %d %s", hi, what))
		}
	}
	between(c.MinVars, c.MaxVars, "variables")
	between(c.MinRows, c.MaxRows, "rows")
	if c.Objective != "" {
		terms = append(terms, map[string]string{"yes": "an objective", "no": "no objective"}[c.Objective])
	}
	return terms
}

// String describes the filters, and is empty if there are none.
func (c *choice) String() string {
	terms := c.shapeTerms()
	if c.Name != "" {
		terms = append(terms, "a name that matches "+c.Name)
	}
	if c.Skip != "" {
		terms = append(terms, "a name that does not match "+c.Skip)
	}
	if len(terms) == 0 {
		return ""
	}
	return "Only the problems with " + printable(strings.Join(terms, ", and ")) + "."
}
