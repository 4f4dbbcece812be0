package gp

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

const (
	tuningCases       = 100 // the likelihood sees no more, as its cost is cubic
	tuningEquations   = 200
	fewestTuningCases = 8   // even if their slopes then do not fit in
	judgingEquations  = 800 // on which the forms are compared
	folds             = 5
	fewestFoldedCases = 5 // fewer cannot tell the forms apart
	picks             = 4 // the shares are multiples of its reciprocal
	// nearlyExact is the relative squared error below which a blend is not worth the time that it adds to a query.
	nearlyExact = 1e-12

	searchWork        = 1.2e7 // of one search, in the units of table.work
	fewestEvaluations = 8
	mostEvaluations   = 100
)

// Settings are the hyperparameters of a process. They serve for more cases and more columns than they were tuned on.
type Settings struct {
	Forms    []form  // by falling share
	Optimism float64 // by what share the squared misses grow when the hyperparameters have not seen a case
	Cases    int     // on which that was measured
	// ValuesAlone says that the slopes mislead, as where a parameter moves an edge from one cell to the next.
	ValuesAlone bool
}

func defaultSettings(d int) Settings {
	return Settings{Forms: []form{{Share: 1, Shape: defaultHyper(d)}}}
}

func (s Settings) suit(d int) bool {
	unfit := func(f form) bool { return !f.Shape.suits(d) || f.Amplitude != nil && !f.Amplitude.suits(d) }
	return len(s.Forms) > 0 && !slices.ContainsFunc(s.Forms, unfit)
}

// widening returns the factor of the misses. Cases that came after the tuning are not flattered by it.
func (s Settings) widening(cases int) float64 {
	return math.Sqrt(1 + s.Optimism*min(1, float64(s.Cases)/float64(cases)))
}

// Tune finds the most probable hyperparameters of each form, and shares the prediction among the forms by
// cross-validation. Where that leaves a large error, it tries without the slopes too.
func Tune(data Data) Settings {
	const large, clearly, casesPerInput = 1e-3, 2, 4 // of the variance; its fall; and the least for values alone
	if data.check() != nil {
		return Settings{}
	}
	data = data.narrowed()
	s, left := tune(data)
	if left < large || equationsOfACase(data) == 1 || data.X.Rows < casesPerInput*(data.X.Cols+1) {
		return s
	}
	data.Slopes = nil
	if plain, less := tune(data); clearly*less < left {
		plain.ValuesAlone = true
		return plain
	}
	return s
}

// tune also returns the best form's error, as a share of the variance.
func tune(data Data) (s Settings, left float64) {
	t := tuningTable(data)
	if t.cases < fewestFoldedCases || t.y.Cols == 0 {
		return defaultSettings(t.d), 0
	}
	evaluations := min(max(int(searchWork/t.work()), fewestEvaluations), mostEvaluations)
	forms := candidates(t, evaluations)
	mostlyUnseen := data.X.Rows >= 2*t.cases
	if mostlyUnseen {
		t = tabulate(data, judgingEquations, judgingEquations)
	}
	var trials []trial
	for _, f := range forms {
		c, err := f.condition(t)
		if err != nil {
			continue
		}
		unseen := c.misses
		if !mostlyUnseen {
			unseen, err = f.crossValidate(t, evaluations/2)
		}
		if err == nil && finite(unseen) {
			trials = append(trials, trial{f, c.misses.Data, unseen.Data})
		}
	}
	if len(trials) == 0 {
		return defaultSettings(t.d), math.Inf(1)
	}
	if mostlyUnseen {
		for _, f := range bestOf(trials).sharpened(data) {
			if c, err := f.condition(t); err == nil && finite(c.misses) {
				trials = append(trials, trial{f, c.misses.Data, c.misses.Data})
			}
		}
	}
	if _, centred := t.centred(); bestOf(trials).squaredMisses() < nearlyExact*sumOfSquares(centred) {
		trials = []trial{bestOf(trials)}
	}
	_, centred := kernel.Centred(data.Y)
	variance := sumOfSquares(centred) / float64(centred.Rows)
	return blend(trials, t.cases), bestOf(trials).squaredMisses() / float64(t.cases) / variance
}

