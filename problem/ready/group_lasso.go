package ready

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/problem"
)

// GroupLasso minimises ‖data·w − targets‖²/(2n) + weight·Σ √|G|·‖w on G‖ over
// groups G of columns, which may overlap. The result's Model can take another
// loss, an intercept or more penalties.
func GroupLasso(data mat.Matrix, targets []float64, groups [][]int, weight float64) (*problem.Structured, error) {
	model, err := sparseModel(data, problem.Linear{Targets: targets})
	if err != nil {
		return nil, err
	}
	p := &problem.Structured{Model: model}
	for _, columns := range groups {
		p.Groups = append(p.Groups, problem.Group{Columns: columns, Weight: weight * math.Sqrt(float64(len(columns)))})
	}
	return checked(p)
}
