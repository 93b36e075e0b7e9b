package keyword

import (
	"errors"
	"strings"
	"unicode"
)

// A scanner splits text into keywords and values.
type scanner struct {
	rest string
	from origin
	// seen, unless nil, holds the keywords so far, of which only the first value counts.
	seen map[string]bool
}

// repeats notes a keyword, and says whether its value is to be passed over.
func (sc *scanner) repeats(name string) bool {
	again := sc.seen[name]
	if sc.seen != nil {
		sc.seen[name] = true
	}
	return again
}

func trimLeft(text string) string { return strings.TrimLeftFunc(text, unicode.IsSpace) }

// cutBefore splits text at the first rune that ends a token.
func cutBefore(text string, ends func(rune) bool) (token, rest string) {
	if i := strings.IndexFunc(text, ends); i >= 0 {
		return text[:i], text[i:]
	}
	return text, ""
}

// more skips white space and comments, and says whether anything is left.
func (sc *scanner) more() bool {
	sc.rest = trimLeft(sc.rest)
	for sc.from == fromFile && strings.HasPrefix(sc.rest, "#") {
		_, sc.rest, _ = strings.Cut(sc.rest, "\n")
		sc.rest = trimLeft(sc.rest)
	}
	return sc.rest != ""
}

// name reads a keyword.
func (sc *scanner) name() (name string) {
	name, sc.rest = cutBefore(sc.rest, func(r rune) bool { return r == '=' || unicode.IsSpace(r) })
	return name
}

// value reads what follows a keyword. The value is empty if the text ends, or
// if another assignment comes first, as in Pyomo's "trace= tol=1e-6". In a file it
// may stand on a later line, as Ipopt allows, unless an equals sign came before it.
func (sc *scanner) value(isFile bool) (text string, quoted bool, err error) {
	var signed bool
	sc.rest, signed = strings.CutPrefix(trimLeft(sc.rest), "=")
	if signed && sc.atLineEnd() || sc.atAssignment() || !sc.more() {
		return "", false, nil
	}
	if sc.rest[0] == '"' || sc.rest[0] == '\'' {
		text, err = sc.quoted()
		return text, true, err
	}
	start := sc.rest
	for {
		_, sc.rest = cutBefore(trimLeft(sc.rest), unicode.IsSpace)
		if !isFile || sc.from != fromArgument || trimLeft(sc.rest) == "" || sc.atAssignment() {
			return start[:len(start)-len(sc.rest)], false, nil
		}
	}
}

// atLineEnd says whether a file's line has no more words.
func (sc *scanner) atLineEnd() bool {
	next := strings.TrimLeft(sc.rest, " \t")
	return sc.from == fromFile && (strings.HasPrefix(next, "\n") || strings.HasPrefix(next, "#"))
}

// atAssignment says whether white space and then k= come next.
func (sc *scanner) atAssignment() bool {
	next := trimLeft(sc.rest)
	if len(next) == len(sc.rest) {
		return false
	}
	name, rest := cutBefore(next, func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return name != "" && strings.HasPrefix(trimLeft(rest), "=")
}

// quoted reads a value in quotes, within which a doubled quote stands for itself.
func (sc *scanner) quoted() (string, error) {
	mark := sc.rest[:1]
	var text strings.Builder
	for {
		part, rest, closed := strings.Cut(sc.rest[1:], mark)
		if !closed {
			return "", errors.New("the value has no closing " + mark)
		}
		text.WriteString(part)
		if sc.rest = rest; !strings.HasPrefix(rest, mark) {
			return text.String(), nil
		}
		text.WriteString(mark)
	}
}
