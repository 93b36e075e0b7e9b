package sdif

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/sqppen/sqppen/internal/sif/internal/card"
)

// A section reads the cards that follow one indicator.
type section struct {
	name string
	// codes lists the codes that it takes, with "_" for a blank one.
	codes string
	read  func(*reader, *statement) error
	// hasVectors says that field 2 names a vector.
	hasVectors bool
}

func sectionOf(indicator string) (section, bool) {
	// Some files repeat a group's kind where it says nothing.
	const plainOrKind = "_ X Z N E G L XN XE XG XL ZN ZE ZG ZL"
	var s section
	switch indicator {
	case "VARIABLES", "COLUMNS":
		s = section{codes: plainOrKind, read: (*reader).variable}
	case "GROUPS", "ROWS", "CONSTRAINTS":
		s = section{codes: "N E G L XN XE XG XL ZN ZE ZG ZL DN DE DG DL", read: (*reader).group}
	case "CONSTANTS", "RHS", "RHS'":
		s = section{codes: plainOrKind, read: (*reader).constant, hasVectors: true}
	case "RANGES":
		s = section{codes: plainOrKind, read: (*reader).rangeOf, hasVectors: true}
	case "BOUNDS":
		s = section{codes: "LO UP FX FR MI PL XL XU XX XR XM XP ZL ZU ZX", read: (*reader).bound, hasVectors: true}
	case "START POINT":
		s = section{codes: "_ X Z V XV ZV M XM ZM", read: (*reader).start, hasVectors: true}
	case "QUADRATIC", "HESSIAN", "QUADS", "QUADOBJ", "QSECTION", "QMATRIX":
		s = section{codes: "_ X Z", read: (*reader).quadratic}
	case "ELEMENT TYPE":
		s = section{codes: "EV IV EP", read: (*reader).elementType}
	case "ELEMENT USES":
		s = section{codes: "T XT V XV ZV P XP ZP", read: (*reader).elementUse}
	case "GROUP TYPE":
		s = section{codes: "GV GP", read: (*reader).groupType}
	case "GROUP USES":
		s = section{codes: "T XT E XE ZE P XP ZP", read: (*reader).groupUse}
	case "OBJECT BOUND": // advice to solvers, and no part of the problem
		s = section{codes: "LO UP XL XU ZL ZU", read: (*reader).passOver}
	}
	s.name = indicator
	return s, s.read != nil
}

// IsSection says that an indicator starts a section of the data.
func IsSection(indicator string) bool {
	_, known := sectionOf(indicator)
	return known
}

func (s *section) declaresVars() bool { return s.name == "VARIABLES" || s.name == "COLUMNS" }

// passOver reads a card that is no part of the problem, so that nothing can be lost on it.
func (*reader) passOver(s *statement) error {
	s.loss = ""
	return nil
}

// declaresNames says that a card with nothing but a name has a meaning.
func (s *section) declaresNames() bool {
	return s.declaresVars() || s.name == "GROUPS" || s.name == "ROWS" || s.name == "CONSTRAINTS" || s.name == "ELEMENT TYPE"
}

type reader struct {
	Data
	parameters
	ctx     context.Context
	deck    *card.Deck
	section section
	program program

	vars, groups, elements Table
	// A file may hold several vectors of each kind, and the first is the problem's.
	constants, ranges, bounds, starts         firstVector
	defaultBounds                             Var
	defaultElement, defaultGroup, latestGroup int32
	combinations                              map[int32]combination // by group
	laterVectors                              map[laterVector]vectorUse
	padded                                    []paddedName
	inIntegers                                bool // between the markers of MPS
	mostVars                                  int
}

// ErrTooManyVars says that a problem has more variables than were asked for.
var ErrTooManyVars = errors.New("too many variables")

