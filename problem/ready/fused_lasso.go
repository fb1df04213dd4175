package ready

import (
	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/problem"
)

// FusedLasso minimises ‖data·w − targets‖²/(2n) + l1·‖w‖₁ + fused·Σ |wⱼ₊₁ − wⱼ|.
// The result's Model can take another loss, an intercept or more penalties.
func FusedLasso(data *dataset.Sparse, targets []float64, l1, fused float64) (*problem.Structured, error) {
	model := &problem.Linear{Data: data, Targets: targets, Penalty: problem.Penalty{L1: l1}}
	return checked(&problem.Structured{Model: model, Fused: fused})
}
