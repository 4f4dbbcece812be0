package gp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Settings are the hyperparameters of a process. They serve for more cases and more columns than they were tuned on.
type Settings struct {
	Amplitude *hyper // nil if the amplitude is not factored out
	Groups    []group
}

// group is one term's hyperparameters. In each column, the shares of the groups add up to 1.
type group struct {
	From, To int
	Share    float64
	Hyper    hyper
}

const allColumns = math.MaxInt32

func (s Settings) suit(data Data) bool {
	return len(s.Groups) > 0 && s.Groups[0].Hyper.Inputs == data.X.Cols
}

func defaultHyper(d int) hyper {
	h := hyper{Order: 3, Inputs: d, Values: make([]float64, scalars+2*d)}
	h.Values[logLinear] = -4
	h.Values[logNugget] = -14
	h.Values[logSlopeNugget] = -14
	floats.AddConst(math.Log(2*math.Sqrt(float64(d))), h.logLengths())
	return h
}

func defaultSettings(d int) Settings {
	return Settings{Groups: []group{{To: allColumns, Share: 1, Hyper: defaultHyper(d)}}}
}

// Tune chooses the settings by likelihood and cross-validation. previous may be nil.
func Tune(data Data, previous *Settings) Settings {
	if data.check() != nil {
		return Settings{}
	}
	cases := 150
	if data.Slopes != nil {
		cases = max(8, 210/(1+data.X.Cols))
	}
	t := tabulate(data, cases, 240)
	best := Settings{Groups: []group{{To: allColumns, Share: 1, Hyper: likeliest(data.Inputs, t)}}}
	if data.Zero == nil {
		return best
	}
	if logAmplitude, shape, ok := t.factored(data.Zero, data.ZeroDistance); ok {
		s := Settings{new(likeliest(data.Inputs, logAmplitude)), []group{{0, allColumns, 1, likeliest(data.Inputs, shape)}}}
		_, plain, _ := condition(data, t, best)
		_, factored, err := condition(data, t, s)
		if err == nil && sumOfSquares(factored.misses) < sumOfSquares(plain.misses) {
			return s
		}
	}
	return best
}

func likeliest(inputs []Input, t table) hyper {
	_, t.y = t.centred()
	centre := defaultHyper(t.d)
	best, least := centre, math.Inf(1)
	norm := math.Sqrt(sumOfSquares(t.y))
	if norm == 0 {
		return best
	}
	floats.Scale(1/norm, t.y.Data)
	spread := centre.clone()
	copy(spread.Values, []float64{4, 15, 15})
	for a := range t.d {
		spread.logLengths()[a] = 1.5
		spread.bends()[a] = 0.3
	}
	for _, o := range []order{2, 4, squaredExponential} {
		h := best.clone()
		h.Order = o
		value := minimize(h.Values, 30, func(gradient, x []float64) float64 {
			value := deviance(gradient, hyper{o, t.d, x}, inputs, t)
			for i := range x {
				z := (x[i] - centre.Values[i]) / spread.Values[i]
				value += z * z
				gradient[i] += 2 * z / spread.Values[i]
			}
			return value
		})
		if value < least && kernel.Finite(h.Values) {
			best, least = h, value
		}
	}
	return best
}
