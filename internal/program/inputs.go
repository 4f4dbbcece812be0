package program

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

// mostTemplateBytes bounds what is held in memory. Larger data belongs in the files that are only copied.
const mostTemplateBytes = 1 << 28

type digest = [sha256.Size]byte

// input is a file or a folder that each job is given.
type input struct {
	source   string
	mode     fs.FileMode
	digest   digest
	template *template         // nil if it is only copied
	encoding encoding.Encoding // of the template
}

// inputs are keyed by their path in a job's folder.
type inputs map[string]*input

// gather finds the inputs. A template takes the place of its own copy among the files.
func gather(home, jobs string, files, templates []string, names *names) (inputs, error) {
	in := inputs{}
	for _, file := range files {
		source := within(home, file)
		if inside, err := filepath.Rel(source, jobs); err == nil && filepath.IsLocal(inside) {
			return nil, fmt.Errorf("%q holds the jobs' own folders, so it cannot be copied to them. "+
				"List the files in it that the program needs", file)
		}
		if err := in.add(destination(file), source); err != nil {
			return nil, fmt.Errorf("%q in files: %w", file, err)
		}
	}
	for _, file := range templates {
		name := destination(file)
		err := in.add(name, within(home, file))
		if err == nil {
			err = in[name].parse(file, names)
		}
		if err != nil {
			return nil, fmt.Errorf("%q in templates: %w", file, err)
		}
	}
	return in, nil
}

// destination keeps a path below the problem file as it is. Any other gives its last part.
func destination(path string) string {
	if filepath.IsLocal(path) {
		return filepath.Clean(path)
	}
	return filepath.Base(path)
}

// add takes a file, or a folder with all that it holds. It follows symbolic links.
func (in inputs) add(name, source string) error {
	info, err := os.Stat(source)
	switch {
	case err != nil:
		return textfile.ReadError(source, err)
	case !filepath.IsLocal(name) || (!info.IsDir() && !info.Mode().IsRegular()):
		return fmt.Errorf("%s cannot be copied. Name a plain file or a folder", source)
	case name == stdoutFile || name == stderrFile:
		return fmt.Errorf("%s is the name of the file that takes what the program prints. Rename it", name)
	case in[name] != nil && in[name].source != source:
		return fmt.Errorf("%s and %s would both be copied to %s. Rename one", in[name].source, source, name)
	}
	in[name] = &input{source: source, mode: info.Mode()}
	if !info.IsDir() {
		in[name].digest, err = digestOf(source)
		return err
	}
	entries, err := os.ReadDir(source)
	if err != nil {
		return textfile.ReadError(source, err)
	}
	for _, entry := range entries {
		if err := in.add(filepath.Join(name, entry.Name()), filepath.Join(source, entry.Name())); err != nil {
			return err
		}
	}
	return nil
}

func (i *input) parse(where string, names *names) error {
	if info, err := os.Stat(i.source); err == nil && (info.IsDir() || info.Size() > mostTemplateBytes) {
		return fmt.Errorf("a template is one file of at most %d bytes. List anything else under files",
			mostTemplateBytes)
	}
	content, err := os.ReadFile(i.source)
	if err != nil {
		return textfile.ReadError(i.source, err)
	}
	i.encoding = encodingOf(string(content))
	text, err := i.encoding.NewDecoder().String(string(content))
	i.template = names.parse(text, where)
	if isCardDeck(where, text) {
		i.template.widest = cardWidth
	}
	return err
}

// encodingOf tells UTF-16 by its byte-order mark. Other encodings spell braces and digits as ASCII does.
func encodingOf(content string) encoding.Encoding {
	switch {
	case strings.HasPrefix(content, "\xff\xfe"):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case strings.HasPrefix(content, "\xfe\xff"):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return encoding.Nop
}

func digestOf(source string) (digest, error) {
	sum, err := copyFrom(io.Discard, source)
	if err != nil {
		return sum, textfile.ReadError(source, err)
	}
	return sum, nil
}

// copyFrom returns the digest of what it copied.
func copyFrom(out io.Writer, source string) (digest, error) {
	file, err := os.Open(source)
	if err != nil {
		return digest{}, err
	}
	defer func() { _ = file.Close() }()
	hash := sha256.New()
	_, err = io.Copy(io.MultiWriter(out, hash), file)
	return digest(hash.Sum(nil)), err
}

// write fills a job's folder for one case.
func (in inputs) write(folder string, values []float64) error {
	for name, input := range in {
		if err := input.write(filepath.Join(folder, name), values); err != nil {
			return fault.File.Errorf("cannot copy %s to a job's folder: %w", input.source, err)
		}
	}
	return nil
}

func (i *input) write(path string, values []float64) error {
	if i.mode.IsDir() {
		return os.MkdirAll(path, 0o777)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	mode := i.mode.Perm() | 0o600
	if i.template != nil {
		text, err := i.encoding.NewEncoder().String(i.template.fill(values))
		if err != nil {
			return err
		}
		return os.WriteFile(path, []byte(text), mode)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	sum, err := copyFrom(file, i.source)
	if err == nil && sum != i.digest {
		err = errors.New("it has changed since the problem file was loaded, so the cases would not be of one solver. " +
			"Put it back as it was, or begin again")
	}
	return errors.Join(err, file.Close())
}
