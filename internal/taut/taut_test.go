package taut

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// At the minimum, the running sum of mass·(z − x) stays within the radius, ends at 0, and is ±radius wherever z jumps.
func TestStringMeetsTheOptimalityConditions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for trial := range 2000 {
		x, mass, radius := make([]float64, 1+random.IntN(12)), []float64{}, float64(random.IntN(5))/2
		for j := range x {
			x[j], mass = math.Round(4*random.NormFloat64())/2, append(mass, math.Exp(float64(trial%2)*random.NormFloat64()))
		}
		z, sum := slices.Clone(x), 0.0
		if trial%2 == 0 {
			String(z, z, nil, radius)
		} else {
			String(z, z, mass, radius)
		}
		for j := range z {
			sum += mass[j] * (z[j] - x[j])
			fault := math.Abs(sum) - radius
			if j == len(z)-1 {
				fault = math.Abs(sum)
			} else if jump := z[j+1] - z[j]; math.Abs(jump) > 1e-12 {
				fault = math.Abs(sum - math.Copysign(radius, jump))
			}
			if !(fault < 1e-10) {
				t.Fatalf("%v with the masses %v and the radius %g gave %v", x, mass, radius, z)
			}
		}
	}
}
