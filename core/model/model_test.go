package model

import (
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"

	"github.com/pddlvm/pddlvm/internal/kernel"
)

// The fixture is a model of -(k u')' = 8 f on 9 nodes, with k_0 and k_1 inferred and f known.
const fixture = "testdata/v1.pddlvm"

func load(t testing.TB) *Model {
	m, err := Load(fixture)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func alphaOf(p *Parts) *Network { return &p.ForwardMap.(*Alpha).Network }

// exact is the solution for k_0 = k_1 = k.
func exact(k, f float64) (u []float64) {
	for i := range 9 {
		u = append(u, 4*f/k*float64(i*(8-i))/64)
	}
	return u
}

func TestAModelOfEachFormatVersionAnswers(t *testing.T) {
	anchored, err := Load("testdata/v1-anchored.pddlvm") // with an anchor, and layers that reread the inputs
	if err != nil || alphaOf(&anchored.Parts).Anchor == nil || !anchored.InverseMap.(*Beta).Network.Rereads() {
		t.Fatal(err)
	}
	expectAnswers(t, anchored)
	recorded, err := Load("testdata/v1-recorded.pddlvm") // the same, with points, a history and a record
	if err != nil || recorded.Points.Rows != 9 || recorded.History == nil ||
		recorded.Summary.Record.P.Rows != recorded.Summary.Cases {
		t.Fatal(err)
	}
	expectAnswers(t, recorded)
	expectAnswers(t, load(t))
}

// The fixture's inverse is polished.
func TestEquationsOfEachFormatVersionAnswer(t *testing.T) {
	m, err := Load("testdata/v2-equations.pddlvm")
	if err != nil || m.ForwardMap.Form() != "equations" || m.InverseMap.(*Polished).Start == nil {
		t.Fatal(err)
	}
	expectAnswers(t, m)
}

// The fixture has a level for each of the times 0, 0.5 and 2, at which it is that time's multiple of the solution.
func TestAModelInTimeOfEachFormatVersionAnswers(t *testing.T) {
	m, err := Load("testdata/v2-time.pddlvm")
	if err != nil {
		t.Fatal(err)
	}
	view, err := m.AtTimes([]float64{0.5, 1})
	if err != nil {
		t.Fatal(err)
	}
	u := NewAnswer(1, view.Dofs())
	if err := view.Forward(kernel.Vector([]float64{1.25, 1.25, 1.5}), u); err != nil {
		t.Fatal(err)
	}
	for i, want := range exact(1.25, 1.5) {
		half, whole, std := u.Mean.Data[i], u.Mean.Data[9+i], u.Std.Data[9+i]
		if math.Abs(half-want/2) > 0.005 || math.Abs(whole-want) > 0.01 || std > 0.02 || (i == 4 && std == 0) {
			t.Errorf("u_%d is %g, and then %g with a std of %g, but ends at %g", i, half, whole, std, want)
		}
	}
}

// The fixture's solver failed where k_0 is below 0.6, and gave the peak of u.
func TestAKernelOfEachFormatVersionAnswers(t *testing.T) {
	m, err := Load("testdata/v2-kernel.pddlvm")
	if err != nil || m.ForwardMap.Form() != "kernel" {
		t.Fatal(err)
	}
	expectAnswers(t, m)
	view, err := m.Output("peak")
	if err != nil {
		t.Fatal(err)
	}
	peak := NewAnswer(2, 1)
	if err := view.Forward(kernel.View([]float64{1.25, 1.25, 1.5, 0.51, 1, 1.5}, 2, 3), peak); err != nil {
		t.Fatal(err)
	}
	if math.Abs(peak.Mean.Data[0]-exact(1.25, 1.5)[4]) > 0.02 || peak.Status[0] != OK || peak.Status[1] != Failing {
		t.Errorf("the peaks are %+v", peak)
	}
}

func expectAnswers(t *testing.T, m *Model) {
	u, z := NewAnswer(1, 9), NewAnswer(1, 2)
	want := exact(1.25, 1.5)
	if err := errors.Join(m.Forward(kernel.Vector([]float64{1.25, 1.25, 1.5}), u),
		m.Inverse(kernel.Vector(want), kernel.Vector([]float64{1.5}), z)); err != nil {
		t.Fatal(err)
	}
	for i := 1; i < 8; i++ {
		if miss, std := math.Abs(u.Mean.Data[i]-want[i]), u.Std.Data[i]; !(miss < 4*std && std < 5e-3) {
			t.Errorf("u_%d = %g +- %g, want %g", i, u.Mean.Data[i], std, want[i])
		}
	}
	for i, std := range z.Std.Data {
		if !(math.Abs(z.Mean.Data[i]-1.25) < 4*std && std < 0.03) {
			t.Errorf("k_%d = %g +- %g, want 1.25", i, z.Mean.Data[i], std)
		}
	}
	if d := m.Describe(); d.Steps < 1000 || d.Known[0] != "f" || !(d.ForwardError < 1e-4) {
		t.Errorf("the summary is %+v", d)
	}
}

func TestSaveAndLoadKeepEverything(t *testing.T) {
	m, path := load(t), filepath.Join(t.TempDir(), "m.pddlvm")
	if err := m.Save(path); err != nil {
		t.Fatal(err)
	}
	if again, err := Load(path); err != nil || !reflect.DeepEqual(again.Parts, m.Parts) {
		t.Errorf("the model changed; error %v", err)
	}
}

func TestDamagedFilesAreRefusedWithTheCause(t *testing.T) {
	data, err := os.ReadFile(fixture)
	if err != nil {
		t.Fatal(err)
	}
	refused := func(data []byte, want string) {
		t.Helper()
		if _, err := Decode(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Fatalf("%d bytes: got %v, want %q", len(data), err, want)
		}
	}
	for size := range len(data) {
		refused(data[:size], "cut short")
	}
	for at := range data {
		altered := bytes.Clone(data)
		altered[at] ^= 4
		refused(altered, "cannot load")
	}
	refused(append(bytes.Clone(data), 0), "checksum")
	refused(bytes.Replace(data, []byte(`\"steps\":4000`), []byte(`\"steps\":9000`), 1), "checksum")
	refused(bytes.Replace(data, []byte(`"version":"1"`), []byte(`"version":"7"`), 1), "format version 7, newer")
	refused([]byte("kappa,f\n1,2\n"), "not a pddlvm file")
}

func TestAFileWithARightChecksumAndWrongShapesIsRefused(t *testing.T) {
	for name, spoil := range map[string]func(*Parts){
		"layer":  func(p *Parts) { alphaOf(p).Layers = alphaOf(p).Layers[1:] },
		"scale":  func(p *Parts) { p.Decoder.(*Basis).Scale = []float64{1} },
		"field":  func(p *Parts) { p.Fields.Of[0] = 5 },
		"beta":   func(p *Parts) { p.InverseMap.(*Beta).Network.Layers = nil },
		"weight": func(p *Parts) { alphaOf(p).Layers[0].Data[0] = float32(math.NaN()) },
	} {
		m := load(t)
		spoil(&m.Parts)
		data, _ := m.Archive().Encode()
		if _, err := Decode(data); err == nil || !strings.Contains(err.Error(), "not written by pddlvm") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestEachCaseHasItsOwnStatus(t *testing.T) {
	m := load(t)
	p := kernel.View([]float64{1, 1, 1.5, math.NaN(), 9, 1, 1, 2.1, 1, -1, 1e300, 1, 0.5, 2, 2}, 5, 3)
	u := NewAnswer(5, 9)
	if err := m.Forward(p, u); err != nil || !reflect.DeepEqual(u.Status, []Status{OK, Invalid, Outside, Outside, OK}) {
		t.Fatalf("got %v and %v", u.Status, err)
	}
	for i := range p.Rows {
		if finite := kernel.Finite(u.Mean.Row(i)) && kernel.Finite(u.Std.Row(i)); finite != (i != 1) {
			t.Errorf("case %d is %v +- %v", i, u.Mean.Row(i), u.Std.Row(i))
		}
	}
	z := NewAnswer(5, 2)
	copy(u.Mean.Row(3), exact(1e-3, 1))
	if err := m.Inverse(u.Mean, kernel.View([]float64{1.5, 1, 7, 1, math.Inf(1)}, 5, 1), z); err != nil {
		t.Fatal(err)
	}
	if z.Status[0] != OK || z.Status[1] != Invalid || z.Status[2] != Outside || z.Status[4] != Invalid ||
		!math.IsNaN(z.Mean.Row(1)[0]) {
		t.Errorf("got %v", z.Status)
	}
	if k := z.Mean.Row(3)[0]; !(k >= 0.5 && k <= 2) {
		t.Errorf("k_0 = %g leaves its bounds", k)
	}
}

func TestABatchEqualsItsCasesOnAnyThread(t *testing.T) {
	m, p := load(t), kernel.New[float64](131, 3)
	for i := range p.Data {
		p.Data[i] = 1.5 + 0.5*math.Sin(float64(i))
	}
	u, z := NewAnswer(p.Rows, 9), NewAnswer(p.Rows, 2)
	if err := errors.Join(m.Forward(p, u), m.Inverse(u.Mean, p.Columns(2, 3), z)); err != nil {
		t.Fatal(err)
	}
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			oneU, oneZ := NewAnswer(1, 9), NewAnswer(1, 2)
			for i := range p.Rows {
				err := errors.Join(m.Forward(p.Slice(i, i+1), oneU),
					m.Inverse(oneU.Mean, p.Slice(i, i+1).Columns(2, 3), oneZ))
				if err != nil || !reflect.DeepEqual(oneU.Std.Data, u.Std.Row(i)) ||
					!reflect.DeepEqual(oneZ.Mean.Data, z.Mean.Row(i)) {
					t.Errorf("case %d differs when asked alone; error %v", i, err)
				}
			}
		})
	}
	group.Wait()
}

func TestAWrongWidthNamesTheColumns(t *testing.T) {
	err := load(t).Forward(kernel.New[float64](3, 2), NewAnswer(3, 9))
	if err == nil || !strings.Contains(err.Error(), "(k_0, k_1, f) has 2 values, but needs 3") {
		t.Errorf("got %v", err)
	}
}
