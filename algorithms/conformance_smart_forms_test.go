package algorithms_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/internal/testkit"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/loss"
	"github.com/stagger-opt/stagger/problem/prox"
)

// These fixtures choose the solution and its multipliers first, and then the data that makes them optimal.

var plantedPoint = []float64{1, 0, -2, 0.5, 0.5, 0}

// plantedSubgradient is a subgradient of weight·‖x‖₁ at the planted point, strictly inside at its zeros.
func plantedSubgradient(weight float64) []float64 {
	return floats.ScaleTo(make([]float64, 6), weight, []float64{1, 0.3, -1, 1, 1, -0.5})
}

// plantedTargets returns rows and targets for which Σ (row·x − target)·row is −pull at the planted point.
func plantedTargets(t *testing.T, pull []float64) (*dataset.Sparse, []float64) {
	rows, targets := testkit.Matrix(t, testkit.Rand(8), 40, 6, 0.6), make([]float64, 40)
	rows.MulVec(targets, plantedPoint, 1)
	floats.Add(targets, gonumSolve(t, mat.DenseCopyOf(rows.T()), pull))
	return rows, targets
}

// plantedTerms has squared errors, an L1 regularizer, and terms with the given subgradients at the solution.
func plantedTerms(terms []problem.ProxTerm, pulls ...[]float64) func(*testing.T) (problem.Problem, []float64) {
	return func(t *testing.T) (problem.Problem, []float64) {
		pull := plantedSubgradient(0.1)
		for _, own := range pulls {
			floats.AddScaled(pull, 1/float64(len(terms)), own)
		}
		floats.Scale(40, pull)
		rows, targets := plantedTargets(t, pull)
		return &problem.Decoupled{
			Dim: 6, Regularizer: prox.L1(0.1), ProxTerms: terms,
			Gradients: problem.RowOperators{Rows: rows, Slope: func(i int, z float64) float64 { return z - targets[i] }},
		}, plantedPoint
	}
}

var (
	plantedOnes      = slices.Repeat([]float64{1}, 6)
	plantedEquations = []problem.ProxTerm{
		{Row: plantedOnes, Function: prox.Interval(0, 0)},
		{Support: []int32{4, 0}, Function: prox.Hyperplane([]float64{2, 1}, 2)},
	}
	// A half-space that binds, the length of two coordinates, and a fused pair that is equal.
	plantedKinks = []problem.ProxTerm{
		{Row: plantedOnes, Function: prox.Interval(math.Inf(-1), 0)},
		{Support: []int32{0, 2}, Function: prox.L2Norm(math.Sqrt(5) / 5)},
		{Support: []int32{3, 4}, Row: []float64{1, -1}, Function: prox.L1(0.5)},
	}
	plantedKinkPulls = [][]float64{{0.3, 0.3, 0.3, 0.3, 0.3, 0.3}, {0.2, 0, -0.4, 0, 0, 0}, {0, 0, 0, 0.1, -0.1, 0}}
)

func nearestWithKinks(*testing.T) (problem.Problem, []float64) {
	center := floats.AddTo(make([]float64, 6), plantedPoint, plantedSubgradient(0.1))
	for _, own := range plantedKinkPulls {
		floats.AddScaled(center, 1./3, own)
	}
	return &problem.Decoupled{Dim: 6, L2: 1, Center: center, Regularizer: prox.L1(0.1), ProxTerms: plantedKinks}, plantedPoint
}

func plantedMonotropic(t *testing.T) (problem.Problem, []float64) {
	a, b, pull := testkit.Matrix(t, testkit.Rand(9), 2, 6, 1), make([]float64, 2), make([]float64, 6)
	a.MulVec(b, plantedPoint, 1)
	a.MulTransVec(pull, []float64{1, -2}, 1)
	rows, targets := plantedTargets(t, floats.AddTo(pull, pull, plantedSubgradient(2)))
	return &problem.Composite{M: rows, Targets: targets, Regularizer: prox.L1(2), A: a, H: prox.Point(b)}, plantedPoint
}

// skewPairs are the operators of a bilinear saddle, each turning one plane; none is cocoercive.
type skewPairs struct{ shift []float64 }

func (skewPairs) Dims() (int, int) { return 30, 6 }

func (s skewPairs) Apply(i int, dst, x []float64) {
	j, k := i%6, (i+1+i/6)%6
	copy(dst, s.shift)
	dst[j] += float64(1+i%4) * x[k]
	dst[k] -= float64(1+i%4) * x[j]
}

func plantedSaddle(*testing.T) (problem.Problem, []float64) {
	shift := floats.AddScaledTo(make([]float64, 6), plantedSubgradient(0.1), 0.5, plantedPoint)
	for i := range 30 {
		value := make([]float64, 6)
		skewPairs{}.Apply(i, value, plantedPoint)
		floats.AddScaled(shift, 1./30, value)
	}
	floats.Scale(-1, shift)
	return &problem.Inclusion{Operators: skewPairs{shift}, Resolvent: prox.ElasticNet(0.1, 0.5)}, plantedPoint
}

var _ = register(
	fixture{
		name: "lasso under equations", algorithms: []string{"lin-saga", "lin-svrg"},
		build:     knownPoint(plantedTerms(plantedEquations, plantedKinkPulls[0], []float64{-0.2, 0, 0, 0, -0.4, 0})),
		tolerance: 1e-9, within: 1e-7, epochs: 200,
	},
	fixture{
		name: "lasso on one affine set", algorithms: []string{"lin-saga"},
		build:     knownPoint(plantedTerms([]problem.ProxTerm{{Function: prox.Hyperplane(plantedOnes, 0)}}, plantedKinkPulls[0])),
		tolerance: 1e-9, within: 1e-7, epochs: 200,
	},
	fixture{
		name: "lasso with three kinks", algorithms: []string{"super-saga", "super-svrg", "prox-smart-plus"},
		build:     knownPoint(plantedTerms(plantedKinks, plantedKinkPulls...)),
		tolerance: 1e-9, within: 1e-7, epochs: 400,
	},
	fixture{
		name: "nearest point with three kinks", algorithms: []string{"prox-smart"},
		build: knownPoint(nearestWithKinks), tolerance: 1e-9, within: 1e-7, epochs: 1000,
	},
	fixture{
		name: "monotropic lasso", algorithms: []string{"tropic-smart"},
		build: knownPoint(plantedMonotropic), tolerance: 1e-9, within: 1e-6, epochs: 2000,
	},
	fixture{
		name: "bilinear saddle", algorithms: []string{"monotone-smart"},
		build: knownPoint(plantedSaddle), tolerance: 1e-9, within: 1e-7, epochs: 200,
	},
	fixture{
		name:       "the later forms on a linear model",
		algorithms: []string{"lin-saga", "super-svrg", "tropic-smart", "prox-smart", "prox-smart-plus", "monotone-smart"},
		build:      smoothModel(loss.Logistic(), problem.Penalty{L1: 0.01, L2: 0.05}, true),
		tolerance:  1e-9, within: 2e-4, epochs: 600,
	},
)
