package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
	"gonum.org/v1/plot/plotter"

	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
)

// reading is one that is present, with what the posterior predicts for it.
type reading struct {
	name      string
	sensor    int
	value     float64
	mean, std float64 // the second includes the noise
}

// miss returns the reading's distance from its prediction, in standard deviations.
func (r reading) miss() float64 { return (r.value - r.mean) / r.std }

// readingsOf returns those of one case. An observation network has none, since it keeps no sensors.
func readingsOf(p infer.Posterior, index int) (readings []reading) {
	noise, sensors := p.Sensors, p.View.Dofs()
	if noise.Prior == nil && noise.Values == nil {
		return nil
	}
	if p.Noise != nil {
		levels, spreads := make([]float64, p.Noise.Width), make([]float64, p.Noise.Width)
		p.Noise.Cases[index].Moments(levels, spreads)
		for group, spread := range spreads {
			levels[group] = math.Hypot(levels[group], spread)
		}
		noise = noise.At(levels, sensors)
	}
	one := &model.Distributions{Width: p.Parameters.Width, Cases: p.Parameters.Cases[index : index+1]}
	predicted, names := model.NewAnswer(1, sensors), p.View.ReadingNames()
	p.View.Given(one, p.Known.Slice(index, index+1)).Moments(predicted)
	for i, value := range p.Readings.Row(index) {
		if !math.IsNaN(value) {
			std := math.Hypot(predicted.Std.Data[i], math.Sqrt(noise.Variance(i, sensors)))
			readings = append(readings, reading{names[i], i, value, predicted.Mean.Data[i], std})
		}
	}
	return readings
}

// fitFinding says how well the readings are predicted, and whether they miss by more than is likely.
func (p *PosteriorPage) fitFinding() (text string, doubtful bool) {
	const unlikely = 0.99
	if len(p.readings) == 0 {
		return "", false
	}
	var squares float64
	var inside int
	for _, r := range p.readings {
		squares += r.miss() * r.miss()
		if math.Abs(r.miss()) <= 2 {
			inside++
		}
	}
	worst := slices.MaxFunc(p.readings, func(a, b reading) int {
		return cmp.Compare(math.Abs(a.miss()), math.Abs(b.miss()))
	})
	text = fmt.Sprintf("%d of %d readings lie in their predicted band. The farthest is %s, at %s standard deviations.",
		inside, len(p.readings), worst.name, decimal(math.Abs(worst.miss()), 2))
	count := float64(len(p.readings))
	doubtful = squares > distuv.ChiSquared{K: count}.Quantile(unlikely)
	if doubtful && p.status == model.OK && p.Noise == nil {
		text += fmt.Sprintf(" They scatter %s times as much as predicted. "+
			"Give the noise a prior, and it is inferred too.",
			decimal(math.Sqrt(squares/count), 2))
	}
	return text, doubtful
}

func (p *PosteriorPage) readingSection() section {
	const mostBars = 80
	s := section{ID: "readings", Title: "The readings"}
	s.Text = "Each reading against the band that the posterior predicts for it, " +
		"with the noise and the model's own error. " +
		"About 19 in 20 should lie inside. A pattern in the misses shows something that the equations lack."
	if len(p.readings) == 0 {
		return s
	}
	var values, low, high, misses plotter.XYs
	for i, r := range p.readings {
		if i%(1+len(p.readings)/mostCurvePoints) != 0 && math.Abs(r.miss()) < 4 {
			continue
		}
		at := func(y float64) plotter.XY { return plotter.XY{X: float64(r.sensor), Y: y} }
		values, misses = append(values, at(r.value)), append(misses, at(r.miss()))
		low, high = append(low, at(r.mean-2*r.std)), append(high, at(r.mean+2*r.std))
	}
	both, scaled := newChart("sensor", "reading", false, false), newChart("sensor", "standard deviations", false, false)
	if len(values) > mostBars {
		both.band(low, high, colours[0])
	} else {
		const half = 0.4 // of a bar's width
		for i, bottom := range low {
			left, right := bottom.X-half, bottom.X+half
			both.band(plotter.XYs{{X: left, Y: bottom.Y}, {X: right, Y: bottom.Y}},
				plotter.XYs{{X: left, Y: high[i].Y}, {X: right, Y: high[i].Y}}, colours[0])
		}
	}
	both.dots(values, colours[1])
	first, last := values[0].X-0.5, values[len(values)-1].X+0.5
	scaled.band(plotter.XYs{{X: first, Y: -2}, {X: last, Y: -2}},
		plotter.XYs{{X: first, Y: 2}, {X: last, Y: 2}}, colours[0])
	scaled.dots(misses, colours[1])
	s.Figures = []figure{
		both.figure("The readings, and their predictions ± 2 std"), scaled.figure("Each reading less its prediction"),
	}
	return s
}
