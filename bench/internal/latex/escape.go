package latex

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Escape returns LaTeX, in ASCII, that prints text with no package and in any
// font encoding. A character that such LaTeX lacks is printed as its code, [U+4E2D].
func Escape(text string) string {
	var letters []string // each with its accents
	for _, r := range norm.NFD.String(text) {
		if accent := accentOf(r); accent != "" && len(letters) > 0 {
			last := &letters[len(letters)-1]
			*last = `\` + accent + "{" + *last + "}"
		} else {
			letters = append(letters, escapeRune(r))
		}
	}
	for k := 1; k < len(letters); k++ {
		if twin := letters[k]; letters[k-1] == twin && (twin == "-" || twin == "," || twin == "'") {
			letters[k-1] += "{}" // the two would join into a dash or a quotation mark
		}
	}
	return strings.Join(letters, "")
}

func escapeRune(r rune) string {
	switch {
	case strings.ContainsRune(`#$%&_{}`, r):
		return `\` + string(r)
	case strings.ContainsRune("[]*", r): // after \\ they would be its arguments
		return "{" + string(r) + "}"
	case unicode.IsSpace(r) || unicode.IsControl(r):
		return " "
	case symbolOf(r) != "":
		return symbolOf(r)
	case r < unicode.MaxASCII:
		return string(r)
	case r >= 'α' && r <= 'ω':
		return `\ensuremath{` + strings.Fields(lowerGreek)[r-'α'] + "}"
	case r >= 'Α' && r <= 'Ω':
		return `\ensuremath{\mathrm{` + strings.Fields(upperGreek)[r-'Α'] + "}}"
	}
	return fmt.Sprintf("{[}U+%04X{]}", r)
}

// The Greek alphabet, in the order of Unicode.
const (
	lowerGreek = `\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o \pi \rho \varsigma \sigma \tau \upsilon \varphi \chi \psi \omega`
	upperGreek = `A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P \Sigma \Sigma T \Upsilon \Phi X \Psi \Omega`
)

func symbolOf(r rune) string {
	switch r {
	case '\\':
		return `\textbackslash{}`
	case '^':
		return `\textasciicircum{}`
	case '~':
		return `\textasciitilde{}`
	case '<':
		return `\textless{}`
	case '>':
		return `\textgreater{}`
	case '|':
		return `\textbar{}`
	case '"':
		return `\texttt{\char34}`
	case '`':
		return "\\`{}"
	case 'ß':
		return `\ss{}`
	case 'ø', 'Ø', 'ł', 'Ł', 'æ', 'Æ', 'œ', 'Œ':
		return `\` + map[rune]string{'ø': "o", 'Ø': "O", 'ł': "l", 'Ł': "L", 'æ': "ae", 'Æ': "AE", 'œ': "oe", 'Œ': "OE"}[r] + "{}"
	}
	return ""
}

// accentOf returns the command for a combining mark, or "".
func accentOf(r rune) string {
	if r < unicode.MaxASCII {
		return ""
	}
	return map[rune]string{
		0x300: "`", 0x301: "'", 0x302: "^", 0x303: "~", 0x304: "=", 0x306: "u", 0x307: ".", 0x308: `"`,
		0x30a: "r", 0x30b: "H", 0x30c: "v", 0x323: "d", 0x327: "c",
	}[r]
}

// Number returns LaTeX for a number that is written as Go prints it, with or without a percent sign.
func Number(text string) string {
	digits, exponent, scientific := strings.Cut(text, "e")
	if !scientific && !strings.HasPrefix(text, "-") {
		return Escape(text)
	}
	if !scientific {
		return "$" + Escape(text) + "$"
	}
	n, _ := strconv.Atoi(exponent) // Go has printed it
	power := fmt.Sprintf("10^{%d}", n)
	if digits == "1" {
		return "$" + power + "$"
	}
	return "$" + digits + `{\times}` + power + "$"
}
