package spec

import (
	"fmt"
	"strings"
)

// Numbering has the node and the direction of each unknown, as the code that exported a problem has them. It is empty
// if that code gave none.
type Numbering struct {
	Nodes      []int `json:"nodes,omitempty"`
	Directions []int `json:"directions,omitempty"`
}

// Of words what an unknown is.
func (n Numbering) Of(unknown int) string {
	return fmt.Sprintf("node %d direction %d", n.Nodes[unknown], n.Directions[unknown])
}

// Sketch words the first few unknowns, and the last.
func (n Numbering) Sketch() string {
	const first = 3
	var parts []string
	for i := range n.Nodes {
		if i < first || i == len(n.Nodes)-1 {
			parts = append(parts, fmt.Sprintf("u_%d is %s", i, n.Of(i)))
		} else if i == first {
			parts = append(parts, "...")
		}
	}
	return strings.Join(parts, ", ")
}
