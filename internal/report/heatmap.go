package report

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	scaleWidth  = 58 // points, for the colour scale with its labels
	scaleShades = 48
)

var blankShade = color.Gray{Y: 232}

// shade runs from pale yellow to blue as share goes from 0 to 1, and stays light enough for a black curve.
func shade(share float64) color.Color {
	stops := [][3]float64{{255, 247, 188}, {173, 221, 170}, {78, 179, 196}, {52, 110, 180}}
	at := min(max(share, 0), 1) * float64(len(stops)-1)
	k := min(int(at), len(stops)-2)
	blend := func(channel int) uint8 {
		return uint8(stops[k][channel] + (at-float64(k))*(stops[k+1][channel]-stops[k][channel]))
	}
	return color.RGBA{blend(0), blend(1), blend(2), 255}
}

// tile is a filled rectangle, in positions.
type tile struct {
	x, y    span
	fill    color.Color
	crossed bool
}

var cross = draw.GlyphStyle{Color: color.Gray{Y: 120}, Radius: 2.4, Shape: draw.CrossGlyph{}}

// Plot implements [plot.Plotter].
func (t tile) Plot(canvas draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&canvas)
	const overlap = 0.3 // points; without it, smoothing leaves hairlines between tiles
	box := vg.Rectangle{Min: vg.Point{X: x(t.x.low), Y: y(t.y.low)}, Max: vg.Point{X: x(t.x.high) + overlap, Y: y(t.y.high) + overlap}}
	canvas.SetColor(t.fill)
	canvas.Fill(box.Path())
	if t.crossed {
		canvas.DrawGlyph(cross, box.Min.Add(box.Max).Scale(0.5))
	}
}

// bands gives each distinct position the stretch up to half-way to its neighbours.
func bands(positions []float64) (each map[float64]span, whole span) {
	positions = slices.Compact(slices.Sorted(slices.Values(positions)))
	each, whole = map[float64]span{}, emptySpan()
	for k, at := range positions {
		below, above := at-positions[max(k-1, 0)], positions[min(k+1, len(positions)-1)]-at
		if k == 0 {
			below = above
		}
		if k == len(positions)-1 {
			above = below
		}
		each[at] = span{at - below/2, at + above/2}.padded(0)
		whole.include(each[at].low)
		whole.include(each[at].high)
	}
	return each, whole
}

// SVG draws the map.
func (m *Map) SVG() []byte {
	var cells []Cell
	var xs, ys []float64
	values := emptySpan()
	for _, c := range m.Cells {
		if c = (Cell{m.X.place(c.X), m.Y.place(c.Y), m.Value.place(c.Value)}); !math.IsNaN(c.X + c.Y) {
			cells, xs, ys = append(cells, c), append(xs, c.X), append(ys, c.Y)
			values.include(c.Value)
		}
	}
	values = values.padded(0)
	columns, x := bands(xs)
	rows, y := bands(ys)
	curves := m.curves()
	for _, c := range curves {
		for _, at := range c.points {
			if at.Y < y.low || at.Y > y.high { // a bound may lie far outside the cells
				y.include(at.Y - 0.03*(y.high-y.low))
				y.include(at.Y + 0.03*(y.high-y.low))
			}
		}
	}
	chart, anyBlank := axes(m.X, m.Y, x.padded(0), y.padded(0)), false
	for _, c := range cells {
		t := tile{x: columns[c.X], y: rows[c.Y], fill: blankShade, crossed: math.IsNaN(c.Value)}
		if !t.crossed {
			t.fill = shade((c.Value - values.low) / (values.high - values.low))
		}
		anyBlank = anyBlank || t.crossed
		chart.Add(t)
	}
	for _, c := range curves {
		chart.Add(c)
	}
	if anyBlank {
		curves = append(curves, curve{name: printable(m.Blank), marker: cross})
	}
	return compose(curves, func(canvas draw.Canvas) {
		left := draw.Crop(canvas, 0, -scaleWidth, 0, 0)
		chart.Draw(left)
		right := draw.Crop(canvas, canvas.Size().X-scaleWidth+margin, 0, 0, 0)
		right.Min.Y = chart.DataCanvas(left).Min.Y
		colourScale(m.Value, values).Draw(right)
	})
}

func colourScale(axis Axis, values span) *plot.Plot {
	scale := axes(Axis{}, axis, span{0, 1}, values)
	scale.HideX()
	height := (values.high - values.low) / scaleShades
	for k := range scaleShades {
		low := values.low + float64(k)*height
		scale.Add(tile{x: span{0, 1}, y: span{low, low + height}, fill: shade(float64(k) / (scaleShades - 1))})
	}
	return scale
}
