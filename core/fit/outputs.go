package fit

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/sample"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Outputs fits a kernel to each output, in the better of two ways. One learns from the solved cases' own values.
// The other learns from the output of the model's answers, of which there can be many: a peak has kinks where
// the solution has none.
type Outputs struct {
	Names []string
	Seed  int64

	imagined []sample.Case
	trials   []outputTrial
}

// outputTrial has the outputs of a solved case's true solution, of the model's answer, and of the answer that the
// model would give had it not seen the case.
type outputTrial struct {
	p                   []float64
	truth, seen, unseen map[string][]float64
}

// Evaluations returns how many times Imagine would like to evaluate the outputs, for so many inputs.
func Evaluations(inputs int) int {
	const eachInput, most = 192, 1152
	return min(eachInput*inputs, most)
}

// Evaluator returns the outputs of a solution, as host.Session.Outputs does.
type Evaluator func(u, p []float64) (map[string][]float64, error)

// Imagine evaluates the outputs at about that many solutions, most of them the model's. solved are true cases, and
// unseen the same as from calibrate.LeftOut.Unseen.
func (o *Outputs) Imagine(evaluate Evaluator, m *model.Model, solved, unseen calibrate.Cases, evaluations int) error {
	const trialShare, fewestTrials = 9, 2 // a trial takes three, so the trials get a third
	count := min(solved.Len(), evaluations/trialShare)
	if count < fewestTrials {
		return nil
	}
	var err error
	outputsAt := func(u, p []float64) (outputs map[string][]float64) {
		if err == nil {
			outputs, err = evaluate(u, p)
		}
		return outputs
	}
	answer := func(p []float64) []float64 {
		u := make([]float64, m.Dofs())
		if err == nil {
			err = m.ForwardAt(kernel.Vector(p), model.Answer{Mean: kernel.Vector(u)})
		}
		return u
	}
	var trials []outputTrial
	for i := range count {
		p, u := solved.P.Row(i), answer(solved.P.Row(i))
		trial := outputTrial{p: p, truth: outputsAt(solved.U.Row(i), p), seen: outputsAt(u, p)}
		floats.Add(u, solved.U.Row(i))
		floats.Sub(u, unseen.U.Row(i))
		trial.unseen = outputsAt(u, p)
		trials = append(trials, trial)
	}
	draws := imagine(&m.Parts, o.Seed, evaluations-3*count)
	imagined := make([]sample.Case, draws.Rows)
	for i := range imagined {
		imagined[i].P = draws.Row(i)
		imagined[i].Outputs = outputsAt(answer(draws.Row(i)), draws.Row(i))
	}
	if err == nil {
		o.trials, o.imagined = trials, imagined
	}
	return err
}

// FittedOutputs are what a model and its summary keep of the outputs.
type FittedOutputs struct {
	Outputs         []model.Output
	Error, Coverage map[string]model.Number
	Warnings        warning.List
}

// Fit calls no callback of the host's. outline has the priors and any failures, and the cases have their outputs.
func (o *Outputs) Fit(outline model.Parts, cases []sample.Case) (FittedOutputs, error) {
	const fewest = 2 // cases, for a cross-validation
	all := FittedOutputs{Error: map[string]model.Number{}, Coverage: map[string]model.Number{}}
	var poor warning.PoorOutput
	for _, name := range o.Names {
		solved := withOutput(cases, name, 0)
		all.Warnings.Add(len(solved) < max(len(cases), fewest), warning.LackingOutput{
			Name: name, Lacking: len(cases) - len(solved), Cases: len(cases), Omitted: len(solved) < fewest,
		})
		if len(solved) < fewest {
			continue
		}
		m, accuracy, err := o.fitOne(outputOutline(outline, len(solved[0].U)), name, solved)
		if err != nil {
			return all, err
		}
		misses := m.ErrorModel.Misses()
		all.Outputs = append(all.Outputs, model.Output{
			Name: name, Map: m.ForwardMap.(*model.Kernel), Basis: *m.Decoder.(*model.Basis),
			Factor: m.ErrorModel.Inside(), Misses: model.Misses{X: misses.X, Inside: misses.Inside},
		})
		all.Error[name], all.Coverage[name] = accuracy.ForwardError, accuracy.ForwardCoverage
		if accuracy.ForwardError > calibrate.PoorOutput {
			poor.Names = append(poor.Names, name)
			poor.Errors = append(poor.Errors, float64(accuracy.ForwardError))
		}
	}
	all.Warnings.Add(poor.Names != nil, poor)
	return all, nil
}

