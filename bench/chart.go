package bench

import (
	"image/color"
	"io"
	"math"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/sqppen/sqppen/bench/internal/pdf"
)

// chart is a plot with a curve for each solver. The page's script and the files draw the same one.
type chart struct {
	// File is the name of its files, less the extension.
	File   string   `json:"file"`
	Title  string   `json:"title"`
	X      axis     `json:"x"`
	Y      axis     `json:"y"`
	Series []series `json:"series"`
	// Remark stands below the plot, so that it goes wherever the plot does.
	Remark string `json:"remark"`
}

type axis struct {
	Title string      `json:"title"`
	Min   float64     `json:"min"`
	Max   float64     `json:"max"`
	Ticks []plot.Tick `json:"ticks"`
}

// series is a solver's curve. Note follows its name, and says why it is missing or ends early.
type series struct {
	Solver int     `json:"solver"`
	Points []point `json:"points"`
	Marks  []point `json:"marks"`
	Note   string  `json:"note,omitempty"`
}

// roundStep is the least of 1, 2, 5, 10 and so on, times a power of ten, that divides a length into at most so many parts.
func roundStep(length float64, parts int) float64 {
	raw := length / float64(parts)
	decade := math.Pow(10, math.Floor(math.Log10(raw)))
	for _, k := range []float64{1, 2, 5} {
		if k*decade >= raw*(1-1e-9) {
			return k * decade
		}
	}
	return 10 * decade
}

// multiples lists those of step from lo to hi.
func multiples(step, lo, hi float64) (all []float64) {
	const slack = 1e-9 // for the rounding of a step such as 0.1
	for k := math.Ceil(lo/step - slack); k <= hi/step+slack; k++ {
		all = append(all, k*step+0) // not −0
	}
	return all
}

// The sizes of a chart in its files. It fits the width of a page with no scaling.
const (
	plotWidth, plotHeight = 4.5 * vg.Inch, 3.3 * vg.Inch
	margin                = vg.Length(8)
	textSize, legendSize  = vg.Length(10), vg.Length(9)
	lineWidth, markerSize = vg.Length(1), vg.Length(2.6)
)

// save writes the chart as SVG and PDF, with the legend beside the curves.
func (c *chart) save(dir string, solvers []*program) error {
	p, legend := c.plot(), plot.NewLegend()
	legend.Top, legend.Left, legend.TextStyle.Font.Size, legend.Padding, legend.ThumbnailWidth = true, true, legendSize, 3, 30
	for _, s := range c.Series {
		name, drawn := printable(solvers[s.Solver].Name), curvePlotter{s, styleOf(s.Solver)}
		if s.Note != "" {
			name += " (" + s.Note + ")"
		}
		if len(s.Points) == 0 {
			legend.Add(name)
			continue
		}
		p.Add(drawn)
		legend.Add(name, drawn)
	}
	box, below := legend.Rectangle(draw.Canvas{}).Size(), margin/2
	remark := p.X.Label.TextStyle
	remark.Font.Size, remark.XAlign, remark.YAlign = legendSize-1, draw.XLeft, draw.YBottom
	if c.Remark != "" {
		below += remark.Height(c.Remark) + margin/2
	}
	width, height := plotWidth+box.X+3*margin, max(plotHeight, box.Y+2*margin)+below
	for format, canvas := range map[string]vg.CanvasWriterTo{"svg": vgsvg.New(width, height), "pdf": pdf.New(width, height)} {
		whole := draw.New(canvas)
		whole.FillPolygon(color.White, []vg.Point{whole.Min, {X: whole.Max.X}, whole.Max, {Y: whole.Max.Y}})
		p.Draw(draw.Crop(whole, margin/2, -box.X-3*margin, below, -margin))
		legend.Draw(draw.Crop(whole, plotWidth+2*margin, 0, 0, -margin))
		whole.FillText(remark, vg.Point{X: margin / 2, Y: margin / 2}, c.Remark)
		if err := saveCanvas(filepath.Join(dir, c.File+"."+format), canvas); err != nil {
			return err
		}
	}
	return nil
}

