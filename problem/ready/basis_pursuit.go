package ready

import (
	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/prox"
)

// BasisPursuit returns the problem of minimising ‖x‖₁ subject to ax = b. It keeps b.
func BasisPursuit(a mat.Matrix, b []float64) (*problem.Composite, error) {
	matrix, err := dataset.FromMatrix(a)
	if err != nil {
		return nil, err
	}
	if err := oneForEachRow("the right-hand side", b, matrix); err != nil {
		return nil, err
	}
	return checked(&problem.Composite{Regularizer: prox.L1(1), A: matrix, H: prox.Point(b)})
}
