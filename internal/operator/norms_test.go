package operator_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/internal/operator"
)

func TestStretchFindsTheNormOfADiagonalMap(t *testing.T) {
	for _, diagonal := range [][]float64{{1, -3, 0.5}, {0, 0, 0}, {1e-150, 2e-150}, {}} {
		start := operator.Noise(make([]float64, len(diagonal)), 1)
		got := operator.Stretch(start, 40, func(v []float64) { floats.Mul(v, diagonal) })
		if want := floats.Norm(diagonal, math.Inf(1)); !(math.Abs(got-want) <= 1e-12*want) {
			t.Errorf("%v: got %g, want %g", diagonal, got, want)
		}
	}
}
