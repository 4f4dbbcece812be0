package main

import (
	"io"
	"slices"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/picture"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/table"
)

// viewsOf returns those behind some parts, which follow each other, and the position of their first value.
func viewsOf(parts []part) (views []*model.Model, first int) {
	for _, p := range parts {
		if p.view != nil {
			views = append(views, p.view)
		} else if views == nil {
			first += p.width()
		}
	}
	return views, first
}

// drawable reports whether some parts have a whole solution or outputs, and no sensors.
func drawable(parts []part) bool {
	views, _ := viewsOf(parts)
	return views != nil && !slices.ContainsFunc(views, func(view *model.Model) bool { return !picture.Draws(view) })
}

// pictures is the writer of a .vtu or a .pvd file.
type pictures struct{ *picture.Writer }

func newPictures(out io.Writer, parts []part, endings []string) (table.Writer, error) {
	layout, err := picture.NewLayout(viewsOf(parts))
	if err != nil {
		return nil, err
	}
	writer, err := picture.NewWriter(out, *output, layout, endings)
	if err != nil { // the flags ask for the wrong kind of file
		return nil, cli.Misuse("%v", err)
	}
	return pictures{writer}, nil
}

func (p pictures) Write(_ []string, row []float64, _ table.Status) error { return p.Writer.Write(row) }
