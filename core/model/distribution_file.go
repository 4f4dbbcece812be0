package model

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Distributions become bytes so that an answer can be pickled. Those of parameters hold their priors, and need nothing
// else. Those of a solution need their model again, which many answers can share.

const (
	answerFormat  = "pddlvm answer"
	answerVersion = 1
)

// The kinds of a Distribution. An invalid case has none.
const (
	ofSolution = iota + 1
	ofNormal
	ofDraws
)

type answerHeader struct {
	Width  int          `json:"width"`
	Cases  []caseHeader `json:"cases"`
	Chains []int        `json:"chains,omitempty"`
	// Singles and Doubles count the numbers of all cases, which follow each other in two arrays.
	Singles int `json:"singles"`
	Doubles int `json:"doubles"`

	// A solution has the digest of its model's priors, and says whether that is whole or a view.
	Digest string `json:"digest,omitempty"`
	Whole  bool   `json:"whole,omitzero"`
}

type caseHeader struct {
	Kind   int    `json:"kind,omitzero"`
	Status Status `json:"status,omitzero"`
	Modes  int    `json:"modes,omitzero"`
	Draws  int    `json:"draws,omitzero"`
	Normal bool   `json:"normal,omitzero"`
}

func appendRows[T kernel.Float](values []T, matrices ...kernel.Matrix[T]) []T {
	for _, m := range matrices {
		for i := range m.Rows {
			values = append(values, m.Row(i)...)
		}
	}
	return values
}

// Bytes returns what DecodeDistributions reads.
func (d *Distributions) Bytes() ([]byte, error) {
	h := answerHeader{Width: d.Width, Chains: d.Chains, Cases: make([]caseHeader, len(d.Cases))}
	var singles []float32
	var doubles []float64
	var ofSolutions, ofParameters *Model
	for i, c := range d.Cases {
		if z, isComplex := c.(complexSolution); isComplex {
			c = z.Distribution
		}
		switch z := inEntries(c).(type) {
		case *solution:
			h.Cases[i], ofSolutions = caseHeader{ofSolution, z.status, z.modes.Rows, z.X.Rows, z.Normal}, z.model
			singles = appendRows(singles, kernel.Vector(z.c), z.modes, z.X)
			doubles = append(append(doubles, z.sizes...), z.Excess)
		case normalParameters:
			h.Cases[i], ofParameters = caseHeader{Kind: ofNormal, Status: z.status}, z.model
			doubles = appendRows(doubles, kernel.Vector(z.mean), z.factor)
		case drawnParameters:
			h.Cases[i], ofParameters = caseHeader{Kind: ofDraws, Status: z.status, Draws: z.x.Rows}, z.model
			singles = appendRows(singles, z.x)
		}
	}
	a := archive.New(answerFormat, answerVersion)
	if m := ofSolutions; m != nil {
		h.Digest, h.Whole = m.Space.Digest(), m == m.Whole()
	}
	if m := ofParameters; m != nil {
		priors := header{Blocks: m.Space.Blocks}
		m.Priors.put(a, &priors)
		putJoints(a, m.Space.Blocks)
		a.PutJSON("priors", priorsHeader{priors.Blocks, priors.Coordinates, priors.Cuts})
	}
	h.Singles, h.Doubles = len(singles), len(doubles)
	a.PutJSON("answer", h)
	archive.Put(a, "singles", kernel.Vector(singles))
	archive.Put(a, "doubles", kernel.Vector(doubles))
	return a.Encode()
}

type priorsHeader struct {
	Blocks      []spec.Block      `json:"blocks"`
	Coordinates []spec.Coordinate `json:"coordinates"`
	Cuts        []Cut             `json:"focus,omitempty"`
}

// DecodeDistributions is the inverse of Bytes. Those of a solution take the model or the view that gave them.
func DecodeDistributions(data []byte, m *Model) (*Distributions, error) {
	a, err := archive.Decode(data, answerFormat, answerVersion)
	var d *Distributions
	if err == nil {
		d, err = distributionsOf(a, m)
	}
	if err != nil {
		return nil, fault.File.Errorf("cannot load the answer from memory: %w", err)
	}
	return d, nil
}

// priorsOf returns a model that has nothing but the priors in an answer's archive.
func priorsOf(a *archive.Archive) *Model {
	var h priorsHeader
	a.GetJSON("priors", &h)
	f := &file{Archive: a, header: header{Blocks: h.Blocks}}
	getSpace(f)
	a.Require(len(h.Coordinates) == len(f.Space.Select(spec.Varying)), "its sizes disagree")
	return New(Parts{Space: f.Space, Priors: NewFocusedPriors(&f.Space, h.Coordinates, h.Cuts)})
}

// stream hands out the matrices that appendRows has joined.
type stream[T kernel.Float] struct {
	a    *archive.Archive
	left []T
}

func (n *stream[T]) take(rows, cols int) kernel.Matrix[T] {
	n.a.Require(rows >= 0 && float64(rows)*float64(cols) <= float64(len(n.left)), "its sizes disagree")
	if n.a.Err() != nil {
		return kernel.Matrix[T]{}
	}
	taken := kernel.View(n.left[:rows*cols:rows*cols], rows, cols)
	n.left = n.left[rows*cols:]
	return taken
}

func distributionsOf(a *archive.Archive, m *Model) (*Distributions, error) {
	var h answerHeader
	a.GetJSON("answer", &h)
	singles := stream[float32]{a, archive.Get[float32](a, "singles", 1, h.Singles).Data}
	doubles := stream[float64]{a, archive.Get[float64](a, "doubles", 1, h.Doubles).Data}
	hasPriors := a.Has("priors")
	if m != nil && h.Whole {
		m = m.Whole()
	}
	if hasPriors {
		m = priorsOf(a)
		a.Require(m.InferredValues() == h.Width, "its sizes disagree")
	} else if h.Digest != "" && (m == nil || m.Space.Digest() != h.Digest || m.Dofs() != h.Width) {
		return nil, errors.New("it is about a solution, and needs the model or the view that gave it. Pass that")
	}
	a.Require(h.Chains == nil || len(h.Chains) == len(h.Cases), "its sizes disagree")
	d := &Distributions{Width: h.Width, Chains: h.Chains, Cases: make([]Distribution, len(h.Cases))}
	for i, c := range h.Cases {
		switch {
		case a.Err() != nil || c.Kind == 0:
		case c.Kind == ofSolution && h.Digest != "" && !hasPriors && c.Draws > 0:
			u := &solution{model: m, status: c.Status, c: singles.take(1, m.Size()).Data}
			u.modes, u.X = singles.take(c.Modes, m.Size()), singles.take(c.Draws, len(m.Varying))
			u.sizes = doubles.take(1, m.ForwardMap.Sizes()).Data
			u.Excess, u.Normal = floats.Sum(doubles.take(1, 1).Data), c.Normal
			d.Cases[i] = u.distribution()
		case c.Kind == ofNormal && hasPriors:
			inputs := len(m.InferredInputs)
			mean := doubles.take(1, inputs).Data
			d.Cases[i] = m.inValues(normalParameters{m, c.Status, mean, doubles.take(inputs, inputs)})
		case c.Kind == ofDraws && hasPriors && c.Draws > 0 && (h.Chains == nil || h.Chains[i] > 0):
			d.Cases[i] = m.ParametersOf(singles.take(c.Draws, len(m.Varying)), c.Status)
		default:
			a.Require(false, "a case is of an unknown kind")
		}
	}
	a.Require(len(singles.left)+len(doubles.left) == 0, "its sizes disagree")
	return d, a.Err()
}
