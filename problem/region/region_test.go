package region_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/problem/region"
)

// y is the projection of x exactly when it is in the set and c = w·(x − y) has c·y equal to the set's support at c.
func TestProjectionMeetsItsOptimalityCondition(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 900 {
		dim := 1 + random.IntN(8)
		x, weights := make([]float64, dim), make([]float64, dim)
		for j := range x {
			x[j], weights[j] = 3*random.NormFloat64(), math.Exp(3*random.NormFloat64())
		}
		ones := slices.Repeat([]float64{2}, dim)
		set := []region.Set{region.Ball(2), region.Simplex(2), region.Box(floats.ScaleTo(make([]float64, dim), -1, ones), ones)}[trial%3]
		if err := set.Validate(dim); err != nil {
			t.Fatal(err)
		}
		y, c := slices.Clone(x), make([]float64, dim)
		set.Project(y, weights)
		floats.Mul(floats.SubTo(c, x, y), weights)
		outside := []float64{floats.Norm(y, 2) - 2, max(math.Abs(floats.Sum(y)-2), -floats.Min(y)), floats.Norm(y, math.Inf(1)) - 2}[trial%3]
		support := 2 * []float64{floats.Norm(c, 2), floats.Max(c), floats.Norm(c, 1)}[trial%3]
		if !(outside < 1e-10 && math.Abs(support-floats.Dot(c, y)) < 1e-9*floats.Max(weights)) {
			t.Fatalf("%T of %v with weights %v gave %v", set, x, weights, y)
		}
	}
}

func TestValidateRefusesEmptySets(t *testing.T) {
	for _, set := range []region.Set{
		region.Ball(0), region.Simplex(math.NaN()), region.Box([]float64{1}, []float64{0}), region.Box(nil, []float64{0}),
	} {
		if set.Validate(1) == nil {
			t.Errorf("%#v passed", set)
		}
	}
}

func Example() {
	x := []float64{1, 1}
	region.Simplex(1).Project(x, []float64{3, 1}) // the heavier coordinate moves less
	fmt.Println(x)
	// Output: [0.75 0.25]
}
