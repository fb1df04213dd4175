package ready_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/testkit"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/loss"
	"github.com/stagger-opt/stagger/problem/ready"
)

// solver returns a function that takes a constructor's results and solves the problem closely.
func solver(t *testing.T) func(problem.Problem, error) *algorithms.Result {
	return func(p problem.Problem, err error) *algorithms.Result {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		result, err := algorithms.Solve(t.Context(), p, algorithms.Options{Options: engine.Options{Tolerance: 1e-9}})
		if err != nil || result.Status != engine.Converged {
			t.Fatalf("%+v, %v", result, err)
		}
		return result
	}
}

func leastSquares(t *testing.T, rows, columns int) *problem.Linear {
	return testkit.Linear(t, 1, rows, columns, 0.5, loss.Squared(), problem.Penalty{}, false)
}

func TestDantzigSelectorMatchesTheSimplexMethod(t *testing.T) {
	const d, bound = 8, 0.3
	m := leastSquares(t, 12, d)
	var gram mat.Dense
	gram.Mul(m.Data.T(), m.Data)
	pull := make([]float64, d)
	m.Data.MulTransVec(pull, m.Targets, 1)
	system, right, cost := mat.NewDense(2*d, 4*d, nil), make([]float64, 2*d), make([]float64, 4*d)
	for i := range 2 * d { // ±G·(x⁺ − x⁻) + slack = bound ± pull
		sign := float64(1 - 2*(i/d))
		for j := range d {
			system.Set(i, j, sign*gram.At(i%d, j))
			system.Set(i, d+j, -sign*gram.At(i%d, j))
		}
		system.Set(i, 2*d+i, 1)
		right[i], cost[i] = bound+sign*pull[i%d], 1
	}
	want, _, err := lp.Simplex(cost, system, right, 1e-12, nil)
	if got := solver(t)(ready.DantzigSelector(m.Data, m.Targets, bound)).Objective; err != nil || want == 0 || math.Abs(got-want) > 1e-6 {
		t.Errorf("the objective is %g, want %g (%v)", got, want, err)
	}
}

// A square-root lasso's solution is the lasso's at its weight times the residual's length.
func TestSquareRootLassoMatchesTheLasso(t *testing.T) {
	const rows, columns, l1 = 25, 10, 0.3
	m := leastSquares(t, rows, columns)
	w, fitted := solver(t)(ready.SquareRootLasso(m.Data, m.Targets, l1)).Primal[:columns], make([]float64, rows)
	m.Data.MulVec(fitted, w, 1)
	m.Penalty.L1 = l1 * floats.Distance(fitted, m.Targets, 2) / rows
	if want := testkit.Minimize(t, m)[:columns]; !floats.EqualApprox(w, want, 1e-6) || floats.Norm(want, 1) == 0 {
		t.Errorf("got %v, want %v", w, want)
	}
}

func TestSVMMatchesTheLinearModel(t *testing.T) {
	m := testkit.Linear(t, 1, 60, 6, 0.4, loss.Hinge(), problem.Penalty{L2: 0.02}, false)
	got, want := solver(t)(ready.SVM(m.Data, m.Targets, 0.02)), solver(t)(m, nil)
	if want.Algorithm == got.Algorithm || math.Abs(got.Objective-want.Objective) > 1e-8 {
		t.Errorf("%s has the objective %g, and %s %g", got.Algorithm, got.Objective, want.Algorithm, want.Objective)
	}
}

func TestFusedLassoMatchesADMMWithExactTies(t *testing.T) {
	const columns = 70 // more than two stretches of the chain
	m := leastSquares(t, 90, columns)
	p, err := ready.FusedLasso(m.Data, m.Targets, 0.001, 0.01)
	got, want := solver(t)(p, err).Primal[:columns], testkit.MinimizeStructured(t, p)
	for j, w := range got {
		if math.Abs(w-want[j]) > 1e-4 || j > 0 && (w == got[j-1]) != (math.Abs(want[j]-want[j-1]) < 1e-8) {
			t.Fatalf("at column %d: got %v, want %v", j, got, want)
		}
	}
}

func TestConsensusOfSparseGradientsIsTheCentralSolution(t *testing.T) {
	const nodes, size = 9, 3
	m := leastSquares(t, nodes, size)
	var ring [][2]int
	for i := range nodes {
		ring = append(ring, [2]int{i, (i + 1) % nodes})
	}
	gradients := problem.RowOperators{Rows: m.Data, Slope: func(i int, z float64) float64 { return z - m.Targets[i] }}
	got, want := solver(t)(ready.Consensus(gradients, nil, ring)).Primal, testkit.Minimize(t, m)[:size]
	for i := range nodes {
		if own := got[i*size : (i+1)*size]; !floats.EqualApprox(own, want, 1e-6) {
			t.Errorf("node %d has %v, want %v", i, own, want)
		}
	}
}

func TestDecoupledProblemsRefuseBadInput(t *testing.T) {
	data, targets := identity4(), []float64{1, 2, 3, 4}
	second := func(_ problem.Problem, err error) error { return err }
	for want, err := range map[string]error{
		"constraints are 1 by 2": second(ready.ConstrainedRegression(data, targets, 0, sparseRows(2, 1, 1), nil, nil)),
		"between the bounds":     second(ready.ConstrainedRegression(data, targets, 0, data, targets, make([]float64, 4))),
		"no data":                second(ready.SVM(nil, nil, 1)),
		"column 4, outside":      second(ready.GroupLasso(data, targets, [][]int{{4}}, 1)),
		"fused penalty":          second(ready.FusedLasso(data, targets, 0, math.NaN())),
		"the bound is -1":        second(ready.DantzigSelector(data, targets, -1)),
		"3 targets":              second(ready.SquareRootLasso(data, targets[:3], 1)),
		"not connected":          second(ready.Consensus(readings{1, 2, 3}, nil, [][2]int{{0, 1}})),
		"edge 0 joins":           second(ready.Consensus(readings{1, 2}, nil, [][2]int{{0, 2}})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
