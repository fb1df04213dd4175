package parallel

import (
	"github.com/stagger-opt/stagger/internal/hugepage"
	"github.com/stagger-opt/stagger/internal/kernel"
)

// Sum gives each part a zeroed vector as long as dst to add into, and sets dst
// to their total, taken in the order of the parts.
func Sum(dst []float64, parts int, work func(part int, sum []float64)) {
	new(Summer).Sum(dst, parts, work)
}

// Summer is [Sum] with the parts' vectors kept from call to call.
type Summer struct {
	sums [][]float64
}

// Sum is as the function [Sum].
func (s *Summer) Sum(dst []float64, parts int, work func(part int, sum []float64)) {
	for len(s.sums) < parts {
		s.sums = append(s.sums, nil)
	}
	Do(parts, func(part int) {
		switch {
		case part == 0:
			clear(dst)
			work(0, dst)
			return
		case cap(s.sums[part]) < len(dst):
			s.sums[part] = hugepage.Make[float64](len(dst))
		default:
			s.sums[part] = s.sums[part][:len(dst)]
			clear(s.sums[part])
		}
		work(part, s.sums[part])
	})
	if parts <= 1 {
		return
	}
	Ranges(Worth(parts, len(dst)*(parts-1)/2), len(dst), func(_, lo, hi int) {
		for _, sum := range s.sums[1:parts] {
			kernel.AddScaled(dst[lo:hi], 1, sum[lo:hi])
		}
	})
}