// withOutput returns the cases that have an output, with it as their solution. With a size of 0, the first gives that.
func withOutput(cases []sample.Case, name string, size int) (having []sample.Case) {
	for _, c := range cases {
		values := c.Outputs[name]
		if size == 0 {
			size = len(values)
		}
		if len(values) > 0 && len(values) == size {
			c.U, c.Slopes = values, model.Batch{}
			having = append(having, c)
		}
	}
	return having
}

// outputOutline returns that of a model whose solution is one output, and which infers nothing.
func outputOutline(whole model.Parts, size int) model.Parts {
	outline := model.Parts{Space: whole.Space.AllKnown(), Priors: whole.Priors, Failures: whole.Failures}
	outline.Fields, _ = spec.DeclareFields(size, nil, ranks.Rows{})
	return outline
}

func (o *Outputs) regress(outline model.Parts, cases []sample.Case) (*Regression, error) {
	const mostVectors = 512
	k := NewKernel(outline, nil, mostVectors, o.Seed)
	if err := k.Add(cases); err != nil {
		return nil, err
	}
	return k.Regress(true)
}

func (o *Outputs) fitOne(outline model.Parts, name string, solved []sample.Case) (*model.Model, model.Accuracy, error) {
	direct, err := o.regress(outline, solved)
	if err != nil {
		return nil, model.Accuracy{}, err
	}
	m, accuracy, err := calibrate.CrossValidate(model.New(direct.Parts), direct.LeftOut)
	imagined := withOutput(o.imagined, name, outline.Dofs())
	if err != nil || len(imagined) < max(len(o.imagined)/2, len(solved)) {
		return m, accuracy, err
	}
	indirect, err := o.regress(outline, imagined)
	if err != nil {
		return nil, model.Accuracy{}, err
	}
	indirect.Parts.FieldVariance = direct.Parts.FieldVariance
	if !o.putOnTrial(indirect, name, direct.LeftOut.Weight) {
		return m, accuracy, nil
	}
	other, otherAccuracy, err := calibrate.CrossValidate(model.New(indirect.Parts), indirect.LeftOut)
	if otherAccuracy.ForwardError < accuracy.ForwardError {
		return other, otherAccuracy, err
	}
	return m, accuracy, err
}

// putOnTrial makes the solved cases those by which a regression on imagined ones is judged. It reports whether
// there are enough, and whether the basis holds them.
func (o *Outputs) putOnTrial(r *Regression, name string, weight float64) bool {
	const (
		floorShare  = 0.7 // of the typical miss, what the process cannot know of: the model's own error
		mostOutside = 0.1 // of the squared error
	)
	forward, size := r.Parts.ForwardMap.(*model.Kernel), r.Parts.Dofs()
	l := calibrate.LeftOut{
		Cases: calibrate.NewCases(len(r.Parts.Space.Entries), size), C: kernel.New[float32](0, forward.Size),
		Weight: weight, Spread: r.LeftOut.Spread,
	}
	var inside, outside float64
	for _, trial := range o.trials {
		truth, seen, unseen := trial.truth[name], trial.seen[name], trial.unseen[name]
		if len(truth) != size || len(seen) != size || len(unseen) != size {
			continue
		}
		answer, sizes := model.Predict(forward, encoded(&r.Parts, trial.p))
		c, exact := kernel.Convert[float64](answer).Data, r.Basis.Project(truth)
		floats.Add(c, r.Basis.Project(unseen))
		floats.Sub(c, r.Basis.Project(seen))
		l.P.Append(trial.p)
		l.U.Append(truth)
		l.C.Append(kernel.Convert[float32](kernel.Vector(c)).Data)
		l.Claims = append(l.Claims, sizes.Data[0])
		inside += math.Pow(floats.Distance(c, exact, 2), 2)
		outside += math.Pow(floats.Distance(r.Basis.Expand(exact), truth, 2)/r.Basis.Scale[0], 2)
	}
	forward.Floor = max(forward.Floor, floorShare*math.Sqrt(inside/float64(max(l.Len(), 1))))
	r.LeftOut = l
	return l.Len() >= max(2, len(o.trials)/2) && outside <= mostOutside*inside
}
