package problem

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/pddlvm/pddlvm/fem"
	"github.com/pddlvm/pddlvm/internal/formula"
	"github.com/pddlvm/pddlvm/internal/mesh"
	"github.com/pddlvm/pddlvm/internal/settings"
	"github.com/pddlvm/pddlvm/internal/suggest"
)

type shellKeys struct {
	Mesh         string    `json:"mesh"`
	Surface      any       `json:"surface"`
	Elements     []float64 `json:"elements"`
	Subdivisions int       `json:"subdivisions" min:"0" max:"12"`
	Thickness    float64   `json:"thickness" above:"0" max:"1e50"`
	PoissonRatio float64   `json:"poisson_ratio" above:"-1" max:"0.5"`
	Young        any       `json:"young"`
	BodyLoad     any       `json:"body_load"`
}

// shellReader fills a shell whose mesh is known.
type shellReader struct {
	*source
	*fem.Shell
	box r3.Box
}

func parseShell(s *source, file *File) (err error) {
	keys := shellKeys{Subdivisions: -1, PoissonRatio: math.NaN()}
	var tables struct {
		Supports   []settings.Table `json:"support"`
		PointLoads []settings.Table `json:"point_load"`
	}
	if err := s.assign(&keys, &tables); err != nil {
		return err
	}
	switch {
	case keys.Thickness == 0 || math.IsNaN(keys.PoissonRatio):
		return inProblem(errors.New("a shell needs thickness, young and poisson_ratio"))
	case keys.BodyLoad == nil && tables.PointLoads == nil:
		return errors.New("the shell has no load. Give body_load, or a [[point_load]]")
	case keys.BodyLoad == nil:
		keys.BodyLoad = []any{0.0, 0.0, 0.0}
	}
	file.Shell = &fem.Shell{Thickness: keys.Thickness, PoissonRatio: keys.PoissonRatio}
	r := shellReader{source: s, Shell: file.Shell}
	if r.Mesh, err = s.mesh(keys); err != nil {
		return err
	}
	r.box, r.Supports = mesh.Bounds(r.Mesh.Points), make([]fem.Support, len(r.Mesh.Points))
	if r.Young, err = r.field("young", keys.Young); err != nil {
		return inProblem(err)
	}
	if r.BodyLoad, err = vector("body_load", keys.BodyLoad, r.field); err != nil {
		return inProblem(err)
	}
	for i, table := range tables.Supports {
		if err := r.addSupport(table); err != nil {
			return inTable("support", i, err)
		}
	}
	for i, table := range tables.PointLoads {
		if err := r.addPointLoad(table); err != nil {
			return inTable("point_load", i, err)
		}
	}
	if err := s.checkUse("young or a load"); err != nil {
		return err
	}
	file.Host, err = r.Host(s.space.Declared().Centre())
	return err
}

// mesh returns the mesh of quads to compute on.
func (s *source) mesh(keys shellKeys) (m *mesh.Mesh, err error) {
	switch {
	case (keys.Mesh == "") == (keys.Surface == nil) || (keys.Surface == nil) != (keys.Elements == nil):
		return nil, inProblem(errors.New(`give either mesh = "FILE.obj", or surface and elements`))
	case keys.Mesh != "":
		m, err = mesh.Read(s.resolve(keys.Mesh), fem.CheckShellMemory)
	default:
		m, err = surface(keys)
	}
	if err != nil {
		return nil, err
	}
	steps, quads := max(keys.Subdivisions, 0), float64(len(m.Faces))
	if !m.AllQuads() {
		if keys.Subdivisions == 0 {
			return nil, inProblem(errors.New("subdivisions = 0 needs a mesh of quads alone. Raise it, or leave it out"))
		}
		steps, quads = max(steps, 1), float64(len(slices.Concat(m.Faces...)))/4
	}
	if err := fem.CheckShellMemory(quads * math.Pow(4, float64(steps))); err != nil {
		return nil, err
	}
	for range steps {
		m = m.Subdivide()
	}
	return m, nil
}

func surface(keys shellKeys) (*mesh.Mesh, error) {
	counts := keys.Elements
	if len(counts) != 2 || slices.ContainsFunc(counts, func(n float64) bool { return n < 1 || n != math.Trunc(n) }) {
		return nil, inProblem(errors.New("elements must be two whole numbers, along s and along t, such as [16, 16]"))
	}
	if err := fem.CheckShellMemory(counts[0] * counts[1]); err != nil {
		return nil, err
	}
	x, err := vector("surface", keys.Surface, func(key string, value any) (formula.Formula, error) {
		return parseFormula(key, value, []string{"s", "t"})
	})
	if err != nil {
		return nil, err
	}
	return mesh.Grid(int(counts[0]), int(counts[1]), func(s, t float64) r3.Vec {
		at := []float64{s, t}
		return r3.Vec{X: x[0].Eval(at), Y: x[1].Eval(at), Z: x[2].Eval(at)}
	})
}

// vector reads a list of three with parse.
func vector[T any](key string, value any, parse func(key string, value any) (T, error)) (components [3]T, err error) {
	list, _ := value.([]any)
	if len(list) != 3 {
		return components, fmt.Errorf("%s must be a list of three numbers or formulas, along x, y and z", key)
	}
	for i := 0; i < 3 && err == nil; i++ {
		components[i], err = parse(key, list[i])
	}
	return components, err
}

