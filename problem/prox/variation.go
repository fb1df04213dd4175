package prox

import (
	"math"

	"github.com/stagger-opt/stagger/internal/taut"
)

// TotalVariation returns weight·Σ |xⱼ₊₁ − xⱼ|.
func TotalVariation(weight float64) Function { return totalVariation(weight) }

type totalVariation float64

func (v totalVariation) Value(x []float64) (sum float64) {
	for j := 1; j < len(x); j++ {
		sum += math.Abs(x[j] - x[j-1])
	}
	return float64(v) * sum
}

func (v totalVariation) Prox(dst, x []float64, step float64) {
	taut.String(dst, x, nil, step*float64(v))
}

// Conjugate is the set whose running sums are within the weight, and end at 0.
func (v totalVariation) Conjugate() Function {
	return moreau{of: v, value: func(y []float64) float64 {
		sum, largest := 0.0, 0.0
		for _, entry := range y {
			sum += entry
			largest = max(largest, math.Abs(sum))
		}
		return indicator(max(largest-float64(v), math.Abs(sum)), float64(v))
	}}
}

func (v totalVariation) Validate(int) error {
	return checkWeight("the weight of the total variation", float64(v))
}
