package prox

import "math"

// Projector is a set that can be projected on in a diagonal metric, as [Box],
// [Interval], [Ball] and [Simplex] can. Adaptive gradient methods need that: their step
// differs between coordinates, and the plain projection would move their fixed points.
type Projector interface {
	// Project moves x to the y in the set with the least Σ weights[j]·(y[j] − x[j])².
	// The weights are positive. It must be safe for concurrent use, and should not allocate.
	Project(x, weights []float64)
}

func (b *box) Project(x, _ []float64) { b.Prox(x, x, 1) }

// Project finds y = w·x/(w + λ) by Newton's method on 1/‖y(λ)‖, which is concave
// and so is approached from below (Moré and Sorensen, "Computing a Trust Region Step").
func (b ball) Project(x, weights []float64) {
	var lambda, norm float64
	radius := float64(b)
	if radius == 0 {
		clear(x)
		return
	}
	for step := 0; ; step++ {
		var squares, decline float64
		for j, w := range weights {
			y := w / (w + lambda) * x[j]
			squares += y * y
			decline += y * y / (w + lambda)
		}
		norm = math.Sqrt(squares)
		if !(norm > radius*(1+1e-14)) || step == 100 {
			break
		}
		lambda += (norm/radius - 1) * squares / decline
	}
	shrink := min(1, radius/norm)
	for j, w := range weights {
		x[j] *= shrink * w / (w + lambda)
	}
}

// Project finds y = max(0, x − λ/w). Each pass solves for λ on the coordinates
// that are still positive, so λ rises and the passes end when none drops out.
func (s simplex) Project(x, weights []float64) {
	lambda := math.Inf(-1)
	for {
		excess, softness := -float64(s), 0.0
		for j, w := range weights {
			if x[j]*w > lambda {
				excess += x[j]
				softness += 1 / w
			}
		}
		if !(excess/softness > lambda) {
			break
		}
		lambda = excess / softness
	}
	for j, w := range weights {
		x[j] = max(0, x[j]-lambda/w)
	}
}
