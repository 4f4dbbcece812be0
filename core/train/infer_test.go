package train

import (
	"context"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/focus"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/settings"
)

// curve is a host with a solver alone, all of whose unknowns are read.
type curve struct {
	prior spec.Block
	truth []float64
	noise float64
	at    func(x float64, p []float64) float64
}

const curvePoints = 20

var decay = curve{
	block(spec.Uniform, 3, 0.5, 3), []float64{1.3, 2.1, 0.9}, 1e-3,
	func(x float64, p []float64) float64 { return p[0]*math.Exp(-p[1]*x) + math.Sin(2*p[2]*x)/p[0] },
}

func (c curve) solution(p []float64) []float64 {
	u := make([]float64, curvePoints)
	for i := range u {
		u[i] = c.at(float64(i+1)/curvePoints, p)
	}
	return u
}

// problem counts its solves, which fail where fails says so.
func (c curve) problem(t *testing.T, solves *int, fails func(p []float64) bool) *host.Problem {
	t.Helper()
	p := &host.Problem{Dofs: curvePoints}
	c.prior.Name = "p"
	if err := p.Space.Add(c.prior); err != nil {
		t.Fatal(err)
	}
	p.Solve = func(_ context.Context, q, _ []float64) (host.Solution, error) {
		if *solves++; fails != nil && fails(q) {
			return host.Solution{}, host.ErrFailed
		}
		return host.Solution{U: c.solution(q)}, nil
	}
	return p
}

func noisy(u []float64, std float64, seed uint64) focus.Readings {
	rng, y := rand.New(rand.NewPCG(seed, 1)), slices.Clone(u)
	for i := range y {
		y[i] += std * rng.NormFloat64()
	}
	return focus.Readings{Y: y, Noise: infer.Noise{Values: []float64{std}}}
}

// exactMoments sums the posterior of three parameters on a grid about an answer. The prior counts as flat there.
func (c curve) exactMoments(y []float64, about model.Answer) (mean, std []float64) {
	const half, reach = 20, 6.0
	var points [][]float64
	var weights []float64
	for at := range (2*half + 1) * (2*half + 1) * (2*half + 1) {
		p := make([]float64, 3)
		for j := range p {
			p[j] = about.Mean.Data[j] + reach*about.Std.Data[j]*float64(at%(2*half+1)-half)/half
			at /= 2*half + 1
		}
		points = append(points, p)
		weights = append(weights, -math.Pow(floats.Distance(c.solution(p), y, 2)/c.noise, 2)/2)
	}
	floats.AddConst(-floats.LogSumExp(weights), weights)
	mean, std = make([]float64, 3), make([]float64, 3)
	for j := range mean {
		for i, p := range points {
			mean[j] += math.Exp(weights[i]) * p[j]
		}
		for i, p := range points {
			std[j] += math.Exp(weights[i]) * (p[j] - mean[j]) * (p[j] - mean[j])
		}
		std[j] = math.Sqrt(std[j])
	}
	return mean, std
}

