package ready_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/problem/ready"
)

func ExamplePhaseRetrieval() {
	a, b := mat.NewDense(40, 2, nil), make([]float64, 40)
	for i := range b {
		sin, cos := math.Sincos(float64(i))
		a.SetRow(i, []float64{cos, sin})
		b[i] = (3*cos + 4*sin) * (3*cos + 4*sin)
	}
	b[7], b[20] = 100, 0 // two corrupt measurements
	p, err := ready.PhaseRetrieval(a, b)
	if err != nil {
		log.Fatal(err)
	}
	result, err := algorithms.Solve(context.Background(), p, algorithms.Options{Options: engine.Options{Tolerance: 1e-2}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: ±(%.1f, %.1f)\n", result.Status, math.Abs(result.Primal[0]), math.Abs(result.Primal[1]))
	// Output: converged: ±(3.0, 4.0)
}
