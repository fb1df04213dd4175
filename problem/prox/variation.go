package prox

import "math"

// TotalVariation returns weight·Σ |xⱼ₊₁ − xⱼ|.
func TotalVariation(weight float64) Function { return totalVariation(weight) }

type totalVariation float64

func (v totalVariation) Value(x []float64) (sum float64) {
	for j := 1; j < len(x); j++ {
		sum += math.Abs(x[j] - x[j-1])
	}
	return float64(v) * sum
}

// Prox pulls a string taut through a tube around the running sums of x; its
// slopes are the answer. A flat stretch grows while some level keeps the string
// inside the tube, and ends where the string last touched the wall that it then meets.
func (v totalVariation) Prox(dst, x []float64, step float64) {
	radius, carried := step*float64(v), 0.0
	for start := 0; start < len(x); {
		low, high, lowAt, highAt := math.Inf(-1), math.Inf(1), start, start
		level, end := 0.0, len(x)-1
		for j, sum := start, carried; j < len(x); j++ {
			sum += x[j]
			width, length := radius, float64(j-start+1)
			if j == len(x)-1 {
				width = 0
			}
			least, most := (sum-width)/length, (sum+width)/length
			if least > high {
				level, end, carried = high, highAt, -radius
				break
			}
			if most < low {
				level, end, carried = low, lowAt, radius
				break
			}
			if least >= low {
				low, lowAt = least, j
			}
			if most <= high {
				high, highAt = most, j
			}
			level = least
		}
		for ; start <= end; start++ {
			dst[start] = level
		}
	}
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
