package ready

import (
	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/loss"
	"github.com/stagger-opt/stagger/problem/prox"
)

// SVM minimises the mean of max(0, 1 − label·row·x) plus l2·‖x‖²/2, for labels
// of ±1. Each row is a term, so constraints or a regulariser can be added. For a
// plain SVM, [problem.Linear] is faster and has a duality gap.
func SVM(data mat.Matrix, labels []float64, l2 float64) (*problem.Decoupled, error) {
	model, err := sparseModel(data, problem.Linear{Targets: labels, Loss: loss.Hinge()})
	if err != nil {
		return nil, err
	}
	_, columns := model.Data.Dims()
	p := &problem.Decoupled{Dim: columns, L2: l2}
	for i := range labels {
		p.ProxTerms = append(p.ProxTerms, rowTerm(model.Data, i, prox.Hinge(1, labels[i:i+1])))
	}
	return checked(p)
}
