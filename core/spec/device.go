package spec

import (
	"slices"
	"strconv"
	"strings"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/suggest"
)

// The kinds of device.
const (
	CPU  = "cpu"
	CUDA = "cuda"
	Auto = "auto" // CUDA if it can be had, and else the CPU
	XLA  = "xla"  // the CPU, used in the way of a GPU
)

// ParseDevice returns the kind that the option device names, and the number of the card or -1.
func ParseDevice(name string) (kind string, card int, err error) {
	kinds := []string{CPU, CUDA, Auto, XLA}
	if slices.Contains(kinds, name) {
		return name, -1, nil
	}
	if digits, found := strings.CutPrefix(name, CUDA+":"); found {
		if number, err := strconv.ParseUint(digits, 10, 16); err == nil {
			return CUDA, int(number), nil
		}
	}
	return "", 0, fault.Argument.Errorf("options: device = %q is not known. %s",
		name, suggest.Hint(name, append(kinds, CUDA+":0")))
}
