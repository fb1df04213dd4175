package dataset

// Sparsity is a matrix's size, and how much its rows overlap.
type Sparsity struct {
	Rows     int `json:"rows"`
	Columns  int `json:"columns"`
	NonZeros int `json:"nonzeros"`
	// LongestRow is the most entries in one row.
	LongestRow int `json:"longest_row"`
	// Density is the share of the elements that are stored.
	Density float64 `json:"density"`
	// Conflict is the constant Δ of Niu, Recht, Ré and Wright, "Hogwild!": the
	// largest share of the rows that hold one column.
	Conflict float64 `json:"conflict"`
}

// Sparsity measures the matrix.
func (s *Sparse) Sparsity() Sparsity {
	measured := Sparsity{NonZeros: s.NonZeros()}
	if measured.Rows, measured.Columns = s.Dims(); measured.NonZeros == 0 {
		return measured
	}
	holders, most := make([]int32, measured.Columns), int32(0)
	for i := range measured.Rows {
		index, _ := s.Row(i)
		measured.LongestRow = max(measured.LongestRow, len(index))
		for _, j := range index {
			holders[j]++
			most = max(most, holders[j])
		}
	}
	measured.Density = float64(measured.NonZeros) / float64(measured.Rows) / float64(measured.Columns)
	measured.Conflict = float64(most) / float64(measured.Rows)
	return measured
}
