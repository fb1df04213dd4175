package krylov_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/testkit"
	"github.com/stagger-opt/stagger/problem"
)

func TestANearlyConsistentSystemReachesATightTolerance(t *testing.T) {
	for noise := 1e-3; noise > 1e-14; noise /= 10 {
		random := testkit.Rand(1)
		want, b := mat.Col(nil, 0, testkit.Matrix(t, random, 30, 1, 1)), make([]float64, 200)
		a := testkit.Matrix(t, random, 200, 30, 0.3)
		a.MulVec(b, want, 1)
		floats.AddScaled(b, noise, mat.Col(nil, 0, testkit.Matrix(t, random, 200, 1, 1)))
		options := algorithms.Options{Options: engine.Options{Tolerance: 1e-12, MaxEpochs: 200}}
		result, err := algorithms.Solve(t.Context(), &problem.LinearSystem{A: a, B: b}, options)
		if err != nil || result.Status != engine.Converged || floats.Distance(result.Primal, want, 2) > 10*noise+1e-10 {
			t.Errorf("noise %g: %s at the gap %g, error %v", noise, result.Status, result.Gap, err)
		}
	}
}

// gonum gives the least-squares solution of a tall system, and that of least norm of a wide one.
func TestLSQRAgreesWithGonumOnEveryShape(t *testing.T) {
	for seed := range uint64(40) {
		random := testkit.Rand(seed)
		rows, columns, scale := 1+random.IntN(15), 1+random.IntN(15), math.Pow(10, float64(random.IntN(200)-100))
		a, b := mat.DenseCopyOf(testkit.Matrix(t, random, rows, columns, 1)), mat.Col(nil, 0, testkit.Matrix(t, random, rows, 1, 1))
		a.Scale(scale, a)
		var want mat.VecDense
		sparse, err := dataset.FromMatrix(a)
		if err != nil || want.SolveVec(a, mat.NewVecDense(rows, b)) != nil {
			t.Fatal("the test's matrix is unfit", err)
		}
		// A tolerance out of reach must cost only time.
		for _, options := range []engine.Options{{Tolerance: 1e-12}, {Tolerance: 1e-300, MaxEpochs: 400}} {
			result, err := algorithms.Solve(t.Context(), &problem.LinearSystem{A: sparse, B: b}, algorithms.Options{Options: options})
			if err != nil || result.Algorithm != "lsqr" || result.Rollbacks > 0 ||
				!(floats.Distance(result.Primal, want.RawVector().Data, 2) <= 1e-8*want.Norm(2)) {
				t.Fatalf("seed %d: %+v, error %v", seed, result, err)
			}
		}
	}
}
