package ready

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/prox"
)

// DantzigSelector minimises ‖x‖₁ subject to ‖dataᵀ·(targets − data·x)‖∞ ≤ bound.
// It stores the non-zeros of dataᵀ·data, a row for each constraint.
func DantzigSelector(data mat.Matrix, targets []float64, bound float64) (*problem.Decoupled, error) {
	model, err := sparseModel(data, problem.Linear{Targets: targets})
	if err != nil {
		return nil, err
	}
	if !(bound >= 0) || math.IsInf(bound, 0) {
		return nil, fmt.Errorf("the bound is %g; it must be finite and not negative", bound)
	}
	_, columns := model.Data.Dims()
	p := &problem.Decoupled{Dim: columns, Regularizer: prox.L1(1)}
	transpose, gram, seen := model.Data.Transpose(1), make([]float64, columns), make([]bool, columns)
	for j := range columns {
		rows, entries := transpose.Row(j)
		var term problem.ProxTerm
		for n, i := range rows {
			index, value := model.Data.Row(int(i))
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
			p.ProxTerms = append(p.ProxTerms, term)
		}
	}
	return checked(p)
}
