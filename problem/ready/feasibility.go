package ready

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/prox"
)

// Inequality is the constraint f(x) ≤ 0 for a convex f. It returns f(x), and sets
// subgradient, which arrives as zeros, to a subgradient there. It is called concurrently.
type Inequality func(subgradient, x []float64) float64

// Feasibility returns the problem of finding a point that lies in all the sets and
// meets all the inequalities. Its operators are x less each projection, and for an
// inequality f(x)·g/‖g‖² where it fails, with g the subgradient. So the gap is the
// root mean square of the distances to the sets and to those cutting planes, over
// its value at the start.
func Feasibility(dimension int, sets []prox.Function, inequalities ...Inequality) (*problem.Roots, error) {
	for k, set := range sets {
		if err := prox.Validate(set, dimension); err != nil {
			return nil, fmt.Errorf("set %d: %w", k, err)
		}
	}
	for k, f := range inequalities {
		if f == nil {
			return nil, fmt.Errorf("inequality %d is nil", k)
		}
	}
	p := &problem.Roots{Operators: projectors{dimension, sets, inequalities}, Lipschitz: []float64{1}, Common: true}
	return p, p.Validate()
}

type projectors struct {
	dimension    int
	sets         []prox.Function
	inequalities []Inequality
}

func (p projectors) Dims() (operators, dimension int) {
	return len(p.sets) + len(p.inequalities), p.dimension
}

func (p projectors) Apply(i int, dst, x []float64) {
	if i < len(p.sets) {
		p.sets[i].Prox(dst, x, 1)
		floats.SubTo(dst, x, dst)
		return
	}
	excess := p.inequalities[i-len(p.sets)](dst, x)
	if excess <= 0 {
		clear(dst)
		return
	}
	// A subgradient of zero proves that the inequality never holds, and gives a NaN that ends the run.
	length := floats.Norm(dst, 2)
	floats.Scale(excess/length/length, dst)
}
