package operator

import (
	"math"

	"github.com/stagger-opt/stagger/dataset"
)

// ColumnNorms returns the length of each column, even where its square would overflow or vanish.
func ColumnNorms(a *dataset.Sparse) []float64 {
	_, columns := a.Dims()
	norms, largest := make([]float64, columns), make([]float64, columns)
	a.DoNonZero(func(_, j int, v float64) { largest[j] = max(largest[j], math.Abs(v)) })
	a.DoNonZero(func(_, j int, v float64) {
		if v != 0 {
			v /= largest[j]
			norms[j] += v * v
		}
	})
	for j, squares := range norms {
		norms[j] = largest[j] * math.Sqrt(squares)
	}
	return norms
}