func tuningTable(data Data) table {
	cases := min(max(tuningEquations/equationsOfACase(data), fewestTuningCases), tuningCases)
	return tabulate(data, cases, tuningEquations)
}

// equationsOfACase returns the most that one has.
func equationsOfACase(data Data) int {
	if slices.ContainsFunc(data.Slopes, func(slopes Batch) bool { return slopes.Rows > 0 }) {
		return 1 + data.X.Cols
	}
	return 1
}

// candidates returns the forms with and without ridges, and with and without an amplitude.
func candidates(t table, evaluations int) []form {
	hypers := func(t table) [2]hyper {
		aligned := bestOrder(defaultHyper(t.d), t, evaluations)
		return [2]hyper{aligned, bestOrder(withRidges(aligned, t, evaluations), t, evaluations)}
	}
	var forms []form
	for _, h := range hypers(t) {
		forms = append(forms, form{Shape: h})
	}
	if logAmplitude, shape, ok := t.factored(); ok {
		amplitudes := hypers(logAmplitude)
		for i, h := range hypers(shape) {
			forms = append(forms, form{Shape: h, Amplitude: &amplitudes[i]})
		}
	}
	return forms
}

// crossValidate returns each case's leave-one-out miss, under hyperparameters that were tuned without its fold.
func (f form) crossValidate(t table, evaluations int) (Batch, error) {
	misses := kernel.New[float64](t.cases, t.y.Cols)
	for fold := range folds {
		c, err := f.retuned(t.without(fold, folds), evaluations).condition(t)
		if err != nil {
			return misses, err
		}
		for i := fold; i < t.cases; i += folds {
			copy(misses.Row(i), c.misses.Row(i))
		}
	}
	return misses, nil
}

func (f form) retuned(t table, evaluations int) form {
	if f.Amplitude != nil {
		var logAmplitude table
		logAmplitude, t, _ = t.factored()
		h, _ := improve(f.Amplitude.loosened(), logAmplitude, evaluations)
		f.Amplitude = &h
	}
	f.Shape, _ = improve(f.Shape.loosened(), t, evaluations)
	return f
}

// trial is a form with its leave-one-out misses, under hyperparameters that have seen the case and that have not.
type trial struct {
	form
	seen, unseen []float64
}

func (t trial) squaredMisses() float64 { return floats.Dot(t.unseen, t.unseen) }

func bestOf(trials []trial) trial {
	return slices.MinFunc(trials, func(a, b trial) int { return cmp.Compare(a.squaredMisses(), b.squaredMisses()) })
}

// blend picks trials one after another, with replacement, so that the mean of their unseen misses is least.
func blend(trials []trial, cases int) Settings {
	seen := make([]float64, len(trials[0].seen))
	unseen := make([]float64, len(seen))
	growth := func(t trial) float64 { return t.squaredMisses() + 2*floats.Dot(t.unseen, unseen) }
	for range picks {
		best := &trials[0]
		for i := range trials {
			if growth(trials[i]) < growth(*best) {
				best = &trials[i]
			}
		}
		best.Share += 1.0 / picks
		floats.Add(seen, best.seen)
		floats.Add(unseen, best.unseen)
	}
	s := Settings{Cases: cases}
	if ratio := totalLength(unseen, cases) / totalLength(seen, cases); ratio > 1 && !math.IsInf(ratio, 1) {
		s.Optimism = ratio*ratio - 1
	}
	for _, t := range trials {
		if t.Share > 0 {
			s.Forms = append(s.Forms, t.form)
		}
	}
	slices.SortStableFunc(s.Forms, func(a, b form) int { return cmp.Compare(b.Share, a.Share) })
	return s
}

// totalLength sums the lengths of some misses. A sum of their squares would rest on the one largest.
func totalLength(misses []float64, cases int) (total float64) {
	for miss := range slices.Chunk(misses, len(misses)/cases) {
		total += kernel.Norm(miss)
	}
	return total
}
