// Package region holds convex sets that can be projected on in a diagonal
// metric, as adaptive gradient methods need: their step differs from coordinate
// to coordinate, and the plain projection would move their fixed points.
package region

import (
	"fmt"
	"math"
)

// Set is a closed convex set that is not empty.
type Set interface {
	// Validate returns an error if the set is not a valid one in so many dimensions.
	Validate(dim int) error
	// Project moves x to the y in the set with the least Σ weights[j]·(y[j] − x[j])².
	// The weights are positive. It must not allocate, and is called concurrently.
	Project(x, weights []float64)
}

// Box returns the set lower ≤ x ≤ upper. Bounds may be infinite. It keeps the slices.
func Box(lower, upper []float64) Set { return box{lower, upper} }

type box struct{ lower, upper []float64 }

func (b box) Validate(dim int) error {
	if len(b.lower) != dim || len(b.upper) != dim {
		return fmt.Errorf("the box has %d lower and %d upper bounds for %d coordinates", len(b.lower), len(b.upper), dim)
	}
	for j, lo := range b.lower {
		if hi := b.upper[j]; !(lo <= hi) || math.IsInf(lo, 1) || math.IsInf(hi, -1) {
			return fmt.Errorf("no value of coordinate %d lies between the bounds %g and %g", j+1, lo, hi)
		}
	}
	return nil
}

func (b box) Project(x, _ []float64) {
	for j, v := range x {
		x[j] = min(max(v, b.lower[j]), b.upper[j])
	}
}

// Ball returns the set ‖x‖₂ ≤ radius.
func Ball(radius float64) Set { return ball(radius) }

type ball float64

func (b ball) Validate(int) error { return positive("radius of the ball", float64(b)) }

// Project finds y = w·x/(w + λ) by Newton's method on 1/‖y(λ)‖, which is concave
// and so is approached from below (Moré and Sorensen, "Computing a Trust Region Step").
func (b ball) Project(x, weights []float64) {
	var lambda, norm float64
	radius := float64(b)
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

// Simplex returns the set x ≥ 0, Σ x = total.
func Simplex(total float64) Set { return simplex(total) }

type simplex float64

func (s simplex) Validate(int) error { return positive("total of the simplex", float64(s)) }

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

func positive(name string, v float64) error {
	if !(v > 0 && v <= math.MaxFloat64) {
		return fmt.Errorf("the %s is %g; it must be positive and finite", name, v)
	}
	return nil
}
