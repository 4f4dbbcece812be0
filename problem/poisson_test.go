package problem

import (
	"errors"
	"math"
	"testing"

	"github.com/pddlvm/pddlvm/core/host"
)

// The values come from an independent solver of the same discrete equations.
func TestExamplesAgreeWithAnIndependentSolver(t *testing.T) {
	for _, test := range []struct {
		example string
		p       []float64
		u       map[int]float64
	}{
		{"poisson-linear", []float64{0.0825},
			map[int]float64{3: 0.421821884435, 10: 0.9300429106569, 19: 0.6042081530248}},
		{"poisson-linear", []float64{-0.4644},
			map[int]float64{3: 0.5978980378331, 10: 1.275290270261, 19: 0.6698051513496}},
		{"poisson-sensors", []float64{-0.0650, 0.2201, 0.8609, -0.5082, -0.1906, -0.1089, 2.0811},
			map[int]float64{14: 0.08206067467699, 50: 0.4753504343651, 99: -0.0878073142264}},
		{"poisson-sensors", []float64{-0.3000, 0.8725, -0.2442, 0.5493, -0.4594, -0.2013, 3.8104},
			map[int]float64{14: 0.2717481400406, 50: 0.8904788375584, 99: -0.1671181753809}},
		{"poisson-nonlinear", []float64{1.5203, 0.2690, 0.0914, 0.3479, -1.4015, 0.7553, 1.7805},
			map[int]float64{8: 0.3772098602217, 30: 0.9427397768541, 59: 0.7877592466257}},
		{"poisson-nonlinear", []float64{0.0484, -0.8681, -0.5737, 2.0363, 1.8474, 0.6399, 1.9972},
			map[int]float64{8: 0.6952902829737, 30: 1.320821547565, 59: 0.6700790590226}},
	} {
		for _, folder := range []string{"../examples/", "../examples/paper/"} {
			file, err := Load(folder + test.example + ".toml")
			if err != nil {
				t.Fatal(err)
			}
			s, err := host.NewSession(file.Host)
			if err != nil {
				t.Fatal(err)
			}
			if err := errors.Join(file.Options.Validate(false), s.Start(true)); err != nil {
				t.Fatal(err)
			}
			u, _, err := s.SolveResidual(test.p, nil)
			s.Close()
			if err != nil {
				t.Fatal(err)
			}
			for i, want := range test.u {
				if math.Abs(u[i]-want) > 1e-9 {
					t.Errorf("%s%s at %v: u_%d = %.13g, want %.13g", folder, test.example, test.p, i, u[i], want)
				}
			}
		}
	}
}
