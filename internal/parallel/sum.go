package parallel

import (
	"github.com/stagger-opt/stagger/internal/hugepage"
	"github.com/stagger-opt/stagger/internal/kernel"
)

// Sum gives each part a zeroed vector as long as dst to add into, and sets dst
// to their total, taken in the order of the parts.
func Sum(dst []float64, parts int, work func(part int, sum []float64)) {
	var summer Summer
	summer.Sum(dst, parts, work)
	for _, sum := range summer.sums {
		hugepage.Return(sum)
	}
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
		sum := dst
		if part > 0 {
			if len(s.sums[part]) != len(dst) {
				s.sums[part] = hugepage.Borrow(len(dst))
			}
			sum = s.sums[part]
		}
		clear(sum)
		work(part, sum)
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
