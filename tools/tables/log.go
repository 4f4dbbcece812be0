package tables

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/memory"
	"github.com/pddlvm/pddlvm/internal/table"
	"github.com/pddlvm/pddlvm/internal/textfile"
)

// TimeName is the title of the column of times in an answer.
const TimeName = "time"

// timeNames are those under which it is sought in a logger's file, in order.
var timeNames = []string{TimeName, "t", "timestamp"}

// WithLog reads a logger's file, which has a column of times and one for each sensor. It passes it to use as a source
// of one case, with its times. The known parameters come from columns that never change, or from NAME=VALUE in known.
// levels are the model's times.
func WithLog(path string, c Columns, l Layout, known []string, levels []float64,
	use func(*Source, []float64) error) error {
	p, err := parseKnown(c.Parameters, known)
	if err != nil {
		return err
	}
	var inColumns []string
	for at, name := range c.Parameters {
		if math.IsInf(p[at], 1) {
			inColumns = append(inColumns, name)
		}
	}
	reader, err := c.Hints.Open(path, slices.Concat(inColumns, l.Required), l.Optional)
	if err != nil && inColumns != nil {
		return fmt.Errorf("%w. A known parameter may also be given as --known NAME=VALUE", err)
	} else if err != nil {
		return err
	}
	defer reader.Close()
	log := &logFile{Reader: reader, levels: levels, parameters: inColumns}
	if err := log.findTimes(); err != nil {
		return err
	}
	if err := log.read(len(l.Required) + len(reader.Extra)); err != nil {
		return err
	}
	for at, name := range inColumns {
		p[slices.Index(c.Parameters, name)] = log.constants[at]
	}
	reader.Unused = slices.DeleteFunc(reader.Unused, func(other table.Column) bool { return other == log.column })
	warnUnused(reader.Name, reader.Unused)
	warnNotes(reader.Name, reader.Notes())
	reader.Unused = nil
	return use(&Source{Reader: reader, Columns: c, only: slices.Concat(p, log.readings)}, log.times)
}

// parseKnown returns the values of the flag --known, and infinity for each parameter that it leaves to a column.
func parseKnown(names, flags []string) ([]float64, error) {
	p := slices.Repeat([]float64{math.Inf(1)}, len(names))
	for _, flag := range flags {
		name, text, _ := strings.Cut(flag, "=")
		value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		at := slices.Index(names, strings.TrimSpace(name))
		if err != nil || math.IsInf(value, 0) {
			return nil, cli.Misuse("--known %.80s is not of the form NAME=VALUE, with a finite number or nan", flag)
		} else if at < 0 {
			return nil, cli.Misuse("--known %.80s names no known parameter. The model has %d: %s",
				flag, len(names), table.List(names))
		}
		p[at] = value
	}
	return p, nil
}

type logFile struct {
	*table.Reader
	levels     []float64
	parameters []string // that have columns

	column table.Column // of the times
	began  time.Time    // the first timestamp, if the times are those

	times, readings, constants []float64
}

func (l *logFile) findTimes() error {
	for _, name := range timeNames {
		named := func(c table.Column) bool { return c.Is(func(title string) bool { return title == name }) }
		if at := slices.IndexFunc(l.Unused, named); at >= 0 {
			l.column = l.Unused[at]
			return nil
		}
	}
	return fmt.Errorf("%s has no column of times, but the model needs a row for each time that its sensors were read. "+
		"Title that column time, or name it with --column time=TITLE", l.Name)
}

// read takes all rows, each with so many readings. One with none is passed over.
func (l *logFile) read(sensors int) error {
	const readingBytes = 8192 // its part of the basis and of the error model
	limit := memory.Limit{Most: math.MaxInt32, Bytes: readingBytes}
	row := make([]float64, len(l.parameters)+sensors)
	l.constants = slices.Repeat([]float64{math.NaN()}, len(l.parameters))
	for {
		err := l.Read(row)
		if errors.Is(err, io.EOF) && l.times == nil {
			return fmt.Errorf("%s has a header, but no readings. Put those of one time on each row below it", l.Name)
		} else if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := l.takeConstants(row); err != nil {
			return err
		}
		readings := row[len(l.parameters):]
		t, err := l.time()
		if !slices.ContainsFunc(readings, func(v float64) bool { return !math.IsNaN(v) }) {
			continue
		} else if err != nil {
			return fmt.Errorf("%s: line %d: %w", l.Name, l.Line(), err)
		}
		if l.times, l.readings = append(l.times, t), append(l.readings, readings...); len(l.readings) > limit.Count() {
			return fmt.Errorf("%s goes beyond %s. Keep fewer of its rows", l.Name, limit.Of("readings"))
		}
	}
}

func (l *logFile) takeConstants(row []float64) error {
	for at, first := range l.constants {
		if math.IsNaN(first) {
			l.constants[at] = row[at]
		} else if row[at] != first && !math.IsNaN(row[at]) {
			return fmt.Errorf("%s: line %d has %s = %v, after %v, but the whole file is one case. "+
				"Give each case a file of its own", l.Name, l.Line(), l.parameters[at], row[at], first)
		}
	}
	return nil
}

// time returns that of the last row. Timestamps count in seconds from the first, which is the model's first time.
func (l *logFile) time() (float64, error) {
	const rounding = 1e-6 // of the times' span
	cell, first, last := strings.TrimSpace(l.Cell(l.column)), l.levels[0], l.levels[len(l.levels)-1]
	t, err := textfile.Number(strings.Replace(cell, ",", ".", 1))
	if stamp, isStamp := parseTimestamp(cell); isStamp {
		if l.began.IsZero() {
			l.began = stamp
			cli.Note(fmt.Sprintf("The timestamps of %s count in seconds, and %s is t = %v", l.Name, cell, first))
		}
		t = first + stamp.Sub(l.began).Seconds()
	} else if err != nil || t*0 != 0 {
		return 0, fmt.Errorf("the time %.40q is neither a number nor a timestamp such as 2024-05-17 09:30:00", cell)
	}
	if slack := rounding * (last - first); t < first-slack || t > last+slack {
		return 0, fmt.Errorf("the time is %v, but the model's times run from %v to %v. "+
			"Check the unit and the start of the times, or leave out such rows", t, first, last)
	}
	return min(max(t, first), last), nil
}

var dateAndTime = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d)`)

func parseTimestamp(text string) (stamp time.Time, ok bool) {
	text = dateAndTime.ReplaceAllString(text, "${1}T$2")
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if stamp, err := time.Parse(layout, text); err == nil {
			return stamp, true
		}
	}
	return stamp, false
}
