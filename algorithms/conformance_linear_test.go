package algorithms_test

import (
	"testing"

	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/internal/testkit"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/loss"
)

// smoothModel builds a fixture's linear model, solved by plain proximal gradient descent.
func smoothModel(l loss.Loss, penalty problem.Penalty, intercept bool) func(*testing.T) (problem.Problem, func(*algorithms.Result) float64) {
	return func(t *testing.T) (problem.Problem, func(*algorithms.Result) float64) {
		p := testkit.Linear(t, 1, 120, 12, 0.4, l, penalty, intercept)
		want := testkit.Minimize(t, p)
		return p, func(r *algorithms.Result) float64 { return farthest(r.Primal, want) }
	}
}

var _ = register(
	fixture{
		name: "elastic-net logistic", algorithms: []string{"saga", "svrg", "sdca", "arock", "newton"},
		build:     smoothModel(loss.Logistic(), problem.Penalty{L1: 0.01, L2: 0.01}, true),
		tolerance: 1e-10, within: 2e-4, epochs: 100,
	},
	fixture{
		name: "lasso", algorithms: []string{"saga", "svrg", "sdca", "arock", "newton"},
		build:     smoothModel(loss.Squared(), problem.Penalty{L1: 0.03}, true),
		tolerance: 1e-9, within: 1e-4, epochs: 200,
	},
	fixture{
		name: "ridge, roughly", algorithms: []string{"sgd"},
		build:     smoothModel(loss.Squared(), problem.Penalty{L2: 0.05}, true),
		tolerance: 1e-3, within: 0.2, epochs: 100,
	},
)
