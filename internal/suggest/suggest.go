// Package suggest finds the valid name nearest to a mistyped one.
//
// It is part of pddlvm's implementation, not of its interface.
package suggest

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Hint returns a sentence that offers the nearest of valid, and lists them all.
func Hint(name string, valid []string) string {
	if len(valid) == 0 {
		return "There is none to choose from"
	}
	const longest = 64 // bounds the cost on absurd input
	name = strings.ToLower(name[:min(len(name), longest)])
	nearest, least := "", -1
	for _, candidate := range valid {
		if d := levenshtein.ComputeDistance(name, strings.ToLower(candidate)); least < 0 || d < least {
			nearest, least = candidate, d
		}
	}
	if len(valid) == 1 {
		return fmt.Sprintf("Did you mean %q?", nearest)
	}
	return fmt.Sprintf("Did you mean %q? The choices are: %s", nearest, strings.Join(valid, ", "))
}
