package tables

import (
	"regexp"
	"slices"
	"strconv"

	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/cli"
)

// ByNodeUsage is the help for the flag --by-node of both commands.
const ByNodeUsage = "give each unknown's node and direction in the header, if the problem's files had them"

// ofUnknown matches the columns of an answer that are about one unknown.
var ofUnknown = regexp.MustCompile(
	`^(?:u_([0-9]+)(?:_re|_im)?(?:_std|_low|_high|_error)?|du_([0-9]+)(?:_re|_im)?/d.*)$`)

// Titles says what the unknowns of an answer are.
type Titles struct {
	Numbering spec.Numbering
	// ByNode puts that in the header, and not on standard error.
	ByNode bool
}

// of returns the titles of an answer's columns.
func (t Titles) of(names []string) ([]string, error) {
	switch {
	case t.Numbering.Nodes == nil && t.ByNode:
		return nil, cli.Misuse("--by-node needs a problem whose files number the unknowns by node and direction")
	case t.Numbering.Nodes == nil || !slices.ContainsFunc(names, ofUnknown.MatchString):
		return names, nil
	case !t.ByNode:
		cli.Note(t.Numbering.Sketch() + ". With --by-node, the header of a CSV answer has them all")
		return names, nil
	}
	titles := slices.Clone(names)
	for i, name := range names {
		if match := ofUnknown.FindStringSubmatch(name); match != nil {
			if unknown, err := strconv.Atoi(match[1] + match[2]); err == nil && unknown < len(t.Numbering.Nodes) {
				titles[i] += " (" + t.Numbering.Of(unknown) + ")"
			}
		}
	}
	return titles, nil
}