// positionNames are a point, the same mapped to [-1, 1] across the mesh, and the mesh's bounds.
var positionNames = []string{"x", "y", "z", "sx", "sy", "sz", "x_min", "y_min", "z_min", "x_max", "y_max", "z_max"}

// position appends the values of positionNames. They are rounded to nine digits of the mesh's size,
// so that x == 25 finds the points that were meant to be there.
func (r *shellReader) position(values []float64, p r3.Vec) []float64 {
	unit := math.Pow(10, 9-math.Ceil(math.Log10(r3.Norm(r.box.Size()))))
	round := func(v r3.Vec) []float64 {
		return []float64{math.Round(v.X*unit) / unit, math.Round(v.Y*unit) / unit, math.Round(v.Z*unit) / unit}
	}
	x, low, high, scaled := round(p), round(r.box.Min), round(r.box.Max), make([]float64, 3)
	for i := range scaled {
		if high[i] > low[i] {
			scaled[i] = 2*(x[i]-low[i])/(high[i]-low[i]) - 1
		}
	}
	return append(append(append(append(values, x...), scaled...), low...), high...)
}

func (r *shellReader) field(key string, value any) (fem.Field, error) {
	f, err := r.formula(key, value, positionNames...)
	return func(points []r3.Vec, p []float64) []float64 {
		values, result := slices.Clone(p), make([]float64, len(points))
		for i, point := range points {
			if i == 0 || slices.ContainsFunc(f.Uses, func(name int) bool { return name >= len(p) }) {
				values = r.position(values[:len(p)], point)
			}
			result[i] = f.Eval(values)
		}
		return result
	}, err
}

// nearest returns the vertex that the key `at` means.
func (r *shellReader) nearest(at []float64) (int, error) {
	if len(at) != 3 {
		return 0, errors.New("at must be a point, such as [0, 1, 0]")
	}
	point := r3.Vec{X: at[0], Y: at[1], Z: at[2]}
	v := r.Mesh.Nearest(point)
	if r3.Norm(r3.Sub(r.Mesh.Points[v], point)) > 0.1*r3.Norm(r.box.Size()) {
		return 0, fmt.Errorf("at = %s is far from the mesh, whose nearest vertex is %s. Check its units",
			mesh.Describe(point), mesh.Describe(r.Mesh.Points[v]))
	}
	return v, nil
}

func (r *shellReader) addPointLoad(table settings.Table) (err error) {
	var keys struct {
		At    []float64 `json:"at"`
		Force any       `json:"force"`
	}
	if err := settings.Assign(&keys, table); err != nil {
		return err
	}
	var load fem.PointLoad
	if load.Vertex, err = r.nearest(keys.At); err != nil {
		return err
	}
	load.Force, err = vector("force", keys.Force, r.field)
	r.PointLoads = append(r.PointLoads, load)
	return err
}

func (r *shellReader) addSupport(table settings.Table) error {
	keys := struct {
		Where any       `json:"where"`
		At    []float64 `json:"at"`
		Fix   any       `json:"fix"`
	}{Fix: []any{"x", "y", "z"}}
	if err := settings.Assign(&keys, table); err != nil {
		return err
	}
	vertices, err := r.region(keys.Where, keys.At)
	if err != nil {
		return err
	}
	list, ok := keys.Fix.([]any)
	if !ok {
		list = []any{keys.Fix}
	}
	choices := []string{"x", "y", "z", "rotation"}
	for _, item := range list {
		component := slices.Index(choices, fmt.Sprint(item))
		switch {
		case component < 0:
			hint := suggest.Hint(fmt.Sprint(item), choices)
			return fmt.Errorf("fix has %.40q, which is not known. %s", fmt.Sprint(item), hint)
		case component == 3 && (len(vertices) < 2 ||
			!slices.ContainsFunc(vertices, func(v int) bool { return r.Mesh.AlongBoundary(v) != nil })):
			return errors.New("the rotation can be held only along the boundary, and this region has none of it. " +
				"Fix a wider region instead")
		}
		for _, v := range vertices {
			if component == 3 {
				r.Supports[v].Rotation = true
			} else {
				r.Supports[v].Fixed[component] = true
			}
		}
	}
	return nil
}

// region returns the vertices where a formula holds, or the one at a point.
func (r *shellReader) region(where any, at []float64) (vertices []int, err error) {
	if (where == nil) == (at == nil) {
		return nil, errors.New(`give either a region, such as where = "y <= y_min + 1", ` +
			`or a point, such as at = [0, 0, 0]`)
	}
	if at != nil {
		v, err := r.nearest(at)
		return []int{v}, err
	}
	f, err := parseFormula("where", where, append([]string{"boundary"}, positionNames...))
	if err != nil {
		return nil, err
	}
	for v, point := range r.Mesh.Points {
		if math.Abs(f.Eval(r.position([]float64{float64(min(len(r.Mesh.AlongBoundary(v)), 1))}, point))) > 0 {
			vertices = append(vertices, v)
		}
	}
	if vertices == nil {
		return nil, fmt.Errorf("where = %q holds at no vertex. The mesh reaches from %s to %s",
			where, mesh.Describe(r.box.Min), mesh.Describe(r.box.Max))
	}
	return vertices, nil
}
