package family

import (
	"fmt"
	"math"

	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/prox"
)

// RequireSmooth returns an error unless a linear model's loss has a Lipschitz derivative.
func RequireSmooth(p *problem.Linear) error {
	if math.IsInf(p.Loss.Smoothness(), 0) {
		return fmt.Errorf("it needs a loss of bounded curvature, which the %s loss lacks", p.Loss)
	}
	return nil
}

// Penalty is a linear model's penalty as a [prox.Separable], with a term for each of a method's variables.
type Penalty []problem.PenaltyTerm

var _ prox.Separable = Penalty(nil)

// ValueAt implements [prox.Separable].
func (f Penalty) ValueAt(j int, x float64) float64 { return f[j].Value(x) }

// ProxAt implements [prox.Separable].
func (f Penalty) ProxAt(j int, x, step float64) float64 {
	t := &f[j]
	if x = kernel.Shrink(x, step*t.L1) / (1 + step*t.L2); x < t.Lower {
		return t.Lower
	} else if x > t.Upper {
		return t.Upper
	}
	return x
}

// Value implements [prox.Separable].
func (f Penalty) Value(x []float64) (sum float64) {
	for j, v := range x {
		sum += f.ValueAt(j, v)
	}
	return sum
}

// Prox implements [prox.Separable].
func (f Penalty) Prox(dst, x []float64, step float64) {
	for j, v := range x {
		dst[j] = f.ProxAt(j, v, step)
	}
}
