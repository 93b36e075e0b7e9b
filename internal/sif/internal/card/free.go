package card

import "strings"

// freeCard reads one card of free format, whose strings may have any length.
// Among the functions, all after the third string is an expression.
func freeCard(line int, text string, functions bool) Card {
	text = strings.TrimSpace(strings.ReplaceAll(text, "\u00a0", " "))
	if isIndicator(text) {
		return Card{Line: line, text: text}
	}
	var f [Expression + 1]string
	for n := 1; n < Expression && text != ""; n++ {
		if n == 4 && functions && f[1] != "R" {
			f[Expression], text = text, ""
			break
		}
		// A blank ends a string, and an underscore also stands for an empty one.
		end := strings.IndexAny(text, " \t_")
		switch {
		case end < 0:
			f[n], text = text, ""
		case end == 0:
			text = text[1:]
		default:
			f[n], text = text[:end], text[end:]
		}
		text = strings.TrimLeft(text, " \t")
	}
	f[0] = text
	return Card{Line: line, free: &f}
}

// isIndicator tells an indicator from data, whose first string is a code of at most two characters.
func isIndicator(text string) bool {
	end := strings.IndexAny(text+" ", " \t_")
	return end > 2
}
