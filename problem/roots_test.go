package problem_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/problem"
)

// pulls are the operators x − pullᵢ on a line.
type pulls []float64

func (p pulls) Dims() (int, int)              { return len(p), 1 }
func (p pulls) Apply(i int, dst, x []float64) { dst[0] = x[0] - p[i] }

func TestRootAndSystemResidualsByHand(t *testing.T) {
	column, err := dataset.FromMatrix(mat.NewDense(2, 2, []float64{3e-200, 0, 0, 0}))
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		p    problem.Problem
		x    []float64
		want float64
	}{
		"the start":            {&problem.Roots{Operators: pulls{1, 7}}, []float64{0}, 1},
		"near the mean":        {&problem.Roots{Operators: pulls{1, 7}}, []float64{3}, 0.25},
		"from another start":   {&problem.Roots{Operators: pulls{1, 7}, Start: []float64{6}}, []float64{3}, 0.5},
		"no common root":       {&problem.Roots{Operators: pulls{1, 7}, Common: true}, []float64{4}, 0.6},
		"a start at the root":  {&problem.Roots{Operators: pulls{-1, 1}}, []float64{1e-6}, 0.01},
		"not finite":           {&problem.Roots{Operators: pulls{1}}, []float64{math.NaN()}, math.Inf(1)},
		"a small residual":     {&problem.LinearSystem{A: column, B: []float64{4, 0}}, []float64{1e200, 0}, 0.25},
		"a small cosine":       {&problem.LinearSystem{A: column, B: []float64{6, 4}}, []float64{1e200, 0}, 0.6},
		"the least squares":    {&problem.LinearSystem{A: column, B: []float64{0, 4}}, []float64{0, 5}, 0},
		"NaN in an unused row": {&problem.LinearSystem{A: column, B: []float64{0, 0}}, []float64{0, math.NaN()}, math.Inf(1)},
	} {
		got, err := c.p.Certify(c.x, nil, 2)
		if err != nil || c.p.Validate() != nil || got.Gap != c.want && !(math.Abs(got.Gap-c.want) < 1e-9) {
			t.Errorf("%s: got %g, want %g; error %v", name, got.Gap, c.want, err)
		}
		if _, err := c.p.Certify(make([]float64, 3), nil, 1); err == nil {
			t.Errorf("%s: a point of the wrong length passed", name)
		}
	}
}
