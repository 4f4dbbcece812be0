package export

import (
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

//go:embed source/fmi2.c
var fmiSource string

const (
	usualCompiler = "cc"
	noCompiler    = "none"
)

// FindsCompiler reports whether an FMU gets a binary by default.
func FindsCompiler() bool {
	_, err := exec.LookPath(usualCompiler)
	return err == nil
}

// member is a file in an FMU.
type member struct {
	path string
	data []byte
}

func writeFMU(out io.Writer, q query) error {
	const mostVariables = 1 << 18
	m := q.model
	if count := q.P.Cols + 2*m.Dofs()/m.Levels(); count > mostVariables {
		return tooLarge("it has %d variables, but an FMU may have %d", count, mostVariables)
	}
	if m.Levels() > 1 && spec.CheckTimes(m.Times()) != nil {
		return fault.Argument.Errorf("an FMU runs forward in time, but this view's times do not increase. Sort them")
	}
	function := newCFunction(q)
	var surrogate bytes.Buffer
	if err := function.write(&surrogate); err != nil {
		return err
	}
	digest := sha256.Sum256(surrogate.Bytes())
	guid := fmt.Sprintf("{%x-%x-%x-%x-%x}", digest[:4], digest[4:6], digest[6:8], digest[8:10], digest[10:16])
	wrapper, err := fmiWrapper(function, guid)
	if err != nil {
		return err
	}
	members := []member{{"sources/" + q.name + ".c", surrogate.Bytes()}, {"sources/" + q.name + "_fmi2.c", wrapper}}
	description, err := describeFMU(q, guid, members)
	if err != nil {
		return err
	}
	if q.compiler != noCompiler && (q.compiler != "" || FindsCompiler()) {
		binary, err := compile(cmp.Or(q.compiler, usualCompiler), members)
		if err != nil {
			return err
		}
		members = append(members, member{"binaries/linux64/" + q.name + ".so", binary})
	}
	return writeZip(out, append([]member{{"modelDescription.xml", description}}, members...))
}

// writeZip gives every file one date, so that an export repeats exactly.
func writeZip(out io.Writer, members []member) error {
	date := time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
	archive := zip.NewWriter(out)
	for _, m := range members {
		file, err := archive.CreateHeader(&zip.FileHeader{Name: m.path, Method: zip.Deflate, Modified: date})
		if err == nil {
			_, err = file.Write(m.data)
		}
		if err != nil {
			return err
		}
	}
	return archive.Close()
}

// fmiWrapper returns the source of FMI's functions, with what they need to know of the model.
func fmiWrapper(f *cFunction, guid string) ([]byte, error) {
	m, times := f.model, f.model.Times()
	if times == nil {
		times = []float64{0}
	}
	bends, err := bendsOf(m)
	if err != nil {
		return nil, err
	}
	var source bytes.Buffer
	w := bufio.NewWriter(&source)
	if err := f.writeHeader(w); err != nil {
		return nil, err
	}
	_, _ = fmt.Fprintf(w, "\n#define GUID %q\n#define FORWARD %s_forward\n#define PARAMETERS %d\n#define WORK %d\n"+
		"#define SENSORS %d\n#define LEVELS %d\ntypedef %s real;\n",
		guid, f.name, f.P.Cols, f.work.size, m.Dofs()/m.Levels(), m.Levels(), f.real())
	writeDoubles(w, "static const double times", times)
	writeDoubles(w, "static const double starts", startsOf(m))
	writeDoubles(w, "static const double bends", bends)
	_, _ = w.WriteString("\n" + fmiSource) // Flush has any error
	err = w.Flush()
	return source.Bytes(), err
}

func startsOf(m *model.Model) []float64 { return m.Space.Values(m.Space.Centre()) }

// bendsOf returns, for each sensor halfway between two of a model's times, the error that a line between those adds
// to the error bars at its ends. It is the root mean square over some draws of the prior.
func bendsOf(m *model.Model) ([]float64, error) {
	const draws = 32
	times, sensors := m.Times(), m.Dofs()/m.Levels()
	if len(times) < 2 {
		return make([]float64, sensors), nil
	}
	var halfway []float64
	for i, t := range times[1:] {
		halfway = append(halfway, (times[i]+t)/2)
	}
	between, err := m.AtTimes(halfway)
	if err != nil {
		return nil, err
	}
	ends, middles := model.NewAnswer(1, m.Dofs()), model.NewAnswer(1, between.Dofs())
	bends, sequence := make([]float64, between.Dofs()), m.Space.Sequence(spec.StreamSamples, 0)
	for draw := range draws {
		p := kernel.Vector(sequence.At(draw))
		if err := cmp.Or(m.ForwardAt(p, ends), between.ForwardAt(p, middles)); err != nil {
			return nil, err
		}
		for at := range bends {
			miss := middles.Mean.Data[at] - (ends.Mean.Data[at]+ends.Mean.Data[at+sensors])/2
			own, line := middles.Std.Data[at], (ends.Std.Data[at]+ends.Std.Data[at+sensors])/2
			bends[at] += (miss*miss + own*own - line*line) / draws
		}
	}
	for at, variance := range bends {
		bends[at] = math.Sqrt(max(variance, 0))
	}
	return bends, nil
}

// compile returns the shared library of some sources.
func compile(compiler string, sources []member) ([]byte, error) {
	const library, mostShown = "fmu.so", 2000
	folder, err := os.MkdirTemp("", "pddlvm-fmu-")
	if err != nil {
		return nil, fault.File.Errorf("cannot make a folder to compile the FMU in: %w. Set TMPDIR", err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	args := []string{"-std=c99", "-O3", "-fPIC", "-fvisibility=hidden", "-shared", "-o", filepath.Join(folder, library)}
	for _, source := range sources {
		name := filepath.Join(folder, path.Base(source.path))
		if err := os.WriteFile(name, source.data, 0o600); err != nil {
			return nil, fault.File.Errorf("cannot write the FMU's source to compile it: %w. Set TMPDIR", err)
		}
		args = append(args, name)
	}
	said, err := exec.Command(compiler, append(args, "-lm")...).CombinedOutput()
	var binary []byte
	if err == nil || errors.Is(err, syscall.ECHILD) { // a host that reaps every child leaves us no status
		binary, err = os.ReadFile(filepath.Join(folder, library))
	}
	if err != nil {
		cause := strings.TrimSpace(fmt.Sprintf("%v\n%s", err, said[:min(len(said), mostShown)]))
		return nil, fault.File.Errorf("the compiler %q made no binary for the FMU: %s. Name another as compiler, "+
			"or %q for the sources alone", compiler, cause, noCompiler)
	}
	return binary, nil
}