func inferOptions(t *testing.T, text string) InferOptions {
	t.Helper()
	table, err := settings.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	o, err := NewInferOptions(countedOptions(t, ""), table)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func inferred(t *testing.T, p *host.Problem, r focus.Readings, text string) (*Inference, model.Answer) {
	t.Helper()
	fit, err := Infer(p, r, inferOptions(t, text), nil)
	if err != nil {
		t.Fatal(err)
	}
	answer := model.NewAnswer(1, fit.Parameters.Width)
	fit.Parameters.Moments(answer)
	return fit, answer
}

func (c curve) expectExact(t *testing.T, y []float64, answer model.Answer) {
	t.Helper()
	mean, std := c.exactMoments(y, answer)
	for j := range mean {
		shift, ratio := (answer.Mean.Data[j]-mean[j])/std[j], answer.Std.Data[j]/std[j]
		if !(math.Abs(shift) < 0.3 && math.Abs(ratio-1) < 0.2) || answer.Status[0] != model.OK {
			t.Errorf("p_%d is %v, off by %.2f deviations, and %.2f times as wide", j, answer.Status[0], shift, ratio)
		}
	}
}

func TestANarrowPosteriorComesFromFewSolves(t *testing.T) {
	solves, readings := 0, noisy(decay.solution(decay.truth), decay.noise, 1)
	fit, answer := inferred(t, decay.problem(t, &solves, nil), readings, "max_solves = 60")
	decay.expectExact(t, readings.Y, answer)
	s := fit.Model.Summary
	if solves > 60 || s.FullSolves != int64(solves) || s.HostCheck.Method != model.ByError ||
		!(s.HostCheck.Shift < 0.5) {
		t.Errorf("after %d solves, the summary has %d and %+v", solves, s.FullSolves, *s.HostCheck)
	}
	if _, again := inferred(t, decay.problem(t, &solves, nil), readings, "max_solves = 60"); !slices.Equal(
		again.Mean.Data, answer.Mean.Data) {
		t.Errorf("a second run gave %v, and the first %v", again.Mean.Data, answer.Mean.Data)
	}

	path := filepath.Join(t.TempDir(), "focused.pddlvm")
	if err := fit.Model.Save(path); err != nil {
		t.Fatal(err)
	}
	m, err := model.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	far := []float64{2.5, 0.7, 2.5}
	u := model.NewAnswer(2, curvePoints)
	if err := m.Forward(kernel.View(slices.Concat(decay.truth, far), 2, 3), u); err != nil {
		t.Fatal(err)
	}
	if miss := floats.Distance(u.Mean.Row(0), decay.solution(decay.truth), 2); miss > decay.noise/5 ||
		u.Status[0] != model.OK {
		t.Errorf("at the truth the model is %v, and misses by %g", u.Status[0], miss)
	}
	if miss := floats.Distance(u.Mean.Row(1), decay.solution(far), 2); miss > 2*kernel.Norm(u.Std.Row(1)) ||
		u.Status[1] != model.Outside {
		t.Errorf("far off the model is %v, and misses by %g with a band of %g",
			u.Status[1], miss, kernel.Norm(u.Std.Row(1)))
	}
}

func TestStoredSolvesServeALaterPosterior(t *testing.T) {
	solves, readings := 0, noisy(decay.solution(decay.truth), decay.noise, 2)
	text := "max_solves = 40\ncases = '" + filepath.Join(t.TempDir(), "runs") + "'"
	inferred(t, decay.problem(t, &solves, nil), readings, text)
	_, answer := inferred(t, decay.problem(t, &solves, nil), readings, text)
	decay.expectExact(t, readings.Y, answer)
	if solves > 40 {
		t.Errorf("both runs made %d solves", solves)
	}
}

func TestUnexplainedReadingsNameTheWorst(t *testing.T) {
	solves, readings := 0, noisy(decay.solution(decay.truth), decay.noise, 3)
	readings.Y[7] += 100 * decay.noise
	fit, answer := inferred(t, decay.problem(t, &solves, nil), readings, "max_solves = 45")
	_, cause, found := warning.Find[warning.UnexplainedReadings](fit.Model.Summary.Warnings)
	if answer.Status[0] != model.Unexplained || !found || cause.Reading != "u_7" {
		t.Errorf("the answer is %v, with %v", answer.Status[0], fit.Model.Summary.Warnings.Texts())
	}
}

func TestAHostThatFailsAtThePosteriorKeepsEverySolve(t *testing.T) {
	solves, folder := 0, filepath.Join(t.TempDir(), "runs")
	problem := decay.problem(t, &solves, func(p []float64) bool { return floats.Distance(p, decay.truth, 2) < 0.25 })
	readings := noisy(decay.solution(decay.truth), decay.noise, 4)
	fit, answer := inferred(t, problem, readings, "max_solves = 40\ncases = '"+folder+"'")
	files, _ := os.ReadDir(folder)
	if w := fit.Model.Summary.Warnings; answer.Status[0] != model.Failing || !w.Has(warning.FailsNearPosterior{}) {
		t.Errorf("the answer is %v, with %v", answer.Status[0], w.Texts())
	}
	if len(files) != solves+1 {
		t.Errorf("%d solves left %d files", solves, len(files))
	}
}

func TestTooFewSolvesLeaveAPosteriorUnconverged(t *testing.T) {
	solves := 0
	fit, answer := inferred(t, decay.problem(t, &solves, nil),
		noisy(decay.solution(decay.truth), 1e-5, 5), "max_solves = 13")
	if w := fit.Model.Summary.Warnings; answer.Status[0] != model.Unconverged || !w.Has(warning.RoughPosterior{}) {
		t.Errorf("the answer is %v, with %v", answer.Status[0], w.Texts())
	}
}

func TestWrongReadingsAreRefusedBeforeAnySolve(t *testing.T) {
	for want, change := range map[string]func(*focus.Readings){
		"the readings":    func(r *focus.Readings) { r.Y = r.Y[1:] },
		"u_20":            func(r *focus.Readings) { r.Sensors.Unknowns = []int{20} },
		"no outputs":      func(r *focus.Readings) { r.Sensors.Outputs = []string{"peak"} },
		"must be positiv": func(r *focus.Readings) { r.Noise.Values[0] = 0 },
		"infinite":        func(r *focus.Readings) { r.Y[0] = math.Inf(1) },
		"known":           func(r *focus.Readings) { r.Known = []float64{1} },
	} {
		solves, readings := 0, noisy(decay.solution(decay.truth), 1, 6)
		change(&readings)
		_, err := Infer(decay.problem(t, &solves, nil), readings, inferOptions(t, ""), nil)
		if err == nil || !strings.Contains(err.Error(), want) || solves > 0 {
			t.Errorf("%s: %v, after %d solves", want, err, solves)
		}
	}
}

func TestAStoppedPosteriorSaysSo(t *testing.T) {
	solves := 0
	problem, readings := decay.problem(t, &solves, nil), noisy(decay.solution(decay.truth), decay.noise, 7)
	fit, err := Infer(problem, readings, inferOptions(t, "max_solves = 60"), func(p Progress) error {
		if p.Stage == StageTrain {
			return fault.Stopped.Errorf("enough")
		}
		return nil
	})
	if fault.KindOf(err) != fault.Stopped || fit == nil || !fit.Model.Summary.Warnings.Has(warning.RoughPosterior{}) {
		t.Errorf("it ended with %v", err)
	}
}

func TestALinearHostKeepsItsEquationsAndWeighsTheDraws(t *testing.T) {
	rod := line{nodes: curvePoints, k: func(x float64, p []float64) float64 { return p[int(3*x)] }}
	problem := rod.problem(t, block(spec.LogUniform, 3, 0.01, 100), true)
	session, err := host.NewSession(problem)
	if err == nil {
		defer session.Close()
		err = session.Start(false)
	}
	if err != nil {
		t.Fatal(err)
	}
	truth := []float64{0.1, 0.3, 0.05}
	exact, _, err := session.Solve(truth, nil)
	if err != nil {
		t.Fatal(err)
	}
	fit, answer := inferred(t, problem, noisy(exact.U, 1e-2, 8), "max_solves = 400")
	check := fit.Model.Summary.HostCheck
	if fit.Model.ForwardMap.Form() != spec.Equations || check.Method != model.ByWeights ||
		float64(check.Effective) < 0.8*float64(check.Solves) || fit.Model.Summary.FullSolves > 400 {
		t.Errorf("the map is %s, and the check %+v", fit.Model.ForwardMap.Form(), *check)
	}
	for j, value := range truth {
		if miss, std := answer.Mean.Data[j]-value, answer.Std.Data[j]; math.Abs(miss) > 3*std || std > value/10 {
			t.Errorf("p_%d misses by %g, with a deviation of %g", j, miss, std)
		}
	}
}
