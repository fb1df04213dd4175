package problem

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/problem/prox"
)

// Constraint is Lower ≤ a·x ≤ Upper. Either bound may be infinite.
type Constraint struct {
	// Index has the ascending columns of a's entries. Nil means that Value is all of a.
	Index        []int32
	Value        []float64
	Lower, Upper float64
}

// Streamed minimises Smooth(x) + Prox(x) under linear constraints that arrive
// as a stream, and are never all in memory.
//
// The primal vector is x, and there is no dual. The primal residual is the root
// mean square distance from x to the constraints of one pass, relative to the
// size of an entry of x. Where a pass is a sample, that is an estimate, and says
// nothing of a rare constraint that the sample missed. The gap is a residual: a
// bound on how far a proximal gradient step that meets the constraints could
// lower the objective, relative to the objective's slope times ‖x‖/2.
type Streamed struct {
	// Dim is the length of x.
	Dim int
	// Constraints yields one pass, which is an epoch and must end: all of a finite
	// set, best in an order drawn from random, or the next stretch of an endless
	// source. A constraint's slices need last only until the next is asked for. An
	// error ends the run. Each certificate reads a pass of its own.
	Constraints func(random *rand.Rand) iter.Seq2[Constraint, error]
	// Smooth sets gradient to that of a convex function at x, and returns its value. Nil means 0.
	Smooth func(gradient, x []float64) float64
	// SampleGradient, if set, gives the method an unbiased estimate of Smooth's gradient in place of it.
	SampleGradient func(gradient, x []float64, random *rand.Rand)
	// Smoothness is the Lipschitz constant of Smooth's gradient.
	Smoothness float64
	// Prox is the other term. Nil means 0.
	Prox prox.Function
	// StrongConvexity is a μ with objective(x) ≥ optimum + μ‖x − x*‖²/2 on the feasible set, or zero.
	StrongConvexity float64
}

// Validate implements [Problem]. The constraints are checked as they arrive.
func (p *Streamed) Validate() error {
	switch {
	case p == nil:
		return errors.New("the problem is nil")
	case p.Dim < 1 || p.Dim > math.MaxInt32:
		return fmt.Errorf("a problem cannot have %d variables", p.Dim)
	case p.Constraints == nil:
		return errors.New("the problem has no stream of constraints")
	case p.SampleGradient != nil && p.Smooth == nil:
		return errors.New("the problem has a SampleGradient, and no Smooth for the certificate")
	case !finiteNonNegative(p.Smoothness) || !finiteNonNegative(p.StrongConvexity):
		return fmt.Errorf("the smoothness and strong convexity are %g and %g; both must be finite and not negative", p.Smoothness, p.StrongConvexity)
	case p.Prox != nil:
		return prox.Validate(p.Prox, p.Dim)
	}
	return nil
}

// Pass reads one pass, and hands visit each constraint checked, with an Index,
// and scaled to ‖a‖ = 1. The slices last until visit returns. It stops at the first error.
func (p *Streamed) Pass(random *rand.Rand, visit func(Constraint) error) error {
	var every []int32
	var unit []float64
	read := 0
	for c, err := range p.Constraints(random) {
		if read++; err == nil {
			err = c.validate(p.Dim)
		}
		if err != nil {
			return fmt.Errorf("constraint %d of a pass: %w", read, err)
		}
		norm := floats.Norm(c.Value, 2)
		if norm == 0 {
			continue
		}
		if c.Index == nil {
			for j := len(every); j < p.Dim; j++ {
				every = append(every, int32(j))
			}
			c.Index = every
		}
		unit = unit[:0]
		for _, v := range c.Value {
			unit = append(unit, v/norm)
		}
		if err := visit(Constraint{c.Index, unit, c.Lower / norm, c.Upper / norm}); err != nil {
			return err
		}
	}
	if read == 0 {
		return errors.New("a pass of the stream held no constraints")
	}
	return nil
}

func (c *Constraint) validate(dim int) error {
	switch size := floats.Norm(c.Value, 1); {
	case c.Index == nil && len(c.Value) != dim && len(c.Value) > 0:
		return fmt.Errorf("it has %d entries for %d variables", len(c.Value), dim)
	case c.Index != nil && len(c.Value) != len(c.Index):
		return fmt.Errorf("it has %d values for %d columns", len(c.Value), len(c.Index))
	case !finiteNonNegative(size):
		return errors.New("its entries are not finite")
	case !(c.Lower <= c.Upper) || math.IsInf(c.Lower, 1) || math.IsInf(c.Upper, -1):
		return fmt.Errorf("nothing lies between its bounds, %g and %g", c.Lower, c.Upper)
	case size == 0 && (c.Lower > 0 || c.Upper < 0):
		return fmt.Errorf("its entries are all zero, so no point meets its bounds, %g and %g", c.Lower, c.Upper)
	}
	for k, j := range c.Index {
		if j < 0 || int(j) >= dim || k > 0 && j <= c.Index[k-1] {
			return fmt.Errorf("its columns must ascend within [0, %d), and %d does not", dim, j)
		}
	}
	return nil
}
