package ready_test

import (
	"context"
	"fmt"
	"log"

	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/ready"
)

// Each point of a rod takes the mean of its neighbours' temperatures, and the ends are held at 0 and 6.
func ExampleFixedPoint() {
	const points = 5
	p, err := ready.FixedPoint(points, func(j int, x problem.Reader) float64 {
		left, right := 0.0, 6.0
		if j > 0 {
			left = x.Load(j - 1)
		}
		if j < points-1 {
			right = x.Load(j + 1)
		}
		return (left + right) / 2
	})
	if err != nil {
		log.Fatal(err)
	}
	result, err := algorithms.Solve(context.Background(), p, algorithms.Options{Algorithm: "arock"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %.2f\n", result.Status, result.Primal)
	// Output: converged [1.00 2.00 3.00 4.00 5.00]
}
