// Package pdf is a canvas of lines and text for gonum's plots. Unlike gonum's
// own it needs no temporary files, takes Unicode, and embeds only the letters that are used.
package pdf

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/color"
	"io"
	"math"
	"strings"
	"time"

	"codeberg.org/go-fonts/liberation/liberationserifregular"
	"codeberg.org/go-pdf/fpdf"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// Canvas is one page. All its text is in Liberation Serif, the default of plots, and nothing is transparent.
type Canvas struct {
	doc  *fpdf.Fpdf
	size vg.Point
}

var errUnsupported = errors.New("the PDF canvas draws no arcs, curves or images")

// New returns an empty page.
func New(width, height vg.Length) *Canvas {
	doc := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: width.Points(), Ht: height.Points()}})
	// The same drawing gives the same bytes.
	doc.SetCatalogSort(true)
	doc.SetCreationDate(time.Unix(0, 0).UTC())
	doc.SetModificationDate(time.Unix(0, 0).UTC())
	doc.AddUTF8FontFromBytes("serif", "", bytes.Clone(liberationserifregular.TTF)) // it changes the bytes
	doc.AddPage()
	doc.SetFont("serif", "", 10)
	doc.RawWriteStr("0 J") // a square cap would close the gaps of a dotted line
	c := &Canvas{doc, vg.Point{X: width, Y: height}}
	vg.Initialize(c)
	return c
}

// operate writes an operator of PDF after its operands.
func (c *Canvas) operate(operator string, operands ...float64) {
	var b strings.Builder
	for _, v := range operands {
		fmt.Fprintf(&b, "%.3f ", v)
	}
	c.doc.RawWriteStr(b.String() + operator)
}

// Size implements [vg.CanvasSizer].
func (c *Canvas) Size() (width, height vg.Length) { return c.size.X, c.size.Y }

// SetLineWidth implements [vg.Canvas], as do the methods down to DrawImage.
func (c *Canvas) SetLineWidth(width vg.Length) { c.operate("w", width.Points()) }

func (c *Canvas) SetLineDash(pattern []vg.Length, offset vg.Length) {
	c.doc.RawWriteStr(fmt.Sprintf("%.3f %.3f d", pattern, offset)) // a slice prints in brackets, as PDF's arrays do
}

func (c *Canvas) SetColor(colour color.Color) {
	if colour == nil {
		colour = color.Black
	}
	r, g, b, _ := colour.RGBA()
	for _, operator := range []string{"RG", "rg"} {
		c.operate(operator, float64(r)/math.MaxUint16, float64(g)/math.MaxUint16, float64(b)/math.MaxUint16)
	}
}

func (c *Canvas) Rotate(radians float64) {
	sin, cos := math.Sincos(radians)
	c.operate("cm", cos, sin, -sin, cos, 0, 0)
}

func (c *Canvas) Translate(by vg.Point) { c.operate("cm", 1, 0, 0, 1, by.X.Points(), by.Y.Points()) }

func (c *Canvas) Scale(x, y float64) { c.operate("cm", x, 0, 0, y, 0, 0) }

func (c *Canvas) Push() { c.operate("q") }

func (c *Canvas) Pop() { c.operate("Q") }

func (c *Canvas) Stroke(path vg.Path) { c.paint(path, "S") }

func (c *Canvas) Fill(path vg.Path) { c.paint(path, "f") }

func (c *Canvas) paint(path vg.Path, operator string) {
	for _, part := range path {
		switch part.Type {
		case vg.MoveComp:
			c.operate("m", part.Pos.X.Points(), part.Pos.Y.Points())
		case vg.LineComp:
			c.operate("l", part.Pos.X.Points(), part.Pos.Y.Points())
		case vg.CloseComp:
			c.operate("h")
		default:
			c.doc.SetError(errUnsupported)
		}
	}
	c.operate(operator)
}

// FillString draws a question mark for a character that the font lacks.
func (c *Canvas) FillString(face font.Face, at vg.Point, text string) {
	text = strings.Map(func(r rune) rune {
		if glyph, err := face.Face.GlyphIndex(nil, r); err != nil || glyph == 0 || r > math.MaxUint16 {
			return '?'
		}
		return r
	}, text)
	c.doc.SetFontSize(face.Font.Size.Points())
	c.doc.Text(at.X.Points(), (c.size.Y - at.Y).Points(), text) // its y runs downwards
}

func (c *Canvas) DrawImage(vg.Rectangle, image.Image) { c.doc.SetError(errUnsupported) }

// WriteTo ends the drawing, and writes the file.
func (c *Canvas) WriteTo(out io.Writer) (int64, error) {
	var file bytes.Buffer
	if err := c.doc.Output(&file); err != nil {
		return 0, err
	}
	return file.WriteTo(out)
}
