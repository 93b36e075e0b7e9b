package bench

import (
	"fmt"
	"image/color"
	"math"
)

// point is x and y.
type point [2]float64

// style tells a solver's curve from the others, on the page and in the files.
type style struct {
	Colour string    `json:"colour"`
	Dashes []float64 `json:"dashes"`
	// Marker is a polygon of about unit radius around the origin, with y upwards.
	Marker []point `json:"marker"`
	Filled bool    `json:"filled"`
	rgb    color.RGBA
}

// styleOf gives each solver a colour of its own. For print in grey, the first
// ten also have different markers, and the first fifty differ in marker or dashes.
func styleOf(solver int) style {
	markers := [][]point{polygon(16, 0, 0.9), polygon(4, 45, 1.1), polygon(3, 90, 1.25), polygon(4, 0, 1.15), polygon(3, 270, 1.25)}
	dashes := [][]float64{{}, {6, 2}, {1.5, 1.5}, {6, 2, 1.5, 2}, {3, 3}}
	// Neighbours often differ in one option, so each pair shares a shape, filled and open.
	kinds := 2 * len(markers)
	c := colourOf(solver)
	return style{
		Colour: fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B), rgb: c,
		Marker: markers[solver%kinds/2], Filled: solver%2 == 0, Dashes: dashes[(solver+solver/kinds)%len(dashes)],
	}
}

// colourOf starts with Okabe and Ito's palette for colour-blind readers. Later colours are a golden angle apart in hue.
func colourOf(solver int) color.RGBA {
	palette := []uint32{0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x6e6e6e, 0x8040c0, 0x9c5a3c, 0x8fa300}
	if solver < len(palette) {
		c := palette[solver]
		return color.RGBA{R: uint8(c >> 16), G: uint8(c >> 8), B: uint8(c), A: 255}
	}
	hue := 2 * math.Pi * float64(solver) / (math.Phi * math.Phi)
	channel := func(third float64) uint8 { return uint8(120 + 100*math.Cos(hue-2*math.Pi*third/3)) }
	return color.RGBA{R: channel(0), G: channel(1), B: channel(2), A: 255}
}

// polygon is regular, with its first corner at the given angle.
func polygon(corners int, degrees, radius float64) []point {
	all := make([]point, corners)
	for k := range all {
		sin, cos := math.Sincos(2 * math.Pi * (degrees/360 + float64(k)/float64(corners)))
		all[k] = point{radius * cos, radius * sin}
	}
	return all
}
