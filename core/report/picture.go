package report

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"html/template"
	"image"
	"image/color"
	"image/png"
	"math"
	"strings"
)

// stops run from dark to light, so that a picture reads in grey too.
var stops = [][3]float64{{60, 30, 110}, {50, 95, 150}, {35, 150, 145}, {110, 200, 95}, {250, 230, 60}}

// gradient returns the colour scale as CSS.
func gradient() template.CSS {
	var colours []string
	for _, stop := range stops {
		colours = append(colours, fmt.Sprintf("rgb(%g, %g, %g)", stop[0], stop[1], stop[2]))
	}
	return template.CSS("linear-gradient(to right, " + strings.Join(colours, ", ") + ")")
}

// shade returns the colour of a share of the scale, or grey for NaN. Few levels keep the file small.
func shade(share, light float64) color.NRGBA {
	const levels = 64
	light = math.Round(light*levels) / levels
	if math.IsNaN(share) {
		return color.NRGBA{uint8(220 * light), uint8(220 * light), uint8(220 * light), 255}
	}
	at := math.Round(min(max(share, 0), 1)*levels) / levels * float64(len(stops)-1)
	below := min(int(at), len(stops)-2)
	channel := func(i int) uint8 {
		return uint8(light * (stops[below][i] + (at-float64(below))*(stops[below+1][i]-stops[below][i])))
	}
	return color.NRGBA{channel(0), channel(1), channel(2), 255}
}

// figure paints the scene with a value for each node.
func (s *scene) figure(caption string, values []float64) figure {
	low, high := math.Inf(1), math.Inf(-1)
	for _, v := range values {
		if v*0 == 0 {
			low, high = min(low, v), max(high, v)
		}
	}
	if low > high {
		low, high, caption = 0, 0, caption+", which has no value at the mesh's nodes"
	}
	picture := image.NewNRGBA(image.Rect(0, 0, s.width, s.height))
	for at, p := range s.pixels {
		if p.light > 0 {
			value := p.weights[0]*(values[p.nodes[0]]-low) + p.weights[1]*(values[p.nodes[1]]-low) +
				p.weights[2]*(values[p.nodes[2]]-low)
			picture.SetNRGBA(at%s.width, at/s.width, shade(value/max(high-low, math.SmallestNonzeroFloat64), p.light))
		}
	}
	var file bytes.Buffer
	_ = png.Encode(&file, picture) // it is in memory
	return figure{
		Caption: caption, Low: within(low, high-low), High: within(high, high-low),
		Picture: template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(file.Bytes())),
	}
}
