package bench

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"path/filepath"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// style tells a solver's curve from the others, on the page and in the files.
type style struct {
	Colour string    `json:"colour"`
	Dashes []float64 `json:"dashes"`
	rgb    color.RGBA
}

// styleOf pairs Okabe and Ito's colour-blind-safe palette with four dash
// patterns. The counts are coprime, so neighbours differ in grey print too.
func styleOf(solver int) style {
	colours := []uint32{0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x666666}
	dashes := [][]float64{{}, {6, 2}, {1.5, 1.5}, {6, 2, 1.5, 2}}
	c := colours[solver%len(colours)]
	return style{fmt.Sprintf("#%06x", c), dashes[solver%len(dashes)], color.RGBA{R: uint8(c >> 16), G: uint8(c >> 8), B: uint8(c), A: 255}}
}

// reach is log₂ of the greatest τ drawn: past the worst ratio, but at most 1024.
func (p *profile) reach() float64 {
	worst := 1.0
	for _, c := range p.Curves {
		if len(c.Ratios) > 0 {
			worst = max(worst, c.Ratios[len(c.Ratios)-1])
		}
	}
	return min(10, math.Floor(math.Log2(worst))+1)
}

// steps returns the corners of a curve, against log₂ τ.
func (p *profile) steps(c curve) plotter.XYs {
	reach, corners := p.reach(), plotter.XYs{{}}
	for k, ratio := range c.Ratios {
		x := math.Log2(ratio)
		if x > reach {
			break
		}
		if x > corners[len(corners)-1].X {
			corners = append(corners, plotter.XY{X: x})
		}
		corners[len(corners)-1].Y = float64(k+1) / float64(p.Problems)
	}
	return append(corners, plotter.XY{X: reach, Y: corners[len(corners)-1].Y})
}

func (p *profile) axes() *plot.Plot {
	chart := plot.New()
	chart.X.Label.Text = "ratio to the least " + p.Metric
	if p.Metric != "time" {
		chart.X.Label.Text = "ratio to the fewest " + p.Metric
	}
	chart.Y.Label.Text = fmt.Sprintf("share of %d problems", p.Problems)
	var across, up plot.ConstantTicks
	for k := range int(p.reach()) + 1 {
		across = append(across, plot.Tick{Value: float64(k), Label: fmt.Sprint(1 << k)})
	}
	for k := range 6 {
		up = append(up, plot.Tick{Value: float64(k) / 5, Label: fmt.Sprint(float64(k) / 5)})
	}
	chart.X.Tick.Marker, chart.Y.Tick.Marker = across, up
	chart.X.Min, chart.X.Max, chart.Y.Min, chart.Y.Max = 0, p.reach(), 0, 1.01 // room for the width of a line at 1
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 230}, color.Gray{Y: 230}
	chart.Add(grid)
	return chart
}

// save writes the profile in the format "svg" or "pdf", with the legend beside the curves.
func (p *profile) save(dir, format string, solvers []*program) error {
	chart, legend := p.axes(), plot.NewLegend()
	legend.Top, legend.Left, legend.TextStyle.Font.Size, legend.Padding, legend.ThumbnailWidth = true, true, 9, 3, 26
	for _, c := range p.Curves {
		line, err := plotter.NewLine(p.steps(c))
		if err != nil {
			return err
		}
		s := styleOf(c.Solver)
		line.StepStyle, line.Color, line.Width = plotter.PostStep, s.rgb, 1.2
		for _, length := range s.Dashes {
			line.Dashes = append(line.Dashes, vg.Length(length))
		}
		chart.Add(line)
		legend.Add(label(solvers[c.Solver].Name, format), line)
	}
	const margin, chartWidth, chartHeight = 8, 4.6 * vg.Inch, 3.4 * vg.Inch
	box := legend.Rectangle(draw.Canvas{}).Size()
	canvas, err := draw.NewFormattedCanvas(chartWidth+box.X+3*margin, max(chartHeight, box.Y+2*margin), format)
	if err != nil {
		return err
	}
	whole := draw.New(canvas)
	whole.FillPolygon(color.White, []vg.Point{whole.Min, {X: whole.Max.X}, whole.Max, {Y: whole.Max.Y}})
	chart.Draw(draw.Crop(whole, margin/2, -box.X-3*margin, margin/2, -margin))
	legend.Draw(draw.Crop(whole, chartWidth+2*margin, 0, 0, -margin))
	return createFile(filepath.Join(dir, "profile-"+p.Metric+"."+format), func(out io.Writer) error {
		_, err := canvas.WriteTo(out)
		return err
	})
}

// label suits a name to the format. The PDF writer takes one Latin-1 byte for each character.
func label(name, format string) string {
	if format != "pdf" {
		return name
	}
	var latin []byte
	for _, r := range name {
		if r > unicode.MaxLatin1 {
			r = '?'
		}
		latin = append(latin, byte(r))
	}
	return string(latin)
}
