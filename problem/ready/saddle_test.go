package ready_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/testkit"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/loss"
	"github.com/stagger-opt/stagger/problem/ready"
)

// solveClosely solves a problem that was built without error to a gap of 1e-10.
func solveClosely(p problem.Problem, err error) *algorithms.Result {
	if err != nil {
		log.Fatal(err)
	}
	result, err := algorithms.Solve(context.Background(), p, algorithms.Options{Options: engine.Options{Tolerance: 1e-10}})
	if err != nil {
		log.Fatal(err)
	}
	return result
}

func ExampleBasisPursuit() {
	a := mat.NewDense(2, 3, []float64{
		1, 0, 1,
		0, 1, 1,
	})
	result := solveClosely(ready.BasisPursuit(a, []float64{2, 2}))
	fmt.Printf("%.3f\n", result.Primal)
	// Output: [0.000 0.000 2.000]
}

// Each half is flattened, and moves towards the other by the weight times their border over its area.
func ExampleTVDenoising() {
	image := []float64{
		1.1, 0.9, 5.0, 5.2,
		1.0, 1.0, 4.8, 5.0,
	}
	result := solveClosely(ready.TVDenoising(image, ready.TV{Shape: []int{2, 4}, Weight: 0.5}))
	fmt.Printf("%.2f\n%.2f\n", result.Primal[:4], result.Primal[4:])
	// Output:
	// [1.25 1.25 4.75 4.75]
	// [1.25 1.25 4.75 4.75]
}

// Two measurements suffice for a grid of four cells that is flat and sparse.
func ExampleTVL1Regression() {
	data := mat.NewDense(2, 4, []float64{
		1, 1, 0, 0,
		0, 0, 1, 1,
	})
	result := solveClosely(ready.TVL1Regression(data, []float64{6, 0}, 0.3, ready.TV{Shape: []int{2, 2}, Weight: 0.1}))
	fmt.Printf("%.2f\n", result.Primal)
	// Output: [2.80 2.80 0.00 0.00]
}

func ExampleSVMWithBias() {
	p, err := ready.SVMWithBias(mat.NewDense(4, 1, []float64{1, 2, 4, 7}), []float64{-1, -1, 1, 1}, 10)
	result := solveClosely(p, err)
	weights, bias, err := ready.SVMModel(p, result.Primal, result.Dual)
	fmt.Printf("%.3f %.3f %v\n", weights, bias, err)
	// Output: [1.000] -3.000 <nil>
}

func TestTotalVariationOfAVolume(t *testing.T) {
	var volume [2][3][4]float64
	x := testkit.Normals(testkit.Rand(1), 24)
	for k, v := range x {
		volume[k/12][k/4%3][k%4] = v
	}
	want := map[bool]float64{}
	for i, plane := range volume {
		for j, line := range plane {
			for k, v := range line {
				d := []float64{volume[min(i+1, 1)][j][k] - v, plane[min(j+1, 2)][k] - v, line[min(k+1, 3)] - v}
				want[false], want[true] = want[false]+2*floats.Norm(d, 1), want[true]+2*floats.Norm(d, 2)
			}
		}
	}
	for isotropic, variation := range want {
		p, err := ready.TVDenoising(x, ready.TV{Shape: []int{2, 3, 4}, Weight: 2, Isotropic: isotropic})
		if result := solveClosely(p, err); result.Status != engine.Converged || result.Certificate.Kind != problem.DualityGap {
			t.Errorf("isotropic %v: %s with %+v", isotropic, result.Status, result.Certificate)
		}
		if c, err := p.Certify(x, nil, 1); err != nil || math.Abs(c.Objective-variation) > 1e-12 {
			t.Errorf("isotropic %v: got %g, want %g; error %v", isotropic, c.Objective, variation, err)
		}
	}
}

func TestSVMWithBiasHasThePrimalsOptimum(t *testing.T) {
	const rows, c = 50, 2.0
	primal := testkit.Linear(t, 1, rows, 5, 0.6, loss.Hinge(), problem.Penalty{L2: 1 / (c * rows)}, true)
	p, err := ready.SVMWithBias(primal.Data, primal.Targets, c)
	result := solveClosely(p, err)
	weights, bias, err := ready.SVMModel(p, result.Primal, result.Dual)
	if err != nil {
		t.Fatal(err)
	}
	if got := c * rows * testkit.Objective(primal, append(weights, bias)); math.Abs(got+result.Objective) > 1e-7 {
		t.Errorf("the model's objective is %g, and the dual's %g", got, result.Objective)
	}
}

func TestSaddleProblemsRefuseBadInput(t *testing.T) {
	a, two := mat.NewDense(2, 2, []float64{1, 2, 3, 4}), []float64{1, -1}
	second := func(_ *problem.Composite, err error) error { return err }
	for want, err := range map[string]error{
		"is nil":           second(ready.BasisPursuit(nil, two)),
		"has 0 entries":    second(ready.BasisPursuit(a, nil)),
		"is NaN":           second(ready.TVDenoising([]float64{math.NaN()}, ready.TV{Shape: []int{1}})),
		"shape [2 2]":      second(ready.TVDenoising(two, ready.TV{Shape: []int{2, 2}})),
		"shape [-1 -2]":    second(ready.TVL1Regression(a, two, 1, ready.TV{Shape: []int{-1, -2}})),
		"variation is -1":  second(ready.TVDenoising(two, ready.TV{Shape: []int{2}, Weight: -1})),
		"needs -1 or 1":    second(ready.SVMWithBias(a, []float64{0, 1}, 1)),
		"both -1 and 1":    second(ready.SVMWithBias(a, []float64{1, 1}, 1)),
		"must be positive": second(ready.SVMWithBias(a, two, 0)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
