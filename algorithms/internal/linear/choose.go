package linear

import (
	"math"

	"github.com/stagger-opt/stagger/algorithms/internal/newton"
	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/problem"
)

// Choose returns the name of the method that should be fastest on a linear or
// multinomial model, and nothing for any other problem. If stepwise is set, the
// run is a study of delay, and a method made only of asynchronous steps is preferred.
func Choose(p problem.Problem, stepwise bool) string {
	switch p := p.(type) {
	case *problem.Linear:
		if stepwise && p.Penalty.L2 == 0 && requireSmooth(p) == nil {
			return "arock"
		}
		curvature := p.Loss.Smoothness()
		if math.IsInf(curvature, 1) {
			curvature = 1
		}
		if stepwise || dualIsFaster(p.Data, &p.Penalty, 1, curvature) {
			return "sdca"
		}
		return "newton"
	case *problem.Multinomial:
		if _, err := MultinomialSDCA(p); err == nil && (stepwise || dualIsFaster(p.Data, &p.Penalty, p.Classes, 0.25)) {
			return "sdca"
		}
		return "newton"
	}
	return ""
}

func dualIsFaster(data *dataset.Sparse, penalty *problem.Penalty, outputs int, curvature float64) bool {
	if penalty.L2 == 0 || !penalty.Uniform() {
		return false
	}
	rows, columns := data.Dims()
	total := 0.0
	sampled := sampleRows(data, func(_ int, _ []int32, value []float64) { total += squares(value) })
	condition := curvature * total / float64(sampled) / (penalty.L2 * float64(rows))
	if columns >= rows && data.NonZeros() < rows*columns/10 {
		condition = math.Sqrt(condition) / 2
	}
	return 6+8*condition < min(newton.DenseCost(data, outputs), 60)
}
