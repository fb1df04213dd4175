package prox_test

import (
	"slices"
	"testing"

	"github.com/stagger-opt/stagger/problem/prox"
)

func TestTotalVariationMeetsItsConjugate(t *testing.T) {
	f, x, z, y := prox.TotalVariation(1), []float64{0, 1, 6, 5}, make([]float64, 4), make([]float64, 4)
	f.Prox(z, x, 1)
	prox.Conjugate(f).Prox(y, x, 1)
	if !slices.Equal(z, []float64{1, 1, 5, 5}) || !slices.Equal(y, []float64{-1, 0, 1, 0}) || f.Value(z) != 4 {
		t.Errorf("the proxes are %v and %v", z, y)
	}
	if inside, outside := prox.Conjugate(f).Value(y), prox.Conjugate(f).Value(x); inside != 0 || outside == 0 {
		t.Errorf("the conjugate is %g inside, and %g outside", inside, outside)
	}
}
