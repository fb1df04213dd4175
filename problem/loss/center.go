package loss

import (
	"math"
	"slices"
)

// Center returns the constant prediction with the least weighted loss; nil
// weights are equal. Where the least is not attained, as when there is only one
// class, the result is finite and its loss is negligible.
func (l Loss) Center(targets, weights []float64) float64 {
	if len(targets) == 0 {
		return 0
	}
	weight := func(i int) float64 {
		if weights == nil {
			return 1
		}
		return weights[i]
	}
	var total, offsets, pivot float64 // summing offsets from a target keeps the mean of equal ones exact
	for i, y := range targets {
		if total == 0 {
			pivot = y
		}
		total += weight(i)
		offsets += weight(i) * (y - pivot)
	}
	const far = 40 // exp(−far) is below rounding
	switch mean := pivot + offsets/total; l.kind {
	case logistic:
		return min(max(math.Log(max(0, 1+mean)/max(0, 1-mean)), -far), far)
	case hinge:
		return math.Copysign(1, mean)
	case poisson:
		if mean <= 0 {
			return -far
		}
		return math.Log(mean)
	case huber, quantile:
		return l.bisect(targets, weight)
	default:
		return mean
	}
}

// bisect finds where the summed derivative changes sign: first between two
// targets, which is exact for the quantile loss, and then inside that interval.
func (l Loss) bisect(targets []float64, weight func(int) float64) float64 {
	sums := func(z float64) (slope, value float64) {
		for i, y := range targets {
			first, _ := l.Derivatives(y, z)
			slope += weight(i) * first
			value += weight(i) * l.Value(y, z)
		}
		return slope, value
	}
	sorted := slices.Compact(slices.Sorted(slices.Values(targets)))
	k, _ := slices.BinarySearchFunc(sorted[:len(sorted)-1], 0, func(z float64, _ int) int {
		if slope, _ := sums(z); slope < 0 {
			return -1
		}
		return 1
	})
	lo, hi := sorted[max(k-1, 0)], sorted[k]
	if l.kind == huber {
		for range 40 {
			if slope, _ := sums(lo/2 + hi/2); slope < 0 {
				lo = lo/2 + hi/2
			} else {
				hi = lo/2 + hi/2
			}
		}
	}
	_, atLo := sums(lo)
	if _, atHi := sums(hi); atHi < atLo {
		return hi
	}
	return lo
}
