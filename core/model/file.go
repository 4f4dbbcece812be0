package model

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// The file's format, which docs/format.md describes. A change that an older release would misread
// needs a new version, a migration, and a fixture.
const (
	format        = "pddlvm"
	formatVersion = 2
)

// form is one way to be a part of a model. It writes its own arrays, and its own keys of the header.
type form interface {
	put(*archive.Archive, *header)
}

// header is the part of a model that is stored as JSON.
type header struct {
	Name          string            `json:"name"`
	Dofs          int               `json:"dofs"`
	Times         []float64         `json:"times,omitempty"`
	FieldVectors  []int             `json:"field_vectors,omitempty"` // of each field, in space
	Complex       bool              `json:"complex,omitzero"`        // the Dofs values go in pairs
	Blocks        []spec.Block      `json:"blocks"`
	Coordinates   []spec.Coordinate `json:"coordinates"`
	Cuts          []Cut             `json:"focus,omitempty"`
	Fields        []string          `json:"fields"`
	FieldVariance []float64         `json:"field_variance"`
	ForwardMap    string            `json:"forward_map"` // empty in version 1, which had only the network
	Alpha         networkHeader     `json:"alpha,omitzero"`
	Beta          networkHeader     `json:"beta,omitzero"`
	Tolerance     float64           `json:"tolerance"`
	Compress      bool              `json:"compress"`
	Filters       []int             `json:"filters,omitempty"`
	Outputs       []OutputHeader    `json:"outputs,omitempty"`
	View          *SavedView        `json:"view,omitempty"`
	geometryHeader
	Summary Summary  `json:"summary"`
	History []Moment `json:"history,omitempty"`
}

// file is what a form is read from. A failure is left in the archive.
type file struct {
	*archive.Archive
	header
	Layout
	Space   spec.Space
	decoder Decoder
	size    int // the decoder's
}

// Archive returns the model's file, to which a checkpoint adds its own parts.
func (m *Model) Archive() *archive.Archive {
	a := archive.New(format, formatVersion)
	a.Rows = m.Fields.Rows
	h := header{
		Name: m.Name, Dofs: m.Fields.Dofs(), Blocks: m.Space.Blocks, Fields: m.Fields.Names,
		FieldVariance: m.FieldVariance, Summary: m.Summary, History: m.History,
		ForwardMap: m.ForwardMap.Form(), Outputs: m.OutputHeaders(), Complex: m.Fields.Complex, View: m.Saved,
	}
	for _, part := range []form{m.Priors, m.ForwardMap, m.Decoder, m.ErrorModel, m.InverseMap, &m.Geometry} {
		if part != nil {
			part.put(a, &h)
		}
	}
	a.PutJSON("model", h)
	putJoints(a, m.Space.Blocks)
	putLabels(a, "solution.field", m.Fields.Of)
	for i, output := range m.Outputs {
		output.put(a, outputKey(i))
	}
	m.Failures.put(a)
	m.Observer.put(a)
	m.Summary.Record.put(a)
	return a
}

// fromArchive checks every shape, since a right checksum does not prove that we wrote the file.
func fromArchive(a *archive.Archive) (*Model, error) {
	f := &file{Archive: a}
	a.GetJSON("model", &f.header)
	if a.Rows.Partial() && f.Filters != nil {
		return nil, errors.New("its convolutional beta reads whole solutions. Load it whole")
	}
	if a.Rows.Partial() && f.View != nil {
		return nil, errors.New("it is a view, which every rank holds whole. Load it whole")
	}
	checkSavedView(f)
	getSpace(f)
	f.Layout = NewLayout(&f.Space)
	a.Require(f.Dofs > 0 && f.Dofs%spec.PartsOf(f.Complex) == 0, "its sizes disagree")
	a.Require(!f.Complex || f.Grid == nil, "it is complex, and has a grid")
	a.Require(f.FieldVariance == nil || len(f.FieldVariance) == len(f.Fields), "its fields disagree")
	f.decoder = getDecoder(f)
	f.size = f.decoder.Size()

	parts := Parts{
		Name: f.Name, Space: f.Space, FieldVariance: f.FieldVariance, Summary: f.Summary, History: f.History,
		Fields:     spec.Fields{Names: f.Fields, Rows: a.Rows, Complex: f.Complex},
		Geometry:   getGeometry(f),
		Priors:     getPriors(f),
		Decoder:    f.decoder,
		ErrorModel: getErrorModel(f),
		InverseMap: getInverseMap(f),
		Observer:   getObserver(a, f.size),
		Outputs:    getOutputs(f),
		Failures:   getFailures(f),
		Saved:      f.View,
	}
	parts.Fields.Of = getLabels[int32](a, "solution.field", f.Dofs, len(f.Fields))
	parts.Summary.Record = getRecord(a, len(f.Space.Entries), len(f.Inferred))
	getForwardMap, known := forwardMaps[cmp.Or(f.ForwardMap, spec.Network)]
	a.Require(known, "its forward map is of the unknown form %q", f.ForwardMap)
	if known {
		parts.ForwardMap = getForwardMap(f)
		parts.InverseMap = getPolish(f, &parts)
	}
	a.Require(f.Times == nil || a.Err() != nil || parts.ForwardMap.Sizes() == 1, "its error bars do not suit its times")
	if err := a.Err(); err != nil {
		return nil, fmt.Errorf("it was not written by pddlvm, or was altered: %w. Train again", err)
	}
	if f.View != nil {
		return New(parts).restored()
	}
	return New(parts), nil
}

func putLabels[T int | int32](a *archive.Archive, name string, labels []T) {
	if labels == nil {
		return
	}
	values := make([]float32, len(labels))
	for i, label := range labels {
		values[i] = float32(label)
	}
	archive.PutPart(a, name, kernel.Vector(values))
}

func getLabels[T int | int32](a *archive.Archive, name string, count, below int) []T {
	labels := []T{}
	for _, label := range archive.GetPart[float32](a, name, 1, count).Data {
		a.Require(label >= 0 && label < float32(below), "the array %q holds a number that stands for nothing", name)
		labels = append(labels, T(label))
	}
	return labels
}

// Save writes a model or a view whole, or leaves any old file as it was.
// Ranks that each hold some rows do so together.
func (m *Model) Save(path string) error {
	if m.Fields.Rows.Partial() && m.Owners() == nil {
		return m.whole.RequireWhole("saved")
	}
	return m.standalone().Archive().Save(path)
}

// Bytes returns what Save writes.
func (m *Model) Bytes() ([]byte, error) {
	if m.Fields.Rows.Partial() {
		return nil, fault.Argument.Errorf(
			"a model of some rows cannot be turned into bytes. Save it to a file, and load that whole")
	}
	return m.standalone().Archive().Encode()
}

// Load reads a model file, or the model in a checkpoint.
func Load(path string) (*Model, error) {
	a, err := archive.Load(path, format, formatVersion)
	if err != nil {
		return nil, err
	}
	return fromFile(a, path)
}

func fromFile(a *archive.Archive, path string) (*Model, error) {
	m, err := fromArchive(a)
	if err != nil {
		return nil, fault.File.Errorf("cannot load %q: %w", path, err)
	}
	return m, nil
}

// Decode reads the bytes of a model file, and keeps no reference to them.
func Decode(data []byte) (*Model, error) {
	a, err := archive.Decode(data, format, formatVersion)
	var m *Model
	if err == nil {
		m, err = fromArchive(a)
	}
	if err != nil {
		return nil, fault.File.Errorf("cannot load the model from memory: %w", err)
	}
	return m, nil
}
