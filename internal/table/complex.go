package table

import (
	"fmt"
	"regexp"
	"strings"
)

// In text, a complex number is two columns, such as u_3_re and u_3_im. In a NumPy array it is one.

// partName matches those columns, and the ones that an answer derives from them, such as u_3_re_std and du_3_re/dk.
var partName = regexp.MustCompile(`^(d?[uy]_[0-9]+)_(re|im)($|_[a-z]+$|/.*)`)

// number has the places of a number's parts among some names. A real one has none for im.
type number struct{ re, im int }

const none = -1

// numbersOf pairs each real part with an imaginary part of the same name. Every other name is a number of its own.
func numbersOf(names []string) (numbers []number) {
	open := map[string][]int{} // the numbers that lack the part of that name
	for at, name := range names {
		match := partName.FindStringSubmatch(name)
		if match == nil {
			numbers = append(numbers, number{at, none})
			continue
		}
		if waiting := open[name]; len(waiting) > 0 {
			n := &numbers[waiting[0]]
			n.im = at
			if match[2] == "re" {
				n.re, n.im = at, n.re
			}
			open[name] = waiting[1:]
			continue
		}
		other := match[1] + map[string]string{"re": "_im", "im": "_re"}[match[2]] + match[3]
		open[other] = append(open[other], len(numbers))
		numbers = append(numbers, number{at, none})
	}
	return numbers
}

// pairOptional orders the optional columns so that each imaginary part follows its real part.
func (h *header) pairOptional() {
	first := len(h.columns) - len(h.extra)
	var columns []int
	var names []string
	for _, n := range numbersOf(h.extra) {
		for _, at := range []int{n.re, n.im} {
			if at != none {
				columns = append(columns, h.columns[first+at])
				names = append(names, h.extra[at])
			}
		}
	}
	h.columns, h.extra = append(h.columns[:first], columns...), names
}

// complexRows are those of a complex array, whose columns are the numbers among some names.
type complexRows struct {
	*array
	names   []string
	numbers []number
	parts   []float64 // of one row
}

func newComplexRows(a *array, names []string) (*complexRows, error) {
	c := &complexRows{array: a, names: names, numbers: numbersOf(names)}
	c.parts = make([]float64, 2*len(c.numbers))
	var columns []string
	for _, n := range c.numbers {
		name := names[n.re]
		if n.im != none {
			name = strings.TrimSuffix(name, "_re")
		}
		columns = append(columns, name)
	}
	return c, a.expect(columns)
}

func (c *complexRows) width() int { return len(c.names) }

func (c *complexRows) read(row []float64) error {
	if err := c.array.read(c.parts); err != nil {
		return err
	}
	for column, n := range c.numbers {
		re, im := c.parts[2*column], c.parts[2*column+1]
		row[n.re] = re
		if n.im != none {
			row[n.im] = im
		} else if im < 0 || im > 0 {
			return fmt.Errorf("row %d has %v for %s, which must be real. Complex solutions need a complex problem",
				c.line(), complex(re, im), c.names[n.re])
		}
	}
	return nil
}

// complexColumns returns the columns of a complex array for an answer with those names, or nil if it is real. A
// standard deviation is one real number, since both parts have the same.
func complexColumns(names []string) []number {
	numbers := numbersOf(names)
	if len(numbers) == len(names) {
		return nil
	}
	for i, n := range numbers {
		if strings.HasSuffix(names[n.re], "_std") {
			numbers[i].im = none
		}
	}
	return numbers
}
