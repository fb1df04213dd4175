package newton

import (
	"math"
	"slices"

	"github.com/stagger-opt/stagger/dataset"
)

// offset is a constant taken out of a column that lies far from zero, as times
// and dates do. Its variation would otherwise be lost to rounding in the Hessian.
// The intercept absorbs the constant, so the problem is unchanged.
type offset struct {
	column int32
	value  float64
}

// findOffsets returns the columns that vary in a sample of the rows, but by less than a hundredth of their size.
func findOffsets(data *dataset.Sparse, shares []float64) []offset {
	const sample, narrow = 32, 0.01
	var offsets []offset
	var varies []bool
	for k := range min(sample, len(shares)) {
		i := k * len(shares) / min(sample, len(shares))
		if shares[i] == 0 {
			continue
		}
		if varies == nil {
			index, value := data.Row(i)
			for e, j := range index {
				offsets = append(offsets, offset{j, value[e]})
			}
			varies = make([]bool, len(offsets))
		}
		kept := 0
		for e, o := range offsets {
			if distance := math.Abs(data.At(i, int(o.column)) - o.value); distance <= narrow*math.Abs(o.value) {
				offsets[kept], varies[kept] = o, varies[e] || distance > 0
				kept++
			}
		}
		offsets = offsets[:kept]
	}
	if !slices.Contains(varies[:len(offsets)], true) { // constant columns alone are not worth a copy
		return nil
	}
	return offsets
}

// withoutOffsets returns a copy of the data with the offsets subtracted.
func withoutOffsets(data *dataset.Sparse, offsets []offset) (*dataset.Sparse, error) {
	rows, columns := data.Dims()
	start, index, value := make([]int, 1, rows+1), make([]int32, 0, data.NonZeros()), make([]float64, 0, data.NonZeros())
	for i := range rows {
		own, entries := data.Row(i)
		for _, o := range offsets {
			before, present := slices.BinarySearch(own, o.column)
			index, value = append(append(index, own[:before]...), o.column), append(append(value, entries[:before]...), -o.value)
			if present {
				value[len(value)-1] += entries[before]
				before++
			}
			own, entries = own[before:], entries[before:]
		}
		index, value = append(index, own...), append(value, entries...)
		start = append(start, len(index))
	}
	return dataset.NewSparse(columns, start, index, value)
}

// shiftIntercepts takes a point of the problem to one for the data without offsets if sign is 1, and back if it is −1.
func (m *method) shiftIntercepts(x []float64, sign float64) {
	for _, o := range m.offsets {
		for k := range m.outputs {
			x[m.columns*m.outputs+k] += sign * o.value * x[int(o.column)*m.outputs+k]
		}
	}
}
