package ready

import (
	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/problem"
)

// FusedLasso minimises ‖data·w − targets‖²/(2n) + l1·‖w‖₁ + fused·Σ |wⱼ₊₁ − wⱼ|.
// The result's Model can take another loss, an intercept or more penalties.
func FusedLasso(data mat.Matrix, targets []float64, l1, fused float64) (*problem.Structured, error) {
	model, err := sparseModel(data, problem.Linear{Targets: targets, Penalty: problem.Penalty{L1: l1}})
	if err != nil {
		return nil, err
	}
	return checked(&problem.Structured{Model: model, Fused: fused})
}
