package train

import (
	"github.com/pddlvm/pddlvm/core/warning"
	"github.com/pddlvm/pddlvm/internal/affinity"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// coreWarnings tells of the first rank that OpenMP has left fewer cores than it would use. threads is the option.
func coreWarnings(team *ranks.Group, threads int) (w warning.List) {
	binding, confined := affinity.Confined(ranks.LocalRank(-1) >= 0)
	if !confined || (threads > 0 && threads <= binding.Ours) {
		binding = affinity.Binding{}
	}
	for _, each := range ranks.Gather(team, binding) {
		w.Add(len(w) == 0 && each.Ours > 0, warning.FewCores(each))
	}
	return w
}
