// Package knob is scratch.
package knob

import (
	"os"
	"strconv"
)

// F reads a number.
func F(name string, v float64) float64 {
	if s := os.Getenv("K_" + name); s != "" {
		v, _ = strconv.ParseFloat(s, 64)
	}
	return v
}

// Debug is scratch.
var Debug = os.Getenv("K_DEBUG") != ""
