// Command graphs has the product build each of its graphs for CUDA, by a short run of each kind.
// tests/machines/cuda runs it from the root of the sources, with the recorder as the CUDA plugin.
package main

import (
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/pddlvm/pddlvm/core/device"
	"github.com/pddlvm/pddlvm/core/infer"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/observe"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/ranks/rankstest"
	"github.com/pddlvm/pddlvm/internal/settings"
	"github.com/pddlvm/pddlvm/problem"
)

const own = "tests/machines/graphs/testdata/"

// training is a run of a few steps. It keeps the default sizes, since XLA chooses its kernels by size.
type training struct {
	name, problem, options string
	ranks                  int
}

const brief = "steps = 4\n"

var trainings = []training{
	{"pooled", "examples/poisson-nonlinear.toml", brief, 1},
	{"pooled-adam", own + "priors.toml", brief + `optimizer = "adam"`, 1},
	{"direct", own + "priors.toml", brief + `estimator = "direct"`, 1},
	{"direct-adam", "examples/paper/poisson-nonlinear.toml", brief, 1},
	{"kernel", own + "priors.toml", "max_solves = 20", 1},
	{"collocation", "examples/heat.toml", brief, 1},
	{"collocation-paper", "examples/paper/wave.toml", brief, 1},
	{"collocation-formulas", own + "formulas.toml", brief + `optimizer = "adam"`, 1},
	{"collocation-buckled", own + "buckled.toml", brief, 1},
	{"collocation-ranks", own + "formulas.toml", brief, 2},
}

func main() {
	models := map[string]*model.Model{}
	for _, t := range trainings {
		step(t.name, func() (err error) {
			models[t.name], err = t.run()
			return err
		})
	}
	step("observer", func() error { return addObserver(models["pooled"]) })
	for _, name := range []string{"pooled", "kernel", "collocation-paper"} {
		step("queries-"+name, func() error { return query(models[name]) })
	}
}

// step does some work, whose graphs the recorder then files under that name.
func step(name string, work func() error) {
	fmt.Println("recording", name)
	if err := errors.Join(os.Setenv("RECORDER_LABEL", name), work()); err != nil {
		log.Fatalf("%s: %v", name, err)
	}
}

func (t training) run() (*model.Model, error) {
	file, err := problem.Load(t.problem)
	if err != nil {
		return nil, err
	}
	table, err := settings.Parse("device = \"cuda\"\n" + t.options)
	if err != nil {
		return nil, err
	}
	options, err := file.Options.With(table)
	if err != nil {
		return nil, err
	}
	if t.ranks == 1 {
		return file.Train(options, nil)
	}
	return nil, errors.Join(rankstest.Run(t.ranks, func(team *ranks.Group) error {
		file, err := problem.Load(t.problem)
		if err == nil {
			_, err = file.Collocation.Train(t.name, options, nil, team)
		}
		return err
	})...)
}

// addObserver gives the recorder as the plugin, since an observation network never asks for a card.
func addObserver(m *model.Model) error {
	u := model.NewAnswer(1, m.Dofs())
	if err := m.Forward(kernel.Vector(m.Space.Centre()), u); err != nil {
		return err
	}
	data := observe.Observations{View: m, Y: u.Mean, Noise: infer.Noise{Values: []float64{0.1}}}
	_, err := observe.Train(data, settings.Table{"steps": int64(2), "plugin": os.Getenv("PDDLVM_CUDA_PLUGIN")})
	return err
}

// query does what follows pddlvm_model_to_device, for one case and for a batch.
func query(m *model.Model) error {
	queries, err := device.NewQueries(device.Target{Device: spec.CUDA}, 0)
	if err != nil {
		return err
	}
	defer queries.Close()
	there, centre := m.On(queries), m.Space.Centre()
	for _, cases := range []int{1, 1000} {
		p, known := kernel.New[float64](cases, len(centre)), kernel.New[float64](cases, len(m.Known))
		for i := range cases {
			copy(p.Row(i), centre)
			for at, entry := range m.Known {
				known.Row(i)[at] = centre[entry]
			}
		}
		u, z := model.NewAnswer(cases, m.Dofs()), model.NewAnswer(cases, len(m.Inferred))
		if err := errors.Join(there.Forward(p, u), there.Inverse(u.Mean, known, z)); err != nil {
			return err
		}
	}
	return nil
}
