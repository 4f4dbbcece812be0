package store

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/ranks/rankstest"
	"github.com/pddlvm/pddlvm/internal/table"
)

type (
	vector  = []float64
	outputs = map[string][]float64
)

var nan = math.NaN()

func uniform(name string, low, high float64) spec.Entry {
	return spec.Entry{Name: name, Prior: spec.Uniform, A: low, B: high}
}

func spaceOf(entries ...spec.Entry) *spec.Space { return &spec.Space{Entries: entries} }

func rod() Problem {
	return Problem{Name: "rod", Fingerprint: "abc", Dofs: 3, Outputs: []string{"peak", "Flux"},
		Space: spaceOf(uniform("k", 0, 10), uniform("c", 2, 2))}
}

func solved(k float64) Case { return Case{P: vector{k, 2}, U: vector{k, k + 1, k + 2}} }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("got the error %v, want one with %q", err, word)
		}
	}
}

func same(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

// fill opens a store, adds some cases, and returns what it held before.
func fill(t *testing.T, path string, problem Problem, cases ...Case) Contents {
	t.Helper()
	s, contents, err := Open(path, problem)
	must(t, err)
	for _, c := range cases {
		must(t, s.Add(c))
	}
	return contents
}

func openError(path string, problem Problem) error {
	_, _, err := Open(path, problem)
	return err
}

func glob(t *testing.T, folder, pattern string) []string {
	paths, err := filepath.Glob(filepath.Join(folder, pattern))
	must(t, err)
	return paths
}

func write(t *testing.T, folder, name, text string) string {
	path := filepath.Join(folder, name)
	must(t, os.WriteFile(path, []byte(text), 0o666))
	return path
}

func TestAnOutputOfAnotherLengthIsLeftOut(t *testing.T) {
	folder := t.TempDir()
	first, second := solved(1), solved(2)
	first.Outputs = outputs{"peak": {1}, "Flux": {2}}
	second.Outputs = outputs{"peak": {3, 4}, "Flux": {5}}
	fill(t, folder, rod(), first, second)
	delete(second.Outputs, "peak")
	same(t, fill(t, folder, rod()).Cases, []Case{first, second})
}

func TestFolderGivesCasesBackInOrder(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "new", "runs")
	cases := []Case{
		{P: vector{1.0 / 3, 2}, U: vector{1, 2, 3}, Outputs: outputs{"Flux": {4, 5}}, Seconds: 7.5},
		{P: vector{9, 2}, Failure: "it \"diverged\"\n", Seconds: 2},
		solved(0),
	}
	fill(t, folder, rod(), cases[:2]...)
	for _, name := range []string{".DS_Store", "case-notes.txt", ".pddlvm-ABC.tmp", "model.safetensors"} {
		write(t, folder, name, "other")
	}
	// The machine that added the second case had its clock far ahead.
	ahead := filepath.Join(folder, "case-29990101T000000.000000000Z-A.failed.safetensors")
	must(t, os.Rename(glob(t, folder, "*.failed.*")[0], ahead))
	fill(t, folder, rod(), cases[2])
	same(t, fill(t, folder, rod()), Contents{Cases: cases})
}

func TestAddKeepsWhatIsFinite(t *testing.T) {
	folder := t.TempDir()
	s, _, err := Open(folder, rod())
	must(t, err)
	must(t, s.Add(Case{P: vector{1, 2}, U: vector{1, nan, 3}}))
	must(t, s.Add(Case{P: vector{2, 2}, U: vector{2, 3, 4}, Outputs: outputs{"peak": {nan}}}))
	refused(t, s.Add(Case{P: vector{1, 2}, U: vector{1}}), "1 unknowns")
	refused(t, s.Add(Case{P: vector{nan, 2}}), "2 finite values")
	failed := Case{P: vector{1, 2}, Failure: "the solver gave a value that is not finite"}
	same(t, fill(t, folder, rod()), Contents{Cases: []Case{failed, solved(2)}})
}

func TestDamagedFilesAreNamedAndLeft(t *testing.T) {
	folder := t.TempDir()
	fill(t, folder, rod(), solved(1), solved(2))
	path := glob(t, folder, "case-*")[0]
	whole, err := os.ReadFile(path)
	must(t, err)
	want := Contents{Cases: []Case{solved(2)}, Damaged: []string{filepath.Base(path)}}
	for at := 0; at < len(whole); at += 3 {
		altered := slices.Clone(whole)
		altered[at] ^= 1
		for _, data := range [][]byte{whole[:at], altered} {
			must(t, os.WriteFile(path, data, 0o666))
			same(t, fill(t, folder, rod()), want)
		}
	}
}

