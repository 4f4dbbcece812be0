package model

import (
	"github.com/pddlvm/pddlvm/internal/archive"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Record is what a model keeps of the cases that its accuracy was measured on, for the report.
type Record struct {
	// P has the parameters of the first cases. Errors has two columns for each: its forward_error,
	// and the one that its error bars promised. Z and ZStd are the inverse answers.
	P, Errors, Z, ZStd Batch
	// Within has a row for the forward answers, and one for the inverse: the share of true values
	// within one BandStep of standard deviations, within two, and so on.
	Within Batch
}

// The bands of a Record.
const (
	Bands    = 12
	BandStep = 0.25
)

// NewRecord returns one with no cases.
func (m *Model) NewRecord() *Record {
	columns := func(count int) Batch { return kernel.New[float64](0, count) }
	return &Record{
		P: columns(len(m.Space.Entries)), Errors: columns(2),
		Z: columns(len(m.Inferred)), ZStd: columns(len(m.Inferred)), Within: kernel.New[float64](2, Bands),
	}
}

func (r *Record) put(a *archive.Archive) {
	if r != nil {
		archive.Put(a, "record.parameters", r.P)
		archive.Put(a, "record.errors", r.Errors)
		archive.Put(a, "record.inferred", r.Z)
		archive.Put(a, "record.inferred_std", r.ZStd)
		archive.Put(a, "record.within", r.Within)
	}
}

func getRecord(a *archive.Archive, parameters, inferred int) *Record {
	p := archive.Get[float64](a, "record.parameters", archive.Any, parameters)
	if p.Rows == 0 {
		return nil
	}
	return &Record{
		P:      p,
		Errors: archive.Get[float64](a, "record.errors", p.Rows, 2),
		Z:      archive.Get[float64](a, "record.inferred", p.Rows, inferred),
		ZStd:   archive.Get[float64](a, "record.inferred_std", p.Rows, inferred),
		Within: archive.Get[float64](a, "record.within", 2, Bands),
	}
}
