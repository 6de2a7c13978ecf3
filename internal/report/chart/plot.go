package chart

import (
	"cmp"
	"slices"
	"strings"
)

// Point is a value of a series. Tip, if set, is shown on hovering over its marker.
type Point struct {
	X, Y float64
	Tip  string
}

// Shape is how a series is drawn.
type Shape int

// The shapes. Steps and Area hold each value until the next point's X.
const (
	// Markers is a line with a marker on each point.
	Markers Shape = iota
	// Line has no markers.
	Line
	// Steps has one marker, at its end.
	Steps
	// Area is filled down to the axis, in a neutral colour.
	Area
	// Rings circles its points, in a neutral colour, and has no line.
	Rings
)

// Series is a line of a Plot, with its points in order of X.
type Series struct {
	Style  int
	Shape  Shape
	Points []Point
}

// Band marks a stretch of the horizontal axis.
type Band struct{ From, To float64 }

// Plot is a chart of series over two axes.
type Plot struct {
	Title  string
	X, Y   Axis
	Series []Series
	// Bands are in order of From.
	Bands []Band
	// Height is that of the area that data is drawn in. Zero gives the usual height.
	Height int
}

// Range returns the least and the greatest Y of the series, or zeros if they have no points.
func Range(series []Series) (low, high float64) {
	first := true
	for _, s := range series {
		for _, p := range s.Points {
			if first {
				low, high, first = p.Y, p.Y, false
			}
			low, high = min(low, p.Y), max(high, p.Y)
		}
	}
	return low, high
}

// Draw lays the plot out. The result's size is bounded however many points the lines have.
func (p Plot) Draw() Drawing {
	f := frame{left: 56, top: 8, right: width - 14}
	f.bottom = f.top + float64(cmp.Or(p.Height, 170))
	d := Drawing{Title: p.Title, Width: width, Height: int(f.bottom) + p.X.depth()}
	p.Y.vertical(&d, f)
	for _, s := range p.Series {
		if s.Shape == Area && len(s.Points) > 0 {
			points := p.placed(s, f)
			d.path("area", outline(points, true)+command('V', f.bottom)+command('H', points[0].X)+"z")
		}
	}
	d.path("band", p.bands(f))
	p.X.horizontal(&d, f)
	for _, s := range p.Series {
		if s.Shape != Area && len(s.Points) > 0 {
			drawLine(&d, s, p.placed(s, f))
		}
	}
	return d
}

func drawLine(d *Drawing, s Series, points []Point) {
	if s.Shape == Rings {
		for _, p := range points {
			d.Paths = append(d.Paths, Path{Class: "ring", Data: command('M', p.X-6, p.Y) + "a6 6 0 1 0 12 0a6 6 0 1 0-12 0", Tip: p.Tip})
		}
		return
	}
	class, marked := "line ", points
	switch s.Shape {
	case Steps:
		class, marked = "line thin ", points[len(points)-1:]
	case Line:
		class, marked = "line thin ", nil
	}
	d.path(class+styleClass(s.Style), outline(points, s.Shape == Steps))
	for _, point := range marked {
		mark := marker(s.Style, point.X, point.Y)
		mark.Tip = point.Tip
		d.Paths = append(d.Paths, mark)
	}
}

// placed returns a series in the drawing's coordinates.
func (p Plot) placed(s Series, f frame) []Point {
	points := make([]Point, len(s.Points))
	for i, point := range s.Points {
		points[i] = Point{p.X.place(point.X, f.left, f.right), p.Y.place(point.Y, f.bottom, f.top), point.Tip}
	}
	if s.Shape == Markers || s.Shape == Rings {
		return points
	}
	return thinned(points)
}

// thinned keeps, of the points in each unit of width, the two extremes and the last.
func thinned(points []Point) []Point {
	var kept []Point
	for len(points) > 0 {
		n, low, high := 0, 0, 0
		for ; n < len(points) && int(points[n].X) == int(points[0].X); n++ {
			if points[n].Y < points[low].Y {
				low = n
			}
			if points[n].Y > points[high].Y {
				high = n
			}
		}
		for _, i := range slices.Compact([]int{min(low, high), max(low, high), n - 1}) {
			kept = append(kept, points[i])
		}
		points = points[n:]
	}
	return kept
}

func outline(points []Point, stepped bool) string {
	var data strings.Builder
	data.WriteString(command('M', points[0].X, points[0].Y))
	for i, point := range points[1:] {
		switch {
		case !stepped:
			data.WriteString(command('L', point.X, point.Y))
		case point.Y != points[i].Y || i == len(points)-2:
			data.WriteString(command('H', point.X) + command('V', point.Y))
		}
	}
	return data.String()
}

// bands widens each band until it can be seen, and joins those that then touch.
func (p Plot) bands(f frame) string {
	const narrowest = 1.2
	var joined []Band
	for _, band := range p.Bands {
		from := p.X.place(band.From, f.left, f.right)
		to := max(p.X.place(band.To, f.left, f.right), from+narrowest)
		if last := len(joined) - 1; last >= 0 && from <= joined[last].To {
			joined[last].To = to
		} else {
			joined = append(joined, Band{from, to})
		}
	}
	var data strings.Builder
	for _, band := range joined {
		data.WriteString(rectangle(band.From, f.top, band.To, f.bottom))
	}
	return data.String()
}
