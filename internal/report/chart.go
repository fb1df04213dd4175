package report

import (
	"bytes"
	"image/color"
	"math"
	"regexp"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Sizes in points. A chart is about as wide as a journal's column.
const (
	chartWidth, chartHeight = 324, 216
	margin                  = 8
	legendLine              = 12
	legendKey               = 20
	// mostPoints is about how many points of a line a chart can show.
	mostPoints = 600
)

// colours is Okabe and Ito's palette, which stays distinct under colour blindness.
var colours = []color.Color{
	color.RGBA{0, 114, 178, 255}, color.RGBA{213, 94, 0, 255}, color.RGBA{0, 158, 115, 255}, color.RGBA{204, 121, 167, 255},
	color.RGBA{230, 159, 0, 255}, color.RGBA{86, 180, 233, 255}, color.Gray{Y: 70},
}

var (
	markers = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.SquareGlyph{}}
	dashes  = [][]vg.Length{nil, {1.5, 1.5}, {6, 2, 1.5, 2}} // for each time round the colours
)

func lettering(size vg.Length) text.Style {
	face := font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
	return text.Style{Color: color.Black, Font: face, Handler: plot.DefaultTextHandler}
}

// curve is a series in positions, with its look.
type curve struct {
	name   string
	points plotter.XYs
	bars   []span // beside the points, if there are any
	line   draw.LineStyle
	marker draw.GlyphStyle
	absent bool // none of its points can be shown
}

func (p *Plot) curves() (curves []curve) {
	hue := -1
	for _, s := range p.Series {
		if s.Style != Reference && (s.Style != Dashed || hue < 0) {
			hue++
		}
		k := max(hue, 0)
		c := curve{name: printable(s.Name)}
		c.line = draw.LineStyle{Color: colours[k%len(colours)], Width: 1.3, Dashes: dashes[k/len(colours)%len(dashes)]}
		switch s.Style {
		case Reference:
			c.line = draw.LineStyle{Color: color.Black, Width: 0.9, Dashes: []vg.Length{4, 2.5}}
		case Dashed:
			c.line.Width, c.line.Dashes = 0.9, []vg.Length{4, 2.5}
		case Marked, Points:
			c.marker = draw.GlyphStyle{Color: c.line.Color, Radius: 2.4, Shape: markers[k%len(markers)]}
		}
		if s.Style == Points {
			c.line.Width = 0
		}
		count := min(len(s.X), len(s.Y))
		for i := range count {
			at := plotter.XY{X: p.X.place(s.X[i]), Y: p.Y.place(s.Y[i])}
			if math.IsNaN(at.X+at.Y) || s.Style == Line && i%(1+count/mostPoints) != 0 && i != count-1 {
				continue
			}
			bar := span{at.Y, at.Y}
			if i < min(len(s.Low), len(s.High)) {
				bar.include(p.Y.place(s.Low[i]))
				bar.include(p.Y.place(s.High[i]))
			}
			c.points, c.bars = append(c.points, at), append(c.bars, bar)
		}
		c.absent = len(c.points) == 0
		curves = append(curves, c)
	}
	return curves
}

// Plot implements [plot.Plotter].
func (c curve) Plot(canvas draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&canvas)
	var path []vg.Point
	for _, at := range c.points {
		path = append(path, vg.Point{X: x(at.X), Y: y(at.Y)})
	}
	if c.line.Width > 0 {
		canvas.StrokeLines(c.line, canvas.ClipLinesXY(path)...)
	}
	thin := draw.LineStyle{Color: c.line.Color, Width: 0.7}
	for k, at := range path {
		if low, high := y(c.bars[k].low), y(c.bars[k].high); low < high {
			canvas.StrokeLine2(thin, at.X, low, at.X, high)
			canvas.StrokeLine2(thin, at.X-2, low, at.X+2, low)
			canvas.StrokeLine2(thin, at.X-2, high, at.X+2, high)
		}
		if len(path) == 1 && c.marker.Shape == nil {
			canvas.DrawGlyph(draw.GlyphStyle{Color: c.line.Color, Radius: 1.8, Shape: draw.CircleGlyph{}}, at)
		}
		canvas.DrawGlyph(c.marker, at)
	}
}

