package shard

import "math"

// Spread turns the columns' deviations into their sizes, as a residual needs them:
// the root mean square, about the mean if there is an intercept to absorb that.
func Spread(mean, deviation []float64, intercept bool) []float64 {
	for j, m := range mean {
		if !intercept || deviation[j] <= 1e-13*math.Abs(m) { // a constant column's deviation is only rounding
			deviation[j] = math.Hypot(deviation[j], m)
		}
	}
	return deviation
}
