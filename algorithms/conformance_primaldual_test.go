package algorithms_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/internal/testkit"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/loss"
)

var primalDualNames = []string{"pdhg", "pure-cd", "smart-cd", "vu-condat-cd", "spdhg"}

func plantedComposite(constrained bool) func(*testing.T) (problem.Problem, func(*algorithms.Result) float64) {
	return func(t *testing.T) (problem.Problem, func(*algorithms.Result) float64) {
		p, x, _ := testkit.PlantedComposite(t, 1, 8, 24, constrained)
		return p, func(r *algorithms.Result) float64 { return farthest(r.Primal, x) }
	}
}

var _ = register(
	fixture{
		name: "composite with equations", algorithms: primalDualNames, build: plantedComposite(true),
		tolerance: 1e-8, within: 1e-4, epochs: 600,
	},
	fixture{
		name: "composite with a norm", algorithms: primalDualNames, build: plantedComposite(false),
		tolerance: 1e-9, within: 1e-3, epochs: 600,
	},
	fixture{
		name: "linear program", algorithms: primalDualNames,
		build: func(t *testing.T) (problem.Problem, func(*algorithms.Result) float64) {
			p, x, _ := testkit.PlantedProgram(t, 1, 12, 20, 0.4)
			return p, func(r *algorithms.Result) float64 {
				return math.Abs(floats.Dot(p.Cost, r.Primal) - floats.Dot(p.Cost, x))
			}
		},
		tolerance: 1e-7, within: 1e-5, epochs: 1000,
	},
	fixture{
		name: "elastic-net logistic by its dual", algorithms: primalDualNames,
		build:     smoothModel(loss.Logistic(), problem.Penalty{L1: 0.01, L2: 0.01}, true),
		tolerance: 1e-10, within: 2e-4, epochs: 400,
	},
	fixture{
		name: "ridge without an intercept", algorithms: []string{"spdhg-mu"},
		build:     smoothModel(loss.Squared(), problem.Penalty{L2: 0.02}, false),
		tolerance: 1e-10, within: 2e-4, epochs: 100,
	},
)
