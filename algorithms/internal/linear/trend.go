package linear

import "math"

// gapTrend estimates the duality gap from the rows' own gaps as they were visited.
type gapTrend struct{ gap, lastGap float64 }

func newGapTrend() gapTrend { return gapTrend{math.Inf(1), math.Inf(1)} }

func (g *gapTrend) observe(gap float64) { g.lastGap, g.gap = g.gap, gap }

// begun reports whether a pass has been observed.
func (g *gapTrend) begun() bool { return !math.IsInf(g.gap, 1) }

// Estimate carries on the rate of decline, since a pass's gaps lag by about one
// pass. It errs high, as a failed certificate costs more than a pass too many.
func (g *gapTrend) Estimate() float64 {
	if !(g.gap < g.lastGap) || math.IsInf(g.lastGap, 0) {
		return g.gap
	}
	return min(g.gap, 1.7*g.gap*g.gap/g.lastGap)
}
