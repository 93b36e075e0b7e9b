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
	if sc.from == fromFile && strings.HasPrefix(sc.rest, "#") {
		sc.rest = ""
	}
	return sc.rest != ""
}

// name reads a keyword.
func (sc *scanner) name() (name string) {
	name, sc.rest = cutBefore(sc.rest, func(r rune) bool { return r == '=' || unicode.IsSpace(r) })
	return name
}

// value reads what follows a keyword. The value is empty if the text ends, or
// if another assignment comes first, as in Pyomo's "trace= tol=1e-6".
func (sc *scanner) value(isFile bool) (text string, quoted bool, err error) {
	sc.rest = strings.TrimPrefix(trimLeft(sc.rest), "=")
	if sc.atAssignment() || !sc.more() {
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
