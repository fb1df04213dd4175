package problem

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/internal/operator"
	"github.com/stagger-opt/stagger/problem/prox"
)

// Decoupled minimises a smooth sum, many terms that each have a cheap prox, and a regulariser:
//
//	(1/n)·Σ fᵢ(x) + L2·‖x − Center‖²/2 + (1/m)·Σ gⱼ(x) + Regularizer(x)
//
// Any of the parts may be absent. The primal vector is x. The dual vector has a
// subgradient of each term's Function, one after another, each as long as [ProxTerm.Size].
//
// The gap is the larger of two residuals, both relative to the size of x. The
// primal one measures how far the duals are from being subgradients at x, and is
// at least the distance from x to the domain of any term. The dual one measures
// how far they are from cancelling the gradient. In the objective, a constraint
// that x breaks counts as met.
type Decoupled struct {
	// Dim is the length of x.
	Dim int
	// Gradients has the gradients of the convex fᵢ.
	Gradients Operators
	// Value returns the mean of the fᵢ. It serves only the objective, which without it leaves them out.
	Value func(x []float64) float64
	// Lipschitz has a constant for each gradient, or one for all. If it is nil, a method estimates them.
	Lipschitz []float64
	// L2 pulls x towards Center, for which nil means the origin.
	L2     float64
	Center []float64
	// ProxTerms has the gⱼ.
	ProxTerms []ProxTerm
	// Regularizer is applied in every step. If it is a [prox.Separable], or nil,
	// a step can keep to the coordinates of what it sampled.
	Regularizer prox.Function
}

// ProxTerm is a function of a few coordinates, or of one linear combination of them.
type ProxTerm struct {
	// Support lists the coordinates, once each. Nil means all.
	Support []int32
	// Row, if not nil, has a coefficient for each of those coordinates, and
	// Function takes their weighted sum as a vector of length 1. The equation
	// a·x = b has the Row a and the Function prox.Interval(b, b).
	Row      []float64
	Function prox.Function
}

func (t *ProxTerm) size(dimension int) int { return operator.TermSize(t.Support, t.Row, dimension) }

// coordinate returns the k-th coordinate of the support.
func (t *ProxTerm) coordinate(k int) int {
	if t.Support == nil {
		return k
	}
	return int(t.Support[k])
}

// Validate implements [Problem]. It applies every gradient once, at the origin.
func (p *Decoupled) Validate() error {
	switch {
	case p == nil:
		return errors.New("the problem is nil")
	case p.Dim < 1 || p.Dim >= math.MaxInt32:
		return fmt.Errorf("a problem cannot have %d variables", p.Dim)
	case !finiteNonNegative(p.L2):
		return fmt.Errorf("the ridge is %g; it must be finite and not negative", p.L2)
	case p.Center != nil && len(p.Center) != p.Dim:
		return fmt.Errorf("the center has %d entries for %d variables", len(p.Center), p.Dim)
	case !finiteNonNegative(floats.Norm(p.Center, 1)):
		return errors.New("the center is not finite")
	}
	if p.Regularizer != nil {
		if err := prox.Validate(p.Regularizer, p.Dim); err != nil {
			return fmt.Errorf("the regularizer: %w", err)
		}
	}
	lastUser := make([]int, p.Dim) // counted from 1
	for j := range p.ProxTerms {
		if err := p.ProxTerms[j].validate(lastUser, j+1); err != nil {
			return fmt.Errorf("term %d: %w", j, err)
		}
	}
	if p.Gradients == nil {
		return nil
	}
	if _, dimension := p.Gradients.Dims(); dimension != p.Dim {
		return fmt.Errorf("the gradients have %d coordinates for %d variables", dimension, p.Dim)
	}
	return (&Roots{Operators: p.Gradients, Lipschitz: p.Lipschitz}).Validate()
}

func (t *ProxTerm) validate(lastUser []int, user int) error {
	dimension := len(lastUser)
	for _, k := range t.Support {
		if k < 0 || int(k) >= dimension {
			return fmt.Errorf("the coordinate %d is outside [0, %d)", k, dimension)
		} else if lastUser[k] == user {
			return fmt.Errorf("the coordinate %d is listed twice", k)
		}
		lastUser[k] = user
	}
	switch length := floats.Norm(t.Row, 2); {
	case t.Row != nil && (t.Support != nil && len(t.Row) != len(t.Support) || t.Support == nil && len(t.Row) != dimension):
		return fmt.Errorf("the row has %d coefficients, which is not one for each coordinate of the support", len(t.Row))
	case !finiteNonNegative(length * length):
		return errors.New("the row is not finite, or too large to square")
	case t.size(dimension) == 0:
		return errors.New("the support is empty")
	}
	return prox.Validate(t.Function, t.size(dimension))
}