func TestConcurrentAdds(t *testing.T) {
	const stores, each = 3, 10
	folder := filepath.Join(t.TempDir(), "runs")
	problem := rod()
	problem.Dofs = Unknown
	var group sync.WaitGroup
	for i := range stores {
		group.Go(func() {
			s, _, err := Open(folder, problem)
			same(t, err, nil)
			for j := range each {
				group.Go(func() { same(t, s.Add(solved(float64(i*each+j)/4)), nil) })
			}
		})
	}
	group.Wait()
	kept, dropped := Screen(fill(t, folder, rod()).Cases, problem.Space)
	same(t, len(kept), stores*each)
	same(t, dropped, Dropped{})
}

func TestAnotherProblemIsRefused(t *testing.T) {
	for _, test := range []struct {
		cause  string
		change func(*Problem)
		waived bool // by deleting the identity
	}{
		{"parameters k, c", func(p *Problem) { p.Space.Entries[0].Name = "q" }, false},
		{"parameters k, c", func(p *Problem) { p.Space.Entries = p.Space.Entries[:1] }, false},
		{"3 unknowns", func(p *Problem) { p.Dofs = 4 }, false},
		{"constant c = 2", func(p *Problem) { p.Space.Entries[1] = uniform("c", 3, 3) }, true},
		{"fingerprint", func(p *Problem) { p.Fingerprint = "xyz" }, true},
		{`name "rod"`, func(p *Problem) { p.Name, p.Fingerprint = "beam", "" }, true},
	} {
		folder := t.TempDir()
		fill(t, folder, rod(), solved(1))
		other := rod()
		test.change(&other)
		refused(t, openError(folder, other), test.cause, "Use another folder")
		must(t, os.Remove(filepath.Join(folder, identityName)))
		if test.waived {
			same(t, fill(t, folder, other).Cases, []Case{solved(1)})
		} else {
			refused(t, openError(folder, other), test.cause, "case-")
			same(t, fill(t, folder, rod()).Cases, []Case{solved(1)})
		}
	}
}

func TestSameProblemInAnotherForm(t *testing.T) {
	folder := t.TempDir()
	fill(t, folder, rod(), solved(1))
	other := Problem{Name: "bar", Fingerprint: "abc", Dofs: Unknown,
		Space: spaceOf(uniform("c", 0, 5), uniform("k", 1, 2))}
	same(t, fill(t, folder, other).Cases, []Case{{P: vector{2, 1}, U: solved(1).U}})
	other.Fingerprint = ""
	s, _, err := Open(folder, other)
	must(t, err)
	refused(t, s.Add(Case{P: vector{2, 1}, U: vector{1}}), "have 3")
	other.Fingerprint = "xyz"
	refused(t, openError(folder, other), "fingerprint")
}

func TestPathsThatCannotServe(t *testing.T) {
	folder := t.TempDir()
	same(t, fill(t, "", rod(), solved(1)), Contents{})
	refused(t, openError(filepath.Join(folder, "missing.CSV"), rod()), "missing.CSV")
	same(t, len(glob(t, folder, "*")), 0)
	refused(t, openError(filepath.Join(write(t, folder, "file", ""), "runs"), rod()), "runs")
	write(t, folder, identityName, "{")
	refused(t, openError(folder, rod()), "damaged", "delete")
}

func TestReadOnlyFolderIsRefused(t *testing.T) {
	if os.Getuid() == 0 {
		t.Skip("root can write to any folder")
	}
	folder := t.TempDir()
	must(t, os.Chmod(folder, 0o555))
	refused(t, openError(folder, rod()), "cannot take new cases")
}

const sample = `Runs over k and c
u_1,c,k,u_0,u_2,peak,flux_0,flux_1,status
2,2,1,1,3,9,4,5,ok
3,2,2,2,4,,,,ok
nan,2,3,nan,nan,,,,unconverged
5,2,4,4,,,,,ok
`

func TestTable(t *testing.T) {
	folder := t.TempDir()
	path := write(t, folder, "cases.csv", sample)
	first := solved(1)
	first.Outputs = outputs{"peak": {9}, "Flux": {4, 5}}
	failed := Case{P: vector{3, 2}, Failure: "the table has no result for it"}
	problem := rod()
	for _, problem.Dofs = range []int{3, Unknown} {
		kept, dropped := Screen(fill(t, path, problem, solved(7)).Cases, problem.Space)
		same(t, kept, []Case{first, solved(2), failed})
		same(t, dropped, Dropped{NotFinite: 1})
	}
	same(t, fill(t, path, problem).Unused, []string{"status"})
	alone := fill(t, write(t, folder, "alone.csv", "k,c,peak\n1,2,9\n3,2,\n"), problem)
	same(t, alone.Cases, []Case{{P: vector{1, 2}, Outputs: outputs{"peak": {9}}}, failed})
	for text, cause := range map[string]string{
		"k,c,u_1,u_2\n1,2,3,4\n":      "no column for u_0",
		"k,c,u_0,u_2\n1,2,3,4\n":      "no column for u_1",
		"k,c,flux_1\n1,2,3\n":         "no column for Flux_0",
		"k,c\n1,2\n":                  "no results",
		"k,c,u_0\n":                   "no cases",
		"k,c,u_0,u_1\n1,2,3,4\n1,2,3": "line 3",
	} {
		refused(t, openError(write(t, folder, "bad.csv", text), problem), cause)
	}
	problem.Dofs = 2
	refused(t, openError(path, problem), "another mesh")
}

