package sparse

// Colour groups the columns of a pattern so that no two of a colour share a row. One difference
// then gives all the columns of a colour. It returns each column's colour and the number of them.
func (m *Matrix) Colour() (colour []int, count int) {
	n := m.Size()
	colour = make([]int, n)
	rowsOf := make([][]int32, n)
	work := 0
	for i := range n {
		work += len(m.Columns(i)) * len(m.Columns(i))
		for _, j := range m.Columns(i) {
			rowsOf[j] = append(rowsOf[j], int32(i))
		}
	}
	if work > 1000*1000*n { // nearly dense: a search would be slow and save little
		for j := range colour {
			colour[j] = j
		}
		return colour, n
	}
	takenNear := make([]int, n) // takenNear[c] == j+1 when a neighbour of column j has colour c
	for j := range n {
		for _, i := range rowsOf[j] {
			for _, other := range m.Columns(int(i)) {
				if int(other) < j {
					takenNear[colour[other]] = j + 1
				}
			}
		}
		for takenNear[colour[j]] == j+1 {
			colour[j]++
		}
		count = max(count, colour[j]+1)
	}
	return colour, count
}
