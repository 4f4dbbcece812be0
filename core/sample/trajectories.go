package sample

import (
	"errors"
	"maps"
	"math"
	"runtime"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/calibrate"
	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/sample/store"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Trajectories keep the solutions of a host with times, of which not even a few may fit in memory. Each goes into one
// basis in space as it comes. In its case, a sketch takes its place: a short random projection, which keeps the
// distances between the solutions. So the waves, and the kernel that guides them, see a small steady problem.
type Trajectories struct {
	// Space is nil until there is a solution.
	Space *basis.Space

	session     *host.Session
	mostVectors func() int     // in space, once the number of unknowns is known
	places      map[string]int // in Space, by the user's vector
	seconds     mean           // that it takes to add one
	outputs     mean           // and to evaluate the outputs of a given one
	// disagreement is that of the first given case with the host's steps, or nil.
	disagreement error
}

// NewTrajectories returns nil for a steady problem.
func NewTrajectories(s *host.Session, mostVectors func() int) *Trajectories {
	if s.Problem.Times == nil {
		return nil
	}
	return &Trajectories{session: s, mostVectors: mostVectors, places: map[string]int{}}
}

// Places returns the numbers in Space of some cases.
func (t *Trajectories) Places(cases []Case) (places []int) {
	for _, c := range cases {
		places = append(places, t.places[t.key(c.P)])
	}
	return places
}

func (t *Trajectories) key(p []float64) string { return keyOf(t.session.Calls.Values.Of(p)) }

// add takes in a case's solution, and leaves its sketch.
func (t *Trajectories) add(c *store.Case) error {
	const large = 1 << 24 // values, which should be freed before the next solve asks for as many
	began, problem := time.Now(), t.session.Problem
	if err := t.session.Shape(len(c.U)); err != nil {
		return err
	}
	if len(c.U) != problem.Length() {
		return fault.Host.Errorf("the solution at %s has %d values, but %d unknowns at %d times are %d",
			problem.Space.Describe(c.P), len(c.U), problem.Dofs, problem.Levels(), problem.Length())
	}
	if t.Space == nil {
		t.Space = basis.NewSpace(t.session.Fields, problem.Levels(), t.mostVectors())
	}
	if _, repeated := t.places[t.key(c.P)]; !repeated {
		t.places[t.key(c.P)] = t.Space.Len()
		if err := t.Space.Add(kernel.View(c.U, problem.Levels(), problem.Dofs)); err != nil {
			return err
		}
	}
	if c.U = t.sketch(c.U); problem.Length() >= large {
		runtime.GC()
	}
	t.seconds.add(problem.Peers().Largest(time.Since(began).Seconds()))
	return nil
}

// addGiven is add for a case as a store keeps it. That may be unfit, and has yet to get its outputs.
func (t *Trajectories) addGiven(c *store.Case) error {
	problem := t.session.Problem
	kept, dropped := store.Screen([]store.Case{*c}, problem.Space.Declared())
	switch {
	case c.Failure != "":
		return nil
	case dropped.NotFinite > 0:
		c.U = []float64{math.NaN()}
		return nil
	case len(kept) == 0:
		c.U = nil
		return nil
	}
	values := c.P
	defer func() { c.P = values }()
	c.P = problem.Space.EntriesOf(kernel.Vector(values)).Data
	t.session.Calls.Values.Pin(c.P, values)
	if err := t.replayFirst(c.U, values); err != nil {
		return err
	}
	if _, repeated := t.places[keyOf(values)]; !repeated && problem.EvaluatesOutputs() {
		began := time.Now()
		outputs, err := t.session.Outputs(c.U, c.P)
		if err != nil {
			return err
		}
		maps.Copy(outputs, c.Outputs)
		c.Outputs = outputs
		t.outputs.add(problem.Peers().Largest(time.Since(began).Seconds()))
	}
	return t.add(c)
}

// replayFirst holds the first given case to the host's steps, while it is still whole.
func (t *Trajectories) replayFirst(u, values []float64) error {
	sweeper := t.session.Sweeper
	if sweeper == nil || t.Space != nil || len(u) != t.session.Problem.Length() {
		return nil
	}
	err := sweeper.Replay(u, values)
	if _, disagrees := errors.AsType[host.Disagreement](err); disagrees {
		t.disagreement = err
		return nil
	}
	return err
}

// sketchBits gives the length of each field's sketch. With 256 values, a squared distance is right to about 9%.
const sketchBits = 8

// sketch adds each value, with a random sign, to a random entry of its field's part (Charikar's count sketch).
func (t *Trajectories) sketch(u []float64) []float64 {
	const golden, mixer = 0x9e3779b97f4a7c15, 0xd6e8feb86659fd93
	fields := t.session.Fields
	sketch, at := make([]float64, fields.Len()<<sketchBits), uint64(0)
	for level := range slices.Chunk(u, len(fields.Of)) {
		for i, value := range level {
			at += golden
			hash := (at ^ at>>32) * mixer
			hash = (hash ^ hash>>32) * mixer
			signed := math.Float64frombits(math.Float64bits(value) ^ hash&(1<<63))
			sketch[uint64(fields.Of[i])<<sketchBits|hash<<1>>(64-sketchBits)] += signed
		}
	}
	return sketch
}

// fields returns those of a sketch.
func (t *Trajectories) fields() spec.Fields {
	fields := spec.Fields{Names: t.session.Fields.Names}
	for field := range fields.Names {
		fields.Of = append(fields.Of, slices.Repeat([]int32{int32(field)}, 1<<sketchBits)...)
	}
	return fields
}

// noise is as in host.Scales, for a sketch.
func (t *Trajectories) noise() []float64 {
	const solverError = 1e-8 // of how far a field moves
	sizes := t.Space.Sizes()
	floats.Scale(solverError, sizes)
	return sizes
}

// Spread returns how far some cases lie apart, beside how far they move in time. It is that of the field with the
// least, among those that vary.
func (t *Trajectories) Spread(cases []Case) float64 {
	least, noise := 1.0, t.noise()
	centred := centredSketches(cases)
	for field, size := range t.Space.Sizes() {
		own := kernel.Convert[float64](centred.Columns(field<<sketchBits, (field+1)<<sketchBits))
		if spread := kernel.Norm(own.Data) / math.Sqrt(float64(own.Rows)); spread > noise[field] {
			least = min(least, spread/size)
		}
	}
	return least
}

func centredSketches(cases []Case) host.Vectors {
	sketches := kernel.Reserve[float64](len(cases), len(cases[0].U))
	for _, c := range cases {
		sketches.Append(c.U)
	}
	_, centred := kernel.Centred(sketches)
	return centred
}

// together returns how many whole solutions a wave may hold at once.
func (t *Trajectories) together(workers int) int {
	const mostValues = 1 << 24
	length := t.session.Problem.Length()
	if length == 0 {
		return workers
	}
	return max(mostValues/length/workers, 1) * workers
}

const trajectoriesKey = "checkpoint.trajectories"

func (t *Trajectories) save(a *archive.Archive) {
	p := kernel.New[float64](t.Space.Len(), t.session.Problem.Space.Width())
	for key, place := range t.places {
		copy(kernel.Bytes(p.Row(place)), key)
	}
	archive.Put(a, trajectoriesKey, p)
	t.Space.Save(a)
}

// Restore returns the cases that Campaign.Save added, and the fingerprint of their solver. One level has so many
// unknowns. A failure of the file is left in the archive.
func (t *Trajectories) Restore(a *archive.Archive, dofs int) (cases []store.Case, fingerprint string, err error) {
	problem := t.session.Problem
	if err := t.session.Shape(dofs * problem.Levels()); err != nil {
		return nil, "", err
	}
	t.Space = basis.NewSpace(t.session.Fields, problem.Levels(), t.mostVectors())
	t.Space.Restore(a, problem.Dofs)
	p := archive.Get[float64](a, trajectoriesKey, t.Space.Len(), problem.Space.Width())
	for place := range p.Rows {
		t.places[keyOf(p.Row(place))] = place
	}
	cases, fingerprint = restoreCases(a, &problem.Space, len(t.fields().Of))
	for _, c := range cases {
		_, found := t.places[keyOf(c.P)]
		a.Require(found || c.Failure != "", "its cases are damaged")
	}
	return cases, fingerprint, nil
}

// Growth solves once more, very near a solved case. It returns how many times farther apart the two solutions are
// than their parameters, both beside the spread of the cases, or 0 if the solve fails.
func (c *Campaign) Growth(near Case) (growth float64, err error) {
	const nudge = 1e-6 // of the way to the prior's centre
	job := &host.Job{P: near.P, Values: slices.Clone(c.host.inValues(near.Case).P)}
	for i, centre := range c.host.space().Declared().Centre() {
		job.Values[i] += nudge * (centre - job.Values[i])
	}
	centred := centredSketches(c.Solved)
	spread := kernel.Norm(centred.Data) / math.Sqrt(float64(centred.Rows))
	if c.host.peers().Rank() == 0 {
		err = c.host.Session.RunJobs(job.Once(), func(job *host.Job) error {
			if job.Failure == nil && len(job.U) == c.host.Session.Problem.Length() {
				growth = floats.Distance(c.Trajectories.sketch(job.U), near.U, 2) / spread / nudge
			}
			return nil
		})
	}
	c.meet()
	return c.host.peers().Largest(growth), err
}

// HoldOut adds to some cases the whole solutions at so many new draws from the prior, as far as max_solves allows.
// Every peer solves them all.
func (c *Campaign) HoldOut(count int, to *calibrate.Cases) error {
	for draw := 0; count > 0 && c.Left() > 0; draw++ {
		job := &host.Job{P: c.host.heldOutDraw(draw)}
		if c.tried[keyOf(job.P)] {
			continue
		}
		count--
		err := c.host.Session.RunJobs(job.Once(), func(job *host.Job) error {
			if job.Failure == nil && len(job.U) == c.host.Session.Problem.Length() {
				to.Append(calibrate.Cases{P: kernel.Vector(job.P), U: kernel.Vector(job.U)})
			}
			return nil
		})
		if c.meet(); err != nil {
			return err
		}
	}
	return nil
}
