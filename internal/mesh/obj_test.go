package mesh

import (
	"strings"
	"testing"

	"github.com/pddlvm/pddlvm/internal/fuzztest"
)

// A file is refused by name, or gives a mesh that can be subdivided.
func FuzzOBJ(f *testing.F) {
	fuzztest.Seed(f, 500, "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\nf 1/1 2/1 4/1\nf -1 -2 \\\n-3\nf 1 3 4\n",
		"v 0 0 0\nv 1 0 0\nv 2 0 0\nv 0 1 0\nv 1 1 0\nv 2 1 0\nf 1 2 5 4\nf 2 3 6 5\n")
	f.Fuzz(func(t *testing.T, text string) {
		m, err := ReadOBJ(fuzztest.File(t, "part.obj", text))
		if (err != nil && !strings.Contains(err.Error(), "part.obj")) || (err == nil && !m.Subdivide().AllQuads()) {
			t.Error(err)
		}
	})
}
