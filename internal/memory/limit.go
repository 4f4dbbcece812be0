package memory

import "fmt"

// Limit bounds how many of something a file may have: Most, or fewer if they would not fit at so many Bytes each.
type Limit struct {
	Most  int
	Bytes float64
}

// Count returns the limit on this machine.
func (l Limit) Count() int { return int(min(float64(l.Most), Total()/l.Bytes)) }

// String words the limit for a message.
func (l Limit) String() string {
	if l.Count() < l.Most {
		return fmt.Sprintf("the limit of %d for %.1f GB of memory", l.Count(), Total()/1e9)
	}
	return fmt.Sprint("the limit of ", l.Most)
}
