package ready_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/problem/ready"
)

// A bond pays 1% for certain, and a stock 5% give or take 10%. A risk of 3% allows 30% in the stock.
func ExamplePortfolio() {
	returns := mat.NewDense(4, 2, []float64{
		0.01, 0.15,
		0.01, -0.05,
		0.01, 0.10,
		0.01, 0.00,
	})
	p, err := ready.Portfolio(returns, 0.03)
	if err != nil {
		log.Fatal(err)
	}
	result, err := algorithms.Solve(context.Background(), p, algorithms.Options{Options: engine.Options{Tolerance: 2e-2, MaxEpochs: 1e5}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.1f\n", result.Status, result.Primal)
	// Output: converged: [0.7 0.3]
}

func TestPortfolioRefusesBadInput(t *testing.T) {
	if _, err := ready.Portfolio(mat.NewDense(1, 2, []float64{1, math.NaN()}), 1); err == nil {
		t.Error("a NaN return passed")
	}
	if _, err := ready.Portfolio(mat.NewDense(1, 2, nil), 0); err == nil {
		t.Error("a risk of 0 passed")
	}
}
