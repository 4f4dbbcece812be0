package picture

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/atomicfile"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/vtu"
)

const stdEnding = "_std"

// Writer takes one case after another. A .vtu file has an array for each quantity and each ending, such as u and u_std;
// then u_case2, u_std_case2, and so on. A complex field is u_re and u_im, with one u_std. A .pvd file lists such a file
// for each case and time, in a folder beside it.
type Writer struct {
	layout  *Layout
	endings []string
	out     io.Writer
	cases   int

	single *vtu.Writer // nil for a series
	folder string
	frames []vtu.Frame
}

// NewWriter fills out, which is to be the file at path. A case has a block of values for each ending.
func NewWriter(out io.Writer, path string, l *Layout, endings []string) (*Writer, error) {
	w := &Writer{layout: l, endings: endings, out: out}
	switch ending := filepath.Ext(path); strings.ToLower(ending) {
	case ".vtu":
		if len(l.times) > 1 {
			return nil, fault.Argument.Errorf("a .vtu file holds one time, but the answer has %d. "+
				"Ask at one time, or write a .pvd file", len(l.times))
		}
		w.single = l.open(out)
	case ".pvd":
		if l.times == nil {
			return nil, fault.Argument.Errorf("a .pvd file holds a series in time, but the answer has no times. " +
				"Write a .vtu file")
		}
		w.folder = strings.TrimSuffix(path, ending) + "_files"
	default:
		return nil, fault.Argument.Errorf(
			"%q is no name for a picture. End it in .vtu, or in .pvd for a series in time", path)
	}
	return w, nil
}

func (l *Layout) open(out io.Writer) *vtu.Writer {
	return vtu.New(out, vtu.Mesh{Points: l.mesh.Points, Cells: l.mesh.Cells}, l.mesh.Type)
}

// Write adds a case.
func (w *Writer) Write(values []float64) error {
	w.cases++
	if w.single == nil {
		return w.writeFrames(values)
	}
	suffix := ""
	if w.cases > 1 {
		suffix = fmt.Sprint("_case", w.cases)
	}
	w.draw(w.single, values, 0, suffix)
	return nil
}

func (w *Writer) writeFrames(values []float64) error {
	if err := os.Mkdir(w.folder, 0o777); err != nil && !errors.Is(err, os.ErrExist) {
		return fault.File.Errorf("cannot make the folder for the pictures: %w", err)
	}
	for number, t := range w.layout.times {
		name := fmt.Sprintf("case%d_%05d.vtu", w.cases, number)
		err := atomicfile.Write(filepath.Join(w.folder, name), func(out io.Writer) error {
			file := w.layout.open(out)
			w.draw(file, values, number, "")
			return file.Close()
		})
		if err != nil {
			return err
		}
		w.frames = append(w.frames, vtu.Frame{Time: t, Part: w.cases - 1, Path: filepath.Base(w.folder) + "/" + name})
	}
	return nil
}

// draw adds the arrays of a case at the time with that number.
func (w *Writer) draw(file *vtu.Writer, values []float64, number int, suffix string) {
	for block, ending := range w.endings {
		for _, q := range w.layout.quantities {
			level, parts := q.at(values[block*len(values)/len(w.endings):], w.layout.times, number), []string{""}
			if q.isComplex && ending != stdEnding {
				parts = spec.PartEndings[:]
			}
			for offset, part := range parts {
				file.Add(q.name+part+ending+suffix, q.support, q.array(level[offset:]))
			}
		}
	}
}

// Close ends the file.
func (w *Writer) Close() error {
	if w.single == nil {
		return vtu.WriteSeries(w.out, w.frames)
	}
	return w.single.Close()
}

// Save writes the means and standard deviations of some solutions and of their outputs, or of outputs alone.
// The file at path appears whole or not at all.
func Save(d *model.Distributions, path string) error {
	views, answers, err := d.WithOutputs()
	if err != nil {
		return err
	}
	layout, err := NewLayout(views, 0)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, func(out io.Writer) error {
		w, err := NewWriter(out, path, layout, []string{"", stdEnding})
		if err != nil {
			return err
		}
		for i := range d.Cases {
			if err := w.Write(momentsOf(answers, i)); err != nil {
				return err
			}
		}
		return w.Close()
	})
}

// momentsOf returns the means of one case in some answers, and then its standard deviations.
func momentsOf(answers []*model.Distributions, i int) []float64 {
	var means, stds []float64
	for _, d := range answers {
		one, moments := model.Distributions{Width: d.Width, Cases: d.Cases[i : i+1]}, model.NewAnswer(1, d.Width)
		one.Moments(moments)
		means, stds = append(means, moments.Mean.Data...), append(stds, moments.Std.Data...)
	}
	return append(means, stds...)
}
