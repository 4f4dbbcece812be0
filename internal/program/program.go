// Package program solves a case by running an executable in a new folder, and reads the numbers that it writes.
//
// It is part of pddlvm's implementation, not of its interface.
package program

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/pddlvm/pddlvm/internal/fault"
)

// Definition says how to run a program. Its paths are as the user wrote them.
type Definition struct {
	Home       string // the folder to which Files, Templates and Folder are relative
	Command    []string
	Files      []string
	Templates  []string
	Results    []string // the files of numbers that a job must write
	Folder     string   // holds the folders of the jobs
	Timeout    time.Duration
	Parameters []Parameter
}

// Parameter is one entry of the vector that Run takes.
type Parameter struct {
	Name   string
	Varies bool
}

// Failure is the error of a job that gave no answer. Other cases may succeed, unless it is Final.
type Failure struct {
	cause    error
	lastLine string // a sentence that quotes it, or empty
	folder   string
}

func (f *Failure) Error() string {
	return fmt.Sprintf("%v. %sIts files are kept in %s", f.cause, f.lastLine, f.folder)
}

// Final reports whether more jobs would be wasted.
func (f *Failure) Final() bool { return errors.Is(f.cause, errUnsteadyCount) }

// fewestMisfits is how many jobs with another count of numbers it takes to end the work, if they are the majority.
const fewestMisfits = 3

var errUnsteadyCount = errors.New("most jobs give another count of numbers than the first case did")

// Program is a Definition that has been checked. Several goroutines may use it at once.
type Program struct {
	name        string // the command's first word
	executable  string // absolute, or relative to a job's folder
	arguments   []*template
	environment []string
	inputs      inputs
	results     []string
	folder      string
	timeout     time.Duration
	fingerprint string

	mutex  sync.Mutex
	counts map[string]int // of the numbers in each result, once known
	// fits and misfits are the jobs that gave those counts, and that gave others.
	fits, misfits int
}

// New reads and checks all that a definition names. It runs nothing and writes nothing.
func New(d Definition) (*Program, error) {
	if len(d.Command) == 0 || d.Command[0] == "" {
		return nil, errors.New(`command is missing. Give its words, such as command = ["python3", "solver.py", "{k}"]`)
	}
	home, err := filepath.Abs(d.Home)
	if err != nil {
		return nil, err
	}
	p := &Program{
		name: d.Command[0], environment: environment(), results: d.Results,
		folder: within(home, d.Folder), timeout: d.Timeout, counts: map[string]int{},
	}
	names := newNames(d.Parameters)
	if p.inputs, err = gather(home, p.folder, d.Files, d.Templates, names); err != nil {
		return nil, err
	}
	if err := p.checkResults(); err != nil {
		return nil, err
	}
	if p.executable, err = findExecutable(p.name, home, p.inputs, p.environment); err != nil {
		return nil, err
	}
	if err := checkScript(d.Command, p.inputs); err != nil {
		return nil, err
	}
	for _, word := range d.Command[1:] {
		p.arguments = append(p.arguments, names.parse(word, "the command"))
	}
	if err := names.check(); err != nil {
		return nil, err
	}
	if p.fingerprint, err = p.hash(home, d.Command); err != nil {
		return nil, err
	}
	return p, nil
}

// within takes a path as relative to a folder.
func within(folder, path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(folder, path)
}

func (p *Program) checkResults() error {
	for _, result := range p.results {
		if !filepath.IsLocal(result) {
			return fmt.Errorf("the output %q is outside the job's folder, where cases would overwrite each other. "+
				"Give a path relative to the folder in which the program runs", result)
		}
		if p.inputs[filepath.Clean(result)] != nil {
			return fmt.Errorf("the output %q is also copied to each job, so it could pass for an answer. "+
				"Take it out of the files and templates", result)
		}
	}
	return nil
}

