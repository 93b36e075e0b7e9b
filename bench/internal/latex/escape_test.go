package latex

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestEscape(t *testing.T) {
	for text, want := range map[string]string{
		`a_b & 5% #1 $x {}`: `a\_b \& 5\% \#1 \$x \{\}`,
		`\input~^`:          `\textbackslash{}input\textasciitilde{}\textasciicircum{}`,
		"[2]*":              "{[}2{]}{*}",
		"a---b\nc":          "a-{}-{}-b c",
		"Moré, ρ, Ω":        `Mor\'{e}, \ensuremath{\rho}, \ensuremath{\mathrm{\Omega}}`,
		"中":                 "{[}U+4E2D{]}",
	} {
		assert.Equal(t, want, Escape(text))
	}
}

func TestNumber(t *testing.T) {
	for text, want := range map[string]string{
		"12.5%": `12.5\%`, "-3": "$-3$", "1e-06": "$10^{-6}$", "-2.5e+10": `$-2.5{\times}10^{10}$`,
	} {
		assert.Equal(t, want, Number(text))
	}
}
