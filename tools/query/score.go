package main

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// outputScorer sums up the errors of a model's outputs on solved cases.
type outputScorer struct {
	model  *model.Model
	scores map[string]*outputScore
}

type outputScore struct {
	view    *model.Model
	cases   int
	squares float64 // of the misses
	covered []int   // for each value, the cases within two standard deviations
}

func newOutputScorer(m *model.Model) outputScorer { return outputScorer{m, map[string]*outputScore{}} }

func (s outputScorer) add(r results) error {
	for name, truth := range r.outputs {
		if s.scores[name] == nil {
			view, err := s.model.Output(name)
			if err != nil {
				return err
			}
			s.scores[name] = &outputScore{view: view, covered: make([]int, view.Dofs())}
		}
		if err := s.scores[name].add(r.P, truth); err != nil {
			return err
		}
	}
	return nil
}

func (s *outputScore) add(p, truth model.Batch) error {
	answer := model.NewAnswer(p.Rows, truth.Cols)
	if err := s.view.Forward(p, answer); err != nil {
		return err
	}
	s.cases += p.Rows
	for i := range p.Rows {
		for j, value := range truth.Row(i) {
			miss := value - answer.Mean.Row(i)[j]
			s.squares += miss * miss
			if math.Abs(miss) <= 2*answer.Std.Row(i)[j] {
				s.covered[j]++
			}
		}
	}
	return nil
}

// measures returns those of the outputs that were scored. Values that do not vary have no part in a coverage.
func (s outputScorer) measures() (model.Measures, error) {
	all := model.Measures{OutputError: map[string]model.Number{}, OutputCoverage: map[string]model.Number{}}
	for _, output := range s.model.OutputHeaders() {
		score := s.scores[output.Name]
		if score == nil {
			continue
		}
		variances, err := priorVariances(score.view)
		if err != nil {
			return all, err
		}
		var covered, counted int
		for j, variance := range variances {
			if variance > 0 {
				covered += score.covered[j]
				counted += score.cases
			}
		}
		all.Outputs = append(all.Outputs, output)
		all.OutputError[output.Name] = model.Number(score.squares / float64(score.cases) / floats.Sum(variances))
		all.OutputCoverage[output.Name] = model.Number(float64(covered) / float64(counted))
	}
	return all, nil
}

// priorVariances returns the variance of each of a view's answers, over the part of the prior that is not failing.
func priorVariances(view *model.Model) ([]float64, error) {
	const draws = 1024
	answer := model.Answer{Mean: kernel.New[float64](1, view.Dofs()), Status: make([]model.Status, 1)}
	means, squares := make([]float64, view.Dofs()), make([]float64, view.Dofs())
	var count float64
	for i := range draws {
		p := view.Space.Draw(spec.StreamSamples.Rand(0, i))
		if err := view.ForwardAt(kernel.Vector(p), answer); err != nil {
			return nil, err
		}
		if answer.Status[0] != model.OK {
			continue
		}
		count++
		for j, value := range answer.Mean.Data { // Welford's update
			step := value - means[j]
			means[j] += step / count
			squares[j] += step * (value - means[j])
		}
	}
	floats.Scale(1/count, squares)
	return squares, nil
}
