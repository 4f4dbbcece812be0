package calibrate

import (
	"slices"
	"testing"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/warning"
)

func TestACalibrationRemembersARegionThatItsCasesMiss(t *testing.T) {
	for _, test := range []struct {
		seen warning.Kind
		kept bool
	}{
		{warning.Poor{Error: 0.3, Cases: 512}, true},
		{warning.Poor{}, true}, // of format version 1
		{warning.RareErrors{Error: 5e-4, Entries: 512}, true},
		{warning.Poor{Error: 2e-3, Cases: 8}, false},
		{warning.Poor{Error: 0.3, Cases: 512, Cause: warning.OtherCases}, false},
	} {
		m := fixture(t)
		m.Summary.Warnings.Add(true, test.seen)
		refitted, err := Refit(m, noisy(t, m, 1, 50, func([]float64) float64 { return 1e-4 }))
		if err != nil || refitted.Summary.Warnings.Has(test.seen) != test.kept {
			t.Errorf("after %+v, the warnings are %q; error %v", test.seen, refitted.Summary.Warnings.Texts(), err)
		}
	}
}

// blunt is an inverse map that answers with the centre of the prior.
func blunt(m *model.Model) *model.Model {
	layers := m.InverseMap.(*model.Beta).Network.Layers
	clear(layers[len(layers)-1].Data)
	return m
}

func TestALargeInverseErrorIsBlamedOnWhatWasMeasured(t *testing.T) {
	for noise, found := range map[float64][]string{1e-4: {"k_0", "k_1"}, 3: nil} {
		m := blunt(fixture(t))
		accuracy, err := Score(m, noisy(t, m, 1, 50, func([]float64) float64 { return noise }))
		w := poorInverse(&model.Summary{Accuracy: accuracy}, &m.Space)
		if err != nil || !slices.Equal(w.Found, found) || len(w.Found)+len(w.Unfound) != 2 {
			t.Errorf("with a noise of %g, the warning is %+v; error %v", noise, w, err)
		}
	}
}
