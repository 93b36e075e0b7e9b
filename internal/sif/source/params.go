package source

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A choice is a line that offers a value for a parameter, such as
//
//	*IE N                   1000           $-PARAMETER
//
// where the star comments it out.
type choice struct {
	line        int
	integer     bool
	name, value string
}

func choices(lines []string) []choice {
	var all []choice
	free := freeLines(lines)
	for i, line := range lines {
		card, _, marked := strings.Cut(line, "$-PARAMETER")
		if !marked || card == "" {
			continue
		}
		if f := words(strings.TrimPrefix(card, "*"), free[i]); len(f) == 3 && (f[0] == "IE" || f[0] == "RE") {
			all = append(all, choice{i, f[0] == "IE", f[1], f[2]})
		}
	}
	return all
}

// freeLines marks the lines that are in free format.
func freeLines(lines []string) []bool {
	marks, free := make([]bool, len(lines)), false
	for i, line := range lines {
		switch strings.TrimSpace(line) {
		case "FREE FORMAT":
			free = true
		case "FIXED FORMAT", "ENDATA":
			free = false
		}
		marks[i] = free
	}
	return marks
}

// words splits a line. In free format an underscore parts words too, and a line of several cards has none.
func words(line string, free bool) []string {
	if !free {
		return strings.Fields(line)
	}
	line, _, _ = strings.Cut(line, "$")
	if line = strings.TrimRight(line, "; \t"); strings.Contains(line, ";") {
		return nil
	}
	return strings.Fields(strings.ReplaceAll(line, "_", " "))
}

// With returns the file with each setting of params in force. NAME=VALUE
// chooses a value that the file offers, and NAME:=VALUE sets any.
//
// The decoders can set parameters too, but they answer an unknown name or value
// with the default problem, and the classic one hands the words to a shell.
func (f *File) With(params []string) (*File, error) {
	if len(params) == 0 {
		return f, nil
	}
	lines := slices.Clone(f.Lines)
	if err := setParams(lines, params); err != nil {
		return nil, fmt.Errorf("%s: %w", f.Path, err)
	}
	return &File{Path: f.Path, Lines: lines}, nil
}

// A setting is one NAME=VALUE, or NAME:=VALUE if it is forced.
type setting struct {
	name, value string
	forced      bool
}

func parseSettings(params []string) ([]setting, error) {
	var all []setting
	for _, list := range params {
		for text := range strings.SplitSeq(list, ",") {
			name, value, _ := strings.Cut(text, "=")
			name, forced := strings.CutSuffix(name, ":")
			name, value = strings.TrimSpace(name), strings.TrimSpace(value)
			if name == "" || value == "" {
				return nil, fmt.Errorf("parameter %q is not of the form NAME=VALUE or NAME:=VALUE", text)
			}
			if slices.ContainsFunc(all, func(s setting) bool { return s.name == name }) {
				return nil, fmt.Errorf("parameter %s is set twice", name)
			}
			all = append(all, setting{name, value, forced})
		}
	}
	return all, nil
}

func setParams(lines, params []string) error {
	settings, err := parseSettings(params)
	if err != nil {
		return err
	}
	offered := choices(lines)
	for _, s := range settings {
		own := slices.DeleteFunc(slices.Clone(offered), func(c choice) bool { return c.name != s.name })
		switch {
		case s.forced:
			err = force(lines, own, s)
		case len(own) > 0:
			err = choose(lines, own, s)
		default:
			err = unknownParam(offered, s.name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func unknownParam(offered []choice, name string) error {
	if len(offered) == 0 {
		return errors.New("the problem has no parameters")
	}
	var names []string
	for _, c := range offered {
		names = appendNew(names, c.name)
	}
	return fmt.Errorf("the problem has no parameter %s; it has %s", name, strings.Join(names, ", "))
}

// choose leaves active only those of a parameter's lines that offer the value.
func choose(lines []string, own []choice, s setting) error {
	var values []string
	last := -1
	for _, c := range own {
		values = appendNew(values, c.value)
		mark := "*"
		if sameNumber(c.value, s.value) {
			mark, last = " ", c.line
		}
		lines[c.line] = mark + unmarked(lines[c.line])
	}
	if last < 0 {
		return fmt.Errorf("%s=%s is not offered; the values of %[1]s are %[3]s, and %[1]s:=%[2]s sets any other",
			s.name, s.value, strings.Join(values, ", "))
	}
	dropOverrides(lines, last+1, s.name)
	return nil
}

// force writes the value on every line of a parameter. A file that marks no
// line for it may still assign it a constant, and the first such line serves.
func force(lines []string, own []choice, s setting) error {
	free := freeLines(lines)
	for at := 0; len(own) == 0; at++ {
		if at == len(lines) {
			return unknownParam(choices(lines), s.name)
		}
		f := words(lines[at], free[at])
		if len(f) >= 3 && (f[0] == "IE" || f[0] == "RE") && f[1] == s.name && (free[at] || strings.HasPrefix(lines[at], " "+f[0])) {
			own = []choice{{line: at, integer: f[0] == "IE"}}
		}
	}
	for _, c := range own {
		card, err := assignment(s, c.integer, free[c.line])
		if err != nil {
			return err
		}
		lines[c.line] = card
	}
	dropOverrides(lines, own[len(own)-1].line+1, s.name)
	return nil
}

// assignment returns the card that gives a parameter its value.
func assignment(s setting, integer, free bool) (string, error) {
	const width = 12 // of a card's field for a number
	v, err := ParseNumber(s.value)
	code, text := "RE", s.value
	switch {
	case err != nil:
		return "", fmt.Errorf("%s:=%s: the value is not a number", s.name, s.value)
	case integer && (v != math.Trunc(v) || math.Abs(v) > math.MaxInt32):
		return "", fmt.Errorf("%s:=%s: the value must be a whole number of at most 32 bits", s.name, s.value)
	case integer:
		code, text = "IE", strconv.Itoa(int(v))
	case len(text) > width && !free:
		return "", fmt.Errorf("%s:=%s: SIF has room for %d characters of a number", s.name, s.value, width)
	}
	if free {
		return fmt.Sprintf(" %s %s _ %s", code, s.name, text), nil
	}
	return fmt.Sprintf(" %s %-20s%s", code, s.name, text), nil
}

// unmarked is a line less the blank or the star in its first column, which free format need not have.
func unmarked(line string) string {
	if line[0] == ' ' || line[0] == '*' {
		return line[1:]
	}
	return line
}

// dropOverrides comments out unmarked assignments to name in the run of
// constant assignments that begins at lines[from]. A default set in that way
// would silently replace the chosen value.
func dropOverrides(lines []string, from int, name string) {
	free := freeLines(lines)
	for i := from; i < len(lines); i++ {
		f := words(lines[i], free[i])
		switch {
		case strings.TrimSpace(lines[i]) == "" || lines[i][0] == '*':
		case len(f) < 3 || f[0] != "IE" && f[0] != "RE":
			return
		case f[1] == name:
			lines[i] = "*" + unmarked(lines[i])
		}
	}
}

func appendNew(list []string, s string) []string {
	if slices.Contains(list, s) {
		return list
	}
	return append(list, s)
}

// sameNumber compares two Fortran constants, so that 1 selects 1.0D+0.
func sameNumber(a, b string) bool {
	x, errA := ParseNumber(a)
	y, errB := ParseNumber(b)
	return a == b || errA == nil && errB == nil && x == y
}