func saveCanvas(path string, canvas io.WriterTo) error {
	var file strings.Builder
	if _, err := canvas.WriteTo(&file); err != nil {
		return err
	}
	if strings.HasSuffix(path, ".svg") { // the font is not embedded, so name others of its widths
		return writeFile(path, strings.ReplaceAll(file.String(), "font-family:Liberation Serif;", "font-family:Liberation Serif,Times New Roman,serif;"))
	}
	return writeFile(path, file.String())
}

func (c *chart) plot() *plot.Plot {
	p := plot.New()
	for to, from := range map[*plot.Axis]axis{&p.X: c.X, &p.Y: c.Y} {
		to.Label.Text, to.Min, to.Max, to.Tick.Marker = from.Title, from.Min, from.Max, plot.ConstantTicks(from.Ticks)
		to.Label.TextStyle.Font.Size, to.Tick.Label.Font.Size, to.Label.Padding, to.Tick.Length = textSize, textSize, 3, 4
	}
	p.Y.Tick.Label.Handler = powers{p.Y.Tick.Label.Handler}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 230}, color.Gray{Y: 230}
	p.Add(grid)
	return p
}

// powers draws a tick's label such as 10^-8 with a raised exponent, for which the font has no characters.
type powers struct{ text.Handler }

// Draw sets the label to the left of at, as on a vertical axis.
func (h powers) Draw(canvas vg.Canvas, label string, s text.Style, at vg.Point) {
	base, exponent, _ := strings.Cut(label, "^")
	if exponent != "" {
		raised := s
		raised.Font.Size *= 0.72
		exponent = strings.ReplaceAll(exponent, "-", "−")
		h.Handler.Draw(canvas, exponent, raised, at.Add(vg.Point{Y: 0.3 * s.Font.Size}))
		at.X -= raised.Width(exponent)
	}
	h.Handler.Draw(canvas, base, s, at)
}

// curvePlotter draws a series, which lies within the axes.
type curvePlotter struct {
	series
	style
}

// Plot implements [plot.Plotter].
func (c curvePlotter) Plot(canvas draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&canvas)
	place := func(points []point) (placed []vg.Point) {
		for _, at := range points {
			placed = append(placed, vg.Point{X: x(at[0]), Y: y(at[1])})
		}
		return placed
	}
	c.draw(&canvas, place(c.Points), place(c.Marks))
}

// Thumbnail implements [plot.Thumbnailer].
func (c curvePlotter) Thumbnail(canvas *draw.Canvas) {
	middle := canvas.Center()
	c.draw(canvas, []vg.Point{{X: canvas.Min.X, Y: middle.Y}, {X: canvas.Max.X, Y: middle.Y}}, []vg.Point{middle})
}

func (s *style) draw(canvas *draw.Canvas, line, marks []vg.Point) {
	solid := draw.LineStyle{Color: s.rgb, Width: lineWidth}
	dashed := solid
	for _, length := range s.Dashes {
		dashed.Dashes = append(dashed.Dashes, vg.Length(length))
	}
	canvas.StrokeLines(dashed, line)
	inside := color.Color(color.White)
	if s.Filled {
		inside = s.rgb
	}
	solid.Width *= 0.8
	for _, centre := range marks {
		var outline vg.Path
		for k, corner := range s.Marker {
			at := centre.Add(vg.Point{X: vg.Length(corner[0]), Y: vg.Length(corner[1])}.Scale(markerSize))
			if k == 0 {
				outline.Move(at)
			} else {
				outline.Line(at)
			}
		}
		outline.Close()
		canvas.SetColor(inside)
		canvas.Fill(outline)
		canvas.SetLineStyle(solid)
		canvas.Stroke(outline)
	}
}
