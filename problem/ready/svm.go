package ready

import (
	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/loss"
	"github.com/stagger-opt/stagger/problem/prox"
)

// SVM minimises the mean of max(0, 1 − label·row·x) plus ridge·‖x‖²/2, for labels
// of ±1. Each row is a term, so constraints or a regulariser can be added. For a
// plain SVM, [problem.Linear] is faster and has a duality gap.
func SVM(data *dataset.Sparse, labels []float64, ridge float64) (*problem.Decoupled, error) {
	if err := (&problem.Linear{Data: data, Targets: labels, Loss: loss.Hinge()}).Validate(); err != nil {
		return nil, err
	}
	_, columns := data.Dims()
	p := &problem.Decoupled{Dim: columns, Ridge: ridge}
	for i := range labels {
		p.Terms = append(p.Terms, rowTerm(data, i, prox.Hinge(1, labels[i:i+1])))
	}
	return checked(p)
}
