// Package taut holds the exact prox of the total variation.
package taut

import "math"

// String sets dst to the z that minimises Σ massⱼ·(zⱼ − xⱼ)²/2 + radius·Σ |zⱼ₊₁ − zⱼ|.
// A nil mass is 1 throughout, and dst may be x.
//
// z is the slopes of a string pulled taut through a tube around the running sums
// of x. A flat stretch grows while some level keeps the string inside the tube,
// and ends where the string last touched the wall that it then meets.
func String(dst, x, mass []float64, radius float64) {
	carried := 0.0
	for start := 0; start < len(x); {
		low, high, lowAt, highAt := math.Inf(-1), math.Inf(1), start, start
		level, end := 0.0, len(x)-1
		for j, sum, length := start, carried, 0.0; j < len(x); j++ {
			own, width := 1.0, radius
			if mass != nil {
				own = mass[j]
			}
			if j == len(x)-1 {
				width = 0
			}
			sum, length = sum+own*x[j], length+own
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