// hash covers the executable too if it lies in home, since it is then the user's solver.
func (p *Program) hash(home string, command []string) (string, error) {
	parts := map[string][]byte{
		"the command":              fmt.Appendf(nil, "%q", command),
		"the list of output files": fmt.Appendf(nil, "%q", p.results),
	}
	for _, name := range slices.Sorted(maps.Keys(p.inputs)) {
		input := p.inputs[name]
		top, _, _ := strings.Cut(name, string(filepath.Separator)) // a folder is one part, however much it holds
		parts[top] = fmt.Appendf(parts[top], "%q %t %x\n", name, input.template != nil, input.digest)
	}
	if !filepath.IsAbs(p.name) && p.executable == within(home, p.name) {
		digest, err := digestOf(p.executable)
		if err != nil {
			return "", err
		}
		parts[p.name] = append(parts[p.name], digest[:]...)
	}
	var lines []string
	for _, part := range slices.Sorted(maps.Keys(parts)) {
		lines = append(lines, fmt.Sprintf("%x %s", sha256.Sum256(parts[part]), strings.ToValidUTF8(part, "?")))
	}
	return strings.Join(lines, "\n"), nil
}

// Fingerprint changes with the command, the names of the results and the content of what is copied, but not with
// their place. It has a line for each part, with a digest and then a name, so that a store can say what changed.
func (p *Program) Fingerprint() string { return p.fingerprint }

// Expect says how many numbers a result must have. Otherwise the first job that succeeds settles it.
func (p *Program) Expect(result string, count int) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.counts[result] = count
}

// Run solves one case, and returns the numbers of each result. The job's folder is kept only after a *Failure.
func (p *Program) Run(ctx context.Context, values []float64) ([][]float64, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	folder, err := p.newFolder()
	if err != nil {
		return nil, fault.File.Errorf("cannot make a folder for a job: %w. "+
			"Set folder in [problem] to a place that can be written", err)
	}
	results, err := p.runIn(ctx, folder, values)
	if _, failed := errors.AsType[*Failure](err); !failed {
		_ = os.RemoveAll(folder)    // a folder that stays is no reason to lose the answer
		_ = syscall.Rmdir(p.folder) // fails unless it is empty
	}
	return results, err
}

// newFolder tries again if another job, perhaps of another process, removes the empty parent meanwhile.
func (p *Program) newFolder() (folder string, err error) {
	const attempts = 100
	for range attempts {
		if err = os.MkdirAll(p.folder, 0o777); err == nil {
			folder, err = os.MkdirTemp(p.folder, "job-")
		}
		if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrExist) {
			break
		}
	}
	return folder, err
}

func (p *Program) runIn(ctx context.Context, folder string, values []float64) ([][]float64, error) {
	if err := p.inputs.write(folder, values); err != nil {
		return nil, err
	}
	words := []string{within(folder, p.executable)}
	for _, argument := range p.arguments {
		words = append(words, argument.fill(values))
	}
	j := job{words: words, environment: p.environment, folder: folder, timeout: p.timeout}
	mishap, err := j.run(ctx)
	if err != nil {
		return nil, err
	}
	if mishap != "" {
		return nil, &Failure{fmt.Errorf("%s %s", p.name, mishap), j.lastLine(), folder}
	}
	results, err := p.read(folder)
	if err != nil {
		return nil, &Failure{err, j.lastLine(), folder}
	}
	return results, nil
}

func (p *Program) read(folder string) ([][]float64, error) {
	results := make([][]float64, len(p.results))
	for i, name := range p.results {
		path := filepath.Join(folder, name)
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
			return nil, fmt.Errorf("%s did not write the file %s", p.name, name)
		}
		var err error
		if results[i], err = readNumbers(path); err != nil {
			return nil, err
		}
	}
	return results, p.checkCounts(results)
}

func (p *Program) checkCounts(results [][]float64) error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for i, name := range p.results {
		count, known := p.counts[name]
		if !known || count == len(results[i]) {
			continue
		}
		err := fmt.Errorf("%s has %d numbers, but had %d in earlier cases. If the mesh changes from case to case, "+
			"give named outputs alone, or the solution at fixed points", name, len(results[i]), count)
		p.misfits++
		if p.misfits >= fewestMisfits && p.misfits > p.fits {
			return fmt.Errorf("%w: %w. If the earlier cases were wrong, begin again without them",
				errUnsteadyCount, err)
		}
		return err
	}
	p.fits++
	for i, name := range p.results {
		p.counts[name] = len(results[i])
	}
	return nil
}