func newReader(ctx context.Context, deck *card.Deck, mostVars int) *reader {
	return &reader{
		ctx: ctx, deck: deck, section: section{name: "NAME"}, mostVars: mostVars,
		parameters: parameters{families: map[family]string{}}, combinations: map[int32]combination{}, laterVectors: map[laterVector]vectorUse{},
		defaultBounds: Var{Upper: infinity}, defaultElement: untyped, defaultGroup: Trivial,
	}
}

// Read reads the data, and leaves the deck after their ENDATA.
func Read(ctx context.Context, deck *card.Deck) (*Data, error) {
	r := newReader(ctx, deck, maxNames)
	if err := r.readUntil(func() bool { return false }); err != nil {
		return nil, err
	}
	if err := r.finish(deck.Line()); err != nil {
		return nil, err
	}
	data := r.Data // a copy, so that the tables of names can go
	return &data, nil
}

// CountVars reads only as far as the end of the variables. It fails with
// [ErrTooManyVars] as soon as there are plainly more than most.
func CountVars(ctx context.Context, deck *card.Deck, most int) (int, error) {
	r := newReader(ctx, deck, min(most, maxNames))
	// A file that lists no variables names them in its elements.
	err := r.readUntil(func() bool { return r.section.declaresVars() && len(r.Vars) > 0 })
	return len(r.Vars), err
}

// readUntil reads to ENDATA, or to the end of a section at which enough says so.
func (r *reader) readUntil(enough func() bool) error {
	c, more := r.deck.Next()
	if !more || !strings.HasPrefix(c.Indicator(), "NAME") {
		return card.Errorf(c.Line, "the first card must be NAME")
	}
	r.Name = c.Title()
	for {
		if err := r.ctx.Err(); err != nil {
			return err
		}
		if c, more = r.deck.Next(); !more {
			return card.Errorf(c.Line, "the file ends before ENDATA")
		}
		if err := c.CheckTabs(); err != nil {
			return err
		}
		indicator := c.Indicator()
		if indicator == "" {
			if err := r.take(c); err != nil {
				return err
			}
			continue
		}
		if open := r.program.open; len(open) > 0 {
			return card.Errorf(r.program.statements[open[0]].line, "the loop has no OD or ND before %s on line %d", indicator, c.Line)
		}
		if indicator == "ENDATA" || enough() {
			return nil
		}
		var known bool
		if r.section, known = sectionOf(indicator); !known {
			return card.Errorf(c.Line, "%q is not a section; data start in column 2, and a comment with *", indicator)
		}
		if loss := c.IndicatorLoss(); loss != "" {
			r.deck.Warnf(c.Line, "%s", loss)
		}
	}
}

// finish applies the defaults, and checks that nothing is missing.
func (r *reader) finish(line int) error {
	if len(r.Vars) == 0 {
		return card.Errorf(line, "the problem has no variables")
	}
	r.checkPadding()
	r.checkLaterVectors()
	r.VarNames, r.GroupNames = r.vars.Names, r.groups.Names
	for j := range r.Vars {
		v := &r.Vars[j]
		v.Lower, v.Upper = bound(v.Lower), bound(v.Upper)
	}
	for i := range r.Groups {
		r.Groups[i].Range = bound(math.Abs(r.Groups[i].Range))
	}
	if err := r.combine(); err != nil {
		return err
	}
	if err := r.checkElements(); err != nil {
		return err
	}
	return r.checkGroups(line)
}

// makeRoom checks that n more entries are within the limit.
func (r *reader) makeRoom(n int) error {
	if len(r.Linear)+len(r.Uses)+len(r.Quadratic)+len(r.Bindings)+len(r.Params)+n > maxEntries {
		return errTooManyEntries
	}
	return nil
}

var errTooManyEntries = fmt.Errorf("more than the limit of %d coefficients and arguments", maxEntries)

func tooMany(what string) error { return fmt.Errorf("more than the limit of %d %s", maxNames, what) }

func (r *reader) tooManyVars() error {
	return fmt.Errorf("%w: the limit is %d", ErrTooManyVars, r.mostVars)
}
