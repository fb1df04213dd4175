package ready_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/ready"
)

func sparseRows(columns int, entries ...float64) *dataset.Sparse {
	m, err := dataset.FromMatrix(mat.NewDense(len(entries)/columns, columns, entries))
	if err != nil {
		log.Fatal(err)
	}
	return m
}

func identity4() *dataset.Sparse {
	return sparseRows(4, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1)
}

// printSolution solves a problem and prints its first so many variables.
func printSolution(p problem.Problem, variables int) {
	result, err := algorithms.Solve(context.Background(), p, algorithms.Options{Options: engine.Options{Tolerance: 1e-9}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.2f, objective %.3f\n", result.Status, result.Primal[:variables], result.Objective)
}

func ExampleConstrainedRegression() {
	total := []float64{6} // the weights must sum to this
	p, err := ready.ConstrainedRegression(identity4(), []float64{3, 3, 4, 4}, 0, sparseRows(4, 1, 1, 1, 1), total, total)
	if err != nil {
		log.Fatal(err)
	}
	printSolution(p, 4)
	// Output: converged at [1.00 1.00 2.00 2.00], objective 2.000
}

func ExampleSVM() {
	p, err := ready.SVM(sparseRows(2, 1, 1, 3, 2, -1, -1, -2, -4), []float64{1, 1, -1, -1}, 0.1)
	if err != nil {
		log.Fatal(err)
	}
	printSolution(p, 2)
	// Output: converged at [0.50 0.50], objective 0.025
}

func ExampleGroupLasso() {
	p, err := ready.GroupLasso(identity4(), []float64{6, 1, 0.5, 0.5}, [][]int{{0, 1}, {1, 2, 3}}, 0.25)
	if err != nil {
		log.Fatal(err)
	}
	printSolution(p, 4) // the second group vanishes, and the first weight shrinks by √2
	// Output: converged at [4.59 0.00 0.00 0.00], objective 2.059
}

func ExampleFusedLasso() {
	p, err := ready.FusedLasso(identity4(), []float64{1, 2, 7, 6}, 0.125, 0.5)
	if err != nil {
		log.Fatal(err)
	}
	printSolution(p, 4)
	// Output: converged at [2.00 2.00 5.00 5.00], objective 4.000
}

func ExampleDantzigSelector() {
	p, err := ready.DantzigSelector(identity4(), []float64{3, -0.5, 0.2, -2}, 1)
	if err != nil {
		log.Fatal(err)
	}
	printSolution(p, 4)
	// Output: converged at [2.00 0.00 0.00 -1.00], objective 3.000
}

func ExampleSquareRootLasso() {
	p, err := ready.SquareRootLasso(sparseRows(2, 1, 0, 0, 1, 0, 0), []float64{10, 0, 4}, 0.6)
	if err != nil {
		log.Fatal(err)
	}
	printSolution(p, 2) // the residual is (3, 0, 4), whose first entry is 0.6 of its length
	// Output: converged at [7.00 0.00], objective 9.200
}

// readings has the gradient of (x − reading)²/2 for each sensor.
type readings []float64

func (r readings) Dims() (operators, dimension int) { return len(r), 1 }
func (r readings) Apply(i int, dst, x []float64)    { dst[0] = x[0] - r[i] }

func ExampleConsensus() {
	sensors := readings{1, 2, 6}
	loss := func(i int, x []float64) float64 { return (x[0] - sensors[i]) * (x[0] - sensors[i]) / 2 }
	p, err := ready.Consensus(sensors, loss, [][2]int{{0, 1}, {1, 2}})
	if err != nil {
		log.Fatal(err)
	}
	printSolution(p, 3)
	// Output: converged at [3.00 3.00 3.00], objective 2.333
}
