package model

import (
	"fmt"
	"slices"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// The file's format, which docs/files.md describes. A change that an older release would misread
// needs a new version, a migration, and a fixture in testdata.
const (
	format        = "pddlvm"
	formatVersion = 1
)

// header is the part of a model that is stored as JSON.
type header struct {
	Name          string            `json:"name"`
	Dofs          int               `json:"dofs"`
	Blocks        []spec.Block      `json:"blocks"`
	Coordinates   []spec.Coordinate `json:"coordinates"`
	Fields        []string          `json:"fields"`
	FieldVariance []float64         `json:"field_variance"`
	Alpha         networkHeader     `json:"alpha"`
	Beta          networkHeader     `json:"beta"`
	Tolerance     float64           `json:"tolerance"`
	Compress      bool              `json:"compress"`
	Filters       []int             `json:"filters,omitempty"`
	geometryHeader
	Summary Summary  `json:"summary"`
	History []Moment `json:"history,omitempty"`
}

type networkHeader struct {
	Widths      []int      `json:"widths"` // of each layer's output
	LogVariance [2]float64 `json:"log_variance"`
	Rereads     bool       `json:"rereads,omitempty"` // each hidden layer reads the network's inputs
	Anchor      int        `json:"anchor,omitempty"`  // its length
}

// Archive returns the model's file, to which a checkpoint adds its own parts.
func (m *Model) Archive() *archive.Archive {
	a := archive.New(format, formatVersion)
	a.Rows = m.Fields.Rows
	a.PutJSON("model", header{
		Name: m.Name, Dofs: m.Fields.Dofs(), Blocks: m.Space.Blocks, Coordinates: m.Coordinates,
		Fields: m.Fields.Names, FieldVariance: m.FieldVariance,
		Alpha: putNetwork(a, "alpha", m.Alpha), Beta: putNetwork(a, "beta", m.Beta), Compress: m.Compress, Tolerance: m.Tolerance,
		Filters: putNetwork(a, "filter", Network{Layers: m.Filters}).Widths, geometryHeader: m.put(a), Summary: m.Summary, History: m.History,
	})
	putLabels(a, "solution.field", m.Fields.Of)
	archive.PutPart(a, "solution.origin", kernel.Vector(m.Origin))
	archive.PutPart(a, "solution.scale", kernel.Vector(m.Scale))
	archive.PutPart(a, "solution.basis", m.Vectors)
	archive.Put(a, "error.factor", m.Factor)
	archive.PutPart(a, "error.outside", kernel.Vector(m.Outside))
	m.Observer.put(a)
	m.Summary.Record.put(a)
	archive.Put(a, "beta.gain", kernel.Vector(m.Gain))
	archive.Put(a, "beta.stretch", kernel.Vector(m.Stretch))
	return a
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

func putNetwork(a *archive.Archive, name string, n Network) networkHeader {
	h := networkHeader{LogVariance: n.LogVariance, Rereads: n.Rereads(), Anchor: len(n.Anchor)}
	if n.Anchor != nil {
		archive.Put(a, name+".anchor", kernel.Vector(n.Anchor))
	}
	for i, layer := range n.Layers {
		archive.Put(a, fmt.Sprintf("%s.layer.%d", name, i), layer)
		h.Widths = append(h.Widths, layer.Cols)
	}
	return h
}

func getNetwork(a *archive.Archive, name string, h networkHeader, inputs int, outputs ...int) Network {
	n := Network{LogVariance: h.LogVariance}
	last := inputs
	for i, width := range h.Widths {
		a.Require(width > 0, "a layer of %s has no width", name)
		if h.Rereads && i > 0 && i < len(h.Widths)-1 {
			last += inputs
		}
		n.Layers = append(n.Layers, archive.Get[float32](a, fmt.Sprintf("%s.layer.%d", name, i), last+1, width))
		last = width
	}
	if h.Anchor > 0 {
		n.Anchor, last = archive.Get[float32](a, name+".anchor", 1, h.Anchor).Data, last-1
	}
	a.Require(len(h.Widths) > 0 && h.Anchor <= last && (outputs == nil || slices.Contains(outputs, last)), "%s has the wrong number of outputs", name)
	return n
}

// Save writes the model whole, or leaves any old file as it was. Ranks that each hold some rows do so together.
func (m *Model) Save(path string) error {
	if err := m.RequireWhole("saved"); err != nil {
		return err
	}
	return m.Archive().Save(path)
}

// Bytes returns what Save writes.
func (m *Model) Bytes() ([]byte, error) {
	if err := m.RequireWhole("saved"); err != nil {
		return nil, err
	} else if m.Fields.Rows.Partial() {
		return nil, fault.Argument.Errorf("a model of some rows cannot be turned into bytes. Save it to a file, and load that whole")
	}
	return m.Archive().Encode()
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

// fromArchive checks every shape, since a right checksum does not prove that we wrote the file.
func fromArchive(a *archive.Archive) (*Model, error) {
	var h header
	a.GetJSON("model", &h)
	parts := Parts{Name: h.Name, Coordinates: h.Coordinates, FieldVariance: h.FieldVariance, Compress: h.Compress, Tolerance: h.Tolerance, Summary: h.Summary, History: h.History}
	for _, block := range h.Blocks {
		err := parts.Space.Add(block)
		a.Require(err == nil, "%v", err)
	}
	layout := NewLayout(&parts.Space)
	a.Require(h.Dofs > 0 && len(layout.Varying) > 0 && len(h.Coordinates) == len(layout.Varying), "its sizes disagree")
	a.Require(h.FieldVariance == nil || len(h.FieldVariance) == len(h.Fields), "its fields disagree")

	parts.Fields = spec.Fields{Names: h.Fields, Of: getLabels[int32](a, "solution.field", h.Dofs, len(h.Fields)), Rows: a.Rows}
	parts.Origin = archive.GetPart[float64](a, "solution.origin", 1, h.Dofs).Data
	parts.Scale = archive.GetPart[float64](a, "solution.scale", 1, h.Dofs).Data
	parts.Vectors = archive.GetPart[float32](a, "solution.basis", archive.Any, h.Dofs)
	size, d := parts.Vectors.Rows, len(layout.Sought)
	a.Require(size > 0, "it has no basis")
	parts.Alpha = getNetwork(a, "alpha", h.Alpha, len(layout.Varying), size+1, 2*size)
	parts.Factor = archive.Get[float32](a, "error.factor", size, size)
	parts.Outside = archive.GetPart[float32](a, "error.outside", 1, h.Dofs).Data
	parts.Observer, parts.Summary.Record = getObserver(a, size), getRecord(a, len(parts.Space.Entries), len(layout.Inferred))
	parts.Gain = archive.Get[float32](a, "beta.gain", 1, size).Data
	if a.Rows.Partial() && h.Filters != nil {
		return nil, fmt.Errorf("its convolutional beta reads whole solutions. Load it whole")
	} else if a.Rows.Partial() {
		parts.OutsideTotal = a.Total("error.outside")
	} else {
		parts.Geometry = getGeometry(a, h.geometryHeader, h.Dofs, size)
	}
	features := size
	if h.Filters != nil {
		parts.Filters, features = getFilters(a, h.Filters, parts.Grid, h.Dofs)
	}
	if d > 0 {
		parts.Beta = getNetwork(a, "beta", h.Beta, features+len(layout.Given), 2*d, 2*d+d*(d-1)/2)
		parts.Stretch = archive.Get[float64](a, "beta.stretch", 1, d).Data
	}
	if err := a.Err(); err != nil {
		return nil, fmt.Errorf("it was not written by pddlvm, or was altered: %w. Train again", err)
	}
	return New(parts), nil
}
