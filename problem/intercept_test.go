package problem_test

import (
	"math"
	"testing"

	"github.com/stagger-opt/stagger/internal/testkit"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/loss"
)

func TestAnUnusedInterceptMustStillBeFinite(t *testing.T) {
	linear := testkit.Linear(t, 1, 4, 2, 1, loss.Hinge(), problem.Penalty{L2: 1}, false)
	multinomial := &problem.Multinomial{Data: linear.Data, Labels: []int{0, 1, 0, 1}, Classes: 2, Penalty: linear.Penalty}
	for _, bad := range []float64{math.NaN(), math.Inf(1)} {
		for p, point := range map[problem.Problem][]float64{linear: {0, 0, bad}, multinomial: {0, 0, 0, 0, bad, 0}} {
			if c, err := p.Certify(point, nil, 1); err != nil || !math.IsNaN(c.Gap) {
				t.Errorf("%T gives %v the gap %g and the error %v", p, point, c.Gap, err)
			}
		}
	}
}
