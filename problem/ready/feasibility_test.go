package ready_test

import (
	"context"
	"fmt"
	"log"

	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/problem/prox"
	"github.com/stagger-opt/stagger/problem/ready"
)

// Only one point of the line x + y = 2 has x ≥ 1 and lies on or above the parabola y = x².
func ExampleFeasibility() {
	parabola := func(subgradient, x []float64) float64 {
		subgradient[0], subgradient[1] = 2*x[0], -1
		return x[0]*x[0] - x[1]
	}
	p, err := ready.Feasibility(2, []prox.Function{prox.Hyperplane([]float64{1, 1}, 2), prox.HalfSpace([]float64{-1, 0}, -1)}, parabola)
	if err != nil {
		log.Fatal(err)
	}
	result, err := algorithms.Solve(context.Background(), p, algorithms.Options{Algorithm: "projections"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %.3f\n", result.Status, result.Primal)
	// Output: converged [1.000 1.000]
}
