package ready

import (
	"errors"
	"fmt"
	"math"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/prox"
)

// ConstrainedRegression minimises ‖data·x − targets‖²/(2n) + ridge·‖x‖²/2 subject
// to lower ≤ constraints·x ≤ upper. Give one slice twice for equations; nil is no bound.
func ConstrainedRegression(data *dataset.Sparse, targets []float64, ridge float64, constraints *dataset.Sparse, lower, upper []float64) (*problem.Decoupled, error) {
	if err := (&problem.Linear{Data: data, Targets: targets}).Validate(); err != nil {
		return nil, err
	}
	if constraints == nil {
		return nil, errors.New("the matrix of constraints is nil")
	}
	rows, columns := data.Dims()
	count, width := constraints.Dims()
	if width != columns || lower != nil && len(lower) != count || upper != nil && len(upper) != count {
		return nil, fmt.Errorf("the constraints are %d by %d, with %d lower and %d upper bounds, for data with %d columns",
			count, width, len(lower), len(upper), columns)
	}
	p := &problem.Decoupled{
		Dim: columns, Ridge: ridge, Lipschitz: make([]float64, rows),
		Gradients: problem.RowOperators{Rows: data, Slope: func(i int, z float64) float64 { return z - targets[i] }},
		Value: func(x []float64) (sum float64) {
			for i, target := range targets {
				index, value := data.Row(i)
				residual := kernel.Dot(index, value, x) - target
				sum += residual * residual
			}
			return sum / float64(2*rows)
		},
	}
	for i := range rows {
		_, value := data.Row(i)
		p.Lipschitz[i] = kernel.DotDense(value, value)
	}
	for j := range count {
		least, most := math.Inf(-1), math.Inf(1)
		if lower != nil {
			least = lower[j]
		}
		if upper != nil {
			most = upper[j]
		}
		p.Terms = append(p.Terms, rowTerm(constraints, j, prox.Interval(least, most)))
	}
	return checked(p)
}

// rowTerm returns a function of one row's product with x.
func rowTerm(matrix *dataset.Sparse, i int, f prox.Function) problem.ProxTerm {
	index, value := matrix.Row(i)
	if len(index) == 0 {
		index, value = []int32{}, []float64{} // nil would mean all coordinates
	}
	return problem.ProxTerm{Support: index, Row: value, Function: f}
}

// checked returns a problem if it is valid.
func checked[P problem.Problem](p P) (valid P, err error) {
	if err := p.Validate(); err != nil {
		return valid, err
	}
	return p, nil
}