// axes returns an empty chart that shows the given ranges.
func axes(xAxis, yAxis Axis, x, y span) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	set := func(axis *plot.Axis, from Axis, s span) {
		axis.Min, axis.Max, axis.Padding = s.low, s.high, 0
		axis.Label.Text, axis.Label.Padding = printable(from.Label), 4
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = lettering(9.5).Font, lettering(8.5).Font
		axis.Tick.Marker, axis.Tick.Length = plot.ConstantTicks(from.ticks(s)), 3
	}
	set(&p.X, xAxis, x)
	set(&p.Y, yAxis, y)
	return p
}

// SVG draws the plot.
func (p *Plot) SVG() []byte {
	curves, x, y := p.curves(), emptySpan(), emptySpan()
	for _, c := range curves {
		for k, at := range c.points {
			x.include(at.X)
			y.include(c.bars[k].low)
			y.include(c.bars[k].high)
		}
	}
	if p.Y.Ceiling != 0 {
		y.high = min(y.high, max(y.low, p.Y.place(p.Y.Ceiling)))
	}
	chart, grid := axes(p.X, p.Y, p.X.frame(x), p.Y.frame(y)), plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 215}, color.Gray{Y: 215}
	chart.Add(grid)
	for _, c := range curves {
		chart.Add(c)
	}
	return compose(curves, chart.Draw)
}

var (
	power      = regexp.MustCompile(`>10\^(−?\d+)</text>`)
	fontFamily = strings.NewReplacer("font-family:Liberation Sans", "font-family:Liberation Sans,Helvetica,Arial,sans-serif")
)

// compose returns an SVG element with a chart above its legend, which so never hides the data.
func compose(curves []curve, drawChart func(draw.Canvas)) []byte {
	style := lettering(8.5)
	style.YAlign = draw.YCenter
	var named []curve
	var widest vg.Length
	for _, c := range curves {
		if c.name == "" || c.absent {
			continue
		}
		for name := []rune(c.name); style.Width(c.name) > chartWidth-3*margin-legendKey; {
			name = name[:min(len(name)-1, 200)]
			c.name = string(name) + "…"
		}
		named, widest = append(named, c), max(widest, style.Width(c.name))
	}
	cell := widest + legendKey + 14
	across := max(1, min(len(named), int((chartWidth-margin)/cell)))
	legendHeight := vg.Length((len(named)+across-1)/across)*legendLine + margin

	svg := vgsvg.New(chartWidth, chartHeight+legendHeight)
	canvas := draw.New(svg)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())
	drawChart(draw.Crop(canvas, margin/2, -margin, legendHeight, -margin))
	for k, c := range named {
		x := (chartWidth-vg.Length(across)*cell+10)/2 + vg.Length(k%across)*cell
		y := legendHeight - margin/2 - legendLine*(vg.Length(k/across)+0.5)
		if c.line.Width > 0 {
			canvas.StrokeLine2(c.line, x, y, x+legendKey, y)
		}
		canvas.DrawGlyph(c.marker, vg.Point{X: x + legendKey/2, Y: y})
		canvas.FillText(style, vg.Point{X: x + legendKey + 4, Y: y + 1}, c.name)
	}
	var out bytes.Buffer
	_, _ = svg.WriteTo(&out) // a buffer takes every write
	element := fontFamily.Replace(out.String()[bytes.Index(out.Bytes(), []byte("<svg")):])
	return power.ReplaceAll([]byte(element), []byte(`>10<tspan dy="-3.5" font-size="6.5">$1</tspan></text>`))
}
