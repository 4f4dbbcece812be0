package matrixfile

import (
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pddlvm/pddlvm/internal/infile"
)

// calculix is what SOLVER=MATRIXSTORAGE writes: the upper triangle as a list of row, column and value, and beside it
// a .dof file with each row's node.direction. Fixed unknowns are left out. Only the name tells it from another list.
var calculix = format{
	knows: func(f *infile.File) bool {
		ending := strings.ToLower(filepath.Ext(withoutGzip(f.Path)))
		return slices.Contains([]string{".sti", ".mas", ".con", ".sph"}, ending) && list.knows(f)
	},
	read: readCalculiX,
}

func withoutGzip(path string) string { return strings.TrimSuffix(path, ".gz") }

func readCalculiX(r *reader) {
	readList(r)
	if !r.OK() || !r.Unsized || r.wantsLoad {
		return
	}
	if r.below != r.above && r.mayMirror() {
		r.mirrorAll()
	}
	labels, path, err := readDofs(strings.TrimSuffix(withoutGzip(r.Path), filepath.Ext(withoutGzip(r.Path))))
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		r.Refuse("%w", err)
	case len(labels) != r.Rows:
		r.Refuse("it has %d rows, but %s names %d. One is cut short, or they are from different runs. "+
			"Export both again", r.Rows, path, len(labels))
	default:
		r.Labels, r.Unsized = labels, false
	}
}

// readDofs reads the .dof file of a job, and returns its path too.
func readDofs(job string) (labels []Label, path string, err error) {
	var r reader
	for _, ending := range []string{".dof", ".DOF", ".dof.gz"} {
		if r.File, err = infile.Open(job + ending); !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	if err != nil {
		return nil, "", err
	}
	defer r.Close()
	r.AsText()
	for line := range r.Lines() {
		if line == "" {
			continue
		}
		node, direction, found := strings.Cut(line, ".")
		if !found {
			r.Fail("%.40q is no node.direction. Export the file again", line)
		}
		labels = append(labels, r.label(r.Parse(node), r.Parse(direction)))
		r.limitLabels(len(labels))
	}
	return labels, r.Path, r.Err()
}