type lastValue int

func (v lastValue) String() string { return "" }
func (v lastValue) Code() int      { return int(v) }

func TestArray(t *testing.T) {
	var data bytes.Buffer
	writer, err := table.NewArray(&data, []string{"k", "c", "u_0", "u_1"})
	must(t, err)
	must(t, errors.Join(writer.Write(nil, vector{1, 2, 1, 2}, lastValue(3)), writer.Close()))
	path := write(t, t.TempDir(), "cases.npy", data.String())
	problem := rod()
	for _, problem.Dofs = range []int{3, Unknown} {
		same(t, fill(t, path, problem).Cases, []Case{solved(1)})
	}
}

func TestCasesBeyondMemoryAreRefused(t *testing.T) {
	folder := t.TempDir()
	fill(t, folder, rod(), slices.Repeat([]Case{solved(1)}, 5)...)
	path := write(t, folder, "cases.csv", "k,c,u_0,u_1,u_2\n"+strings.Repeat("1,2,3,4,5\n", 20))
	total := memory.Total
	defer func() { memory.Total = total }()
	memory.Total = func() float64 { return 1000 }
	refused(t, openError(folder, rod()), "memory")
	refused(t, openError(path, rod()), "memory")
}

func TestDistributedRows(t *testing.T) {
	folder := t.TempDir()
	fill(t, folder, rod(), solved(1))
	write(t, folder, "case-0.safetensors", "cut")
	path := write(t, folder, "cases.csv", sample)
	ids := [][]int{{2, 0}, {}, {1}}
	must(t, errors.Join(rankstest.Run(len(ids), func(g *ranks.Group) error {
		part := func(k float64) Case {
			c := Case{P: vector{k, 2}, U: vector{}}
			for _, id := range ids[g.Rank()] {
				c.U = append(c.U, solved(k).U[id])
			}
			return c
		}
		return g.Call(func() (err error) {
			problem := rod()
			if problem.Rows, err = g.Split(len(ids[g.Rank()]), ids[g.Rank()]); err != nil {
				return err
			}
			s, contents, err := Open(folder, problem)
			same(t, contents, Contents{Cases: []Case{part(1)}, Damaged: []string{"case-0.safetensors"}})
			broken := part(3)
			if g.Rank() == 2 {
				broken.U[0] = nan
			}
			err = errors.Join(err, s.Add(part(2)), s.Add(broken))

			_, contents, tableErr := Open(path, problem)
			kept, dropped := Screen(contents.Cases, problem.Space)
			same(t, fmt.Sprint(len(kept), kept[1], dropped), fmt.Sprint(3, part(2), Dropped{NotFinite: 1}))

			problem.Fingerprint = "xyz"
			refused(t, openError(folder, problem), "fingerprint")
			return errors.Join(err, tableErr)
		})
	})...))
	failed := Case{P: vector{3, 2}, Failure: "the solver gave a value that is not finite"}
	same(t, fill(t, folder, rod()).Cases, []Case{solved(1), solved(2), failed})
}

func TestScreen(t *testing.T) {
	space := spaceOf(uniform("k", 0, 10), uniform("c", 1.0/3, 1.0/3), spec.Entry{Prior: spec.LogNormal, B: 1})
	at := func(k float64, u ...float64) Case { return Case{P: vector{k, 0.333333, 1e9}, U: u} }
	failed := func(k float64) Case { return Case{P: at(k).P, Failure: "no"} }
	fuller := at(2, 1.234568)
	fuller.Outputs = outputs{"peak": {1}}
	kept, dropped := Screen([]Case{
		failed(1), at(1, 5), failed(1), failed(3),
		at(2, 1.23456789), fuller, at(2, 1.2346),
		at(0, 1), at(math.Copysign(0, -1), 1),
		at(4, nan), failed(nan), {P: at(5).P, Outputs: outputs{"peak": {math.Inf(1)}}},
		at(10.009, 1), at(10.011, 1), at(-0.011, 1), {P: vector{1, 0.3334, 1}}, {P: vector{1, 1.0 / 3, 0}},
	}, space)
	fuller.U = vector{1.23456789}
	same(t, kept, []Case{at(1, 5), failed(3), fuller, at(0, 1), at(10.009, 1)})
	same(t, dropped, Dropped{NotFinite: 3, Repeated: 5, Conflicting: 1, Outside: 4})
}
