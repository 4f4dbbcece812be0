package problem

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/pddlvm/pddlvm/core/host"
)

// loadWith loads a problem file that has some other files beside it, as names and contents in turn.
func loadWith(t *testing.T, text string, others ...string) (*File, error) {
	folder := t.TempDir()
	for others = append(others, "p.toml", text); len(others) > 0; others = others[2:] {
		if err := os.WriteFile(filepath.Join(folder, others[0]), []byte(others[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load(filepath.Join(folder, "p.toml"))
}

func solveAtCentre(t *testing.T, text string, others ...string) (*File, []float64) {
	t.Helper()
	file, err := loadWith(t, text, others...)
	if err != nil {
		t.Fatal(err)
	}
	s, err := host.NewSession(file.Host)
	if err == nil {
		defer s.Close()
		err = s.Start(file.Host.Dofs < 1000)
	}
	if err != nil {
		t.Fatal(err)
	}
	return file, s.Centre
}

const unitFactor = "\n[[parameter]]\nname = 'e'\nprior = 'uniform'\nlow = 0.5\nhigh = 1.5\n"

func plate(geometry, fix string) string {
	return fmt.Sprintf(`[problem]
kind = "shell"
%s
thickness = 0.01
poisson_ratio = 0.3
young = "e * 12 * 0.91 / 0.01^3"
body_load = [0, 0, 100]
[[support]]
where = "boundary"
fix = %s`, geometry, fix) + unitFactor
}

func square(n int) string { return fmt.Sprintf("surface = ['s', 't', 0]\nelements = [%d, %[1]d]", n) }

// cylinder's elements are finer near its two loads.
const cylinder = `[problem]
kind = "shell"
surface = ["300 * cos(2*pi*s - 0.4*sin(4*pi*s))", "300 * sin(2*pi*s - 0.4*sin(4*pi*s))", "600*t - 300 + 75*sin(2*pi*t)"]
elements = [%d, %d]
thickness = 3
poisson_ratio = 0.3
young = "3e6 * e"
[[support]]
where = "boundary"
fix = ["x", "y"]
[[support]]
at = [0, 300, 0]
fix = "z"
[[point_load]]
at = [300, 0, 0]
force = [-1, 0, 0]
[[point_load]]
at = [-300, 0, 0]
force = [1, 0, 0]` + unitFactor

const hemisphere = `point_load = [
  {at = [10, 0, 0], force = [2, 0, 0]}, {at = [-10, 0, 0], force = [-2, 0, 0]},
  {at = [0, 10, 0], force = [0, -2, 0]}, {at = [0, -10, 0], force = [0, 2, 0]}]
support = [{at = [0, 0, 10]}, {at = [10, 0, 0], fix = "y"}, {at = [-10, 0, 0], fix = "y"}, {at = [0, 10, 0], fix = "x"}]
[problem]
kind = "shell"
mesh = "m.obj"
thickness = 0.04
poisson_ratio = 0.3
young = "6.825e7 * e"` + unitFactor

// halfCube is half a cube of n x n quads a side, blown up to a sphere. Each quad has its own vertices.
func halfCube(n int) string {
	var obj strings.Builder
	for side := range 5 {
		for cell := range n * n {
			if side > 0 && cell/n < n/2 {
				continue
			}
			for _, corner := range [][2]int{{0, 0}, {1, 0}, {1, 1}, {0, 1}} {
				a := math.Tan(math.Pi / 2 * (float64(cell%n+corner[0])/float64(n) - 0.5))
				b := math.Tan(math.Pi / 2 * (float64(cell/n+corner[1])/float64(n) - 0.5))
				sides := []r3.Vec{
					{X: a, Y: b, Z: 1}, {X: 1, Y: a, Z: b}, {X: -1, Y: a, Z: b},
					{X: a, Y: 1, Z: b}, {X: a, Y: -1, Z: b},
				}
				x := r3.Scale(10, r3.Unit(sides[side]))
				fmt.Fprintln(&obj, "v", x.X, x.Y, x.Z)
			}
			obj.WriteString("f -4 -3 -2 -1\n")
		}
	}
	return obj.String()
}

func TestShellsConvergeToTheKnownValues(t *testing.T) {
	roof, err := os.ReadFile("../examples/roof.toml")
	if err != nil {
		t.Fatal(err)
	}
	const triangles = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv .5 .5 0\nf 1 2 5\nf 2 3 5\nf 3 4 5\nf 4 1 5\n"
	middle := r3.Vec{X: 0.5, Y: 0.5}
	for _, c := range []struct {
		name            string
		file            func(n int) string
		obj             func(n int) string
		sizes           []int
		at              r3.Vec
		component       int
		want, tolerance float64
	}{
		{"simply supported plate", func(n int) string { return plate(square(n), `["x", "y", "z"]`) },
			nil, []int{4, 8, 16}, middle, 2, 0.00406235, 1e-4},
		{"clamped plate", func(n int) string { return plate(square(n), `["x", "y", "z", "rotation"]`) },
			nil, []int{8, 16, 32}, middle, 2, 0.00126532, 3e-3},
		{
			"clamped plate of triangles", func(n int) string {
				return plate(fmt.Sprint("mesh = 'm.obj'\nsubdivisions = ", n), `["x", "y", "z", "rotation"]`)
			},
			func(int) string { return triangles }, []int{2, 3, 4}, middle, 2, 0.00126532, 0.01,
		},
		{
			"Scordelis-Lo roof",
			func(n int) string { return strings.Replace(string(roof), "[24, 24]", fmt.Sprintf("[%d, %[1]d]", n), 1) },
			nil, []int{8, 16, 32}, r3.Vec{X: 16.07, Y: 19.15, Z: 25}, 1, -0.3006, 0.01,
		},
		{"pinched cylinder", func(n int) string { return fmt.Sprintf(cylinder, 2*n, n) },
			nil, []int{10, 20, 40}, r3.Vec{X: 300}, 0, -1.8248e-5, 0.02},
		{"pinched hemisphere", func(int) string { return hemisphere },
			halfCube, []int{8, 16, 32}, r3.Vec{X: 10}, 0, 0.0924, 0.02},
	} {
		miss := math.Inf(1)
		for _, n := range c.sizes {
			var obj []string
			if c.obj != nil {
				obj = []string{"m.obj", c.obj(n)}
			}
			file, u := solveAtCentre(t, c.file(n), obj...)
			var got float64
			for _, term := range file.Shell.Mesh.Limit(file.Shell.Mesh.Nearest(c.at)) {
				got += term.Weight * u[3*term.Vertex+c.component]
			}
			t.Logf("%s, %d elements: %.5g, off by %.3f%%", c.name, len(file.Shell.Mesh.Faces), got, 100*(got/c.want-1))
			if !(math.Abs(got/c.want-1) < miss) {
				t.Errorf("%s does not converge", c.name)
			}
			miss = math.Abs(got/c.want - 1)
		}
		if !(miss < c.tolerance) {
			t.Errorf("%s is off by %.2g", c.name, miss)
		}
	}
}

const cleanOBJ = "v 0 0 0\nv 1 0 0\nv 2 0 0\nv 0 1 0\nv 1 1 0.2\nv 2 1 0\nv 1 2 0\nf 1 2 5 4\nf 2 3 6 5\nf 4 5 6 7\n"

func TestAnOBJAsModellersExportIt(t *testing.T) {
	text := plate("mesh = 'm.obj'\nsubdivisions = 1", `["x", "y", "z"]`)
	_, want := solveAtCentre(t, text, "m.obj", cleanOBJ)
	_, got := solveAtCentre(t, text, "m.obj", strings.ReplaceAll("\ufeff# a title\nmtllib m.mtl\no Sheet\n"+
		"v 9 9 9\nv 0 0 0 1\nv 1 0 0 .5 .5 .5\nv\t2 0 0\nv 0 1 0\nv 1 1 2e-1\nv 2 1 0\n"+
		"vt 0 0\nvn 0 0 1\ng left\nusemtl steel\ns off\nf 2/1/1 3/1/1 6/1/1 5/1/1 # first\nv 1 2 0\nv 1 1e-12 0\n"+
		"g right\nf -1//1 -4//1 \\\n -3//1 4//1\nf 5/1 6/1 7/1 8/1\nf 8 7 6 5\nl 2 3\n", "\n", "\r\n"))
	for i := range 3 * 7 {
		if len(got) != len(want) || math.Abs(got[i]-want[i]) > 1e-12 {
			t.Fatalf("u_%d = %g, want %g", i, got[i], want[i])
		}
	}
}

func TestShellMistakesNameThePlace(t *testing.T) {
	for _, c := range []struct{ old, mistake, more, want string }{
		{more: "v 1 1 1\nf 2 5 8\n", want: "the edge from (1, 0, 0) to (1, 1, 0.2) is non-manifold: " +
			"the face on line 8, the face on line 9 and the face on line 12"},
		{more: "v -1 0 0\nv 0 -1 0\nf 1 8 9\n", want: "the vertex at (0, 0, 0)"},
		{more: "f 1 2 3\n", want: "the face on line 11, at (0, 0, 0), is collapsed"},
		{more: "f 1 2 99\n", want: "line 11: the face uses vertex 99"},
		{more: "f 1 2", want: "cut short"},
		{more: "v 1 nan 0\n", want: "line 11"},
		{old: `"boundary"`, mistake: `"y == 0"`, want: "can still turn about an axis in the direction ("},
		{old: `["x", "y", "z"]`, mistake: `["x", "z"]`, want: "can still move along y"},
		{old: `"boundary"`, mistake: `"x < 3"`, more: "v 5 0 0\nv 6 0 0\nv 5 1 0\nf 8 9 10\n",
			want: "the part with the vertex at (5, 0, 0) can still move along x"},
		{old: `"boundary"`, mistake: `"y < -1"`, want: "holds at no vertex"},
		{old: `"z"]`, mistake: `"rotate"]`, want: `Did you mean "rotation"`},
		{old: "e * 12", mistake: "(x - e) * 12", want: "young is -"},
		{old: "e * 12", mistake: "12", want: `nothing uses the parameter "e"`},
		{old: "[[support]]", mistake: "[[supports]]", want: `Did you mean "support"`},
		{old: "thickness", mistake: "subdivisions = 12\nthickness", want: "GB, but this machine has"},
	} {
		text := strings.Replace(plate("mesh = 'm.obj'", `["x", "y", "z"]`), c.old, c.mistake, 1)
		_, err := loadWith(t, text, "m.obj", cleanOBJ+c.more)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
