package ready

import (
	"fmt"
	"math"
	"slices"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/prox"
)

// DantzigSelector minimises ‖x‖₁ subject to ‖dataᵀ·(targets − data·x)‖∞ ≤ bound.
// It stores the non-zeros of dataᵀ·data, a row for each constraint.
func DantzigSelector(data *dataset.Sparse, targets []float64, bound float64) (*problem.Decoupled, error) {
	if err := (&problem.Linear{Data: data, Targets: targets}).Validate(); err != nil {
		return nil, err
	}
	if !(bound >= 0) || math.IsInf(bound, 0) {
		return nil, fmt.Errorf("the bound is %g; it must be finite and not negative", bound)
	}
	_, columns := data.Dims()
	p := &problem.Decoupled{Dim: columns, Regularizer: prox.L1(1)}
	transpose, gram, seen := data.Transpose(1), make([]float64, columns), make([]bool, columns)
	for j := range columns {
		rows, entries := transpose.Row(j)
		var term problem.ProxTerm
		for n, i := range rows {
			index, value := data.Row(int(i))
			kernel.Axpy(entries[n], index, value, gram)
			for _, k := range index {
				if !seen[k] {
					seen[k], term.Support = true, append(term.Support, k)
				}
			}
		}
		slices.Sort(term.Support)
		for _, k := range term.Support {
			term.Row, gram[k], seen[k] = append(term.Row, gram[k]), 0, false
		}
		if center := kernel.Dot(rows, entries, targets); term.Row != nil {
			term.Function = prox.Interval(center-bound, center+bound)
			p.Terms = append(p.Terms, term)
		}
	}
	return checked(p)
}
