package smart

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/stagger-opt/stagger/algorithms/internal/family"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/prox"
)

// sum is the problem
//
//	0 ∈ mean of the terms at x + ∂g(x) + Σ weightⱼ·Aⱼᵀ·∂gⱼ(Aⱼx),
//
// with the way back to the layout of the one that it stands for.
type sum struct {
	*terms
	g         prox.Function // nil for zero
	proxTerms []proxTerm
	// convexity is a strong convexity of g, which sets a scale where the terms give none.
	convexity float64
	// smooth, if set, returns the terms with g folded in.
	smooth func() *terms
	// roots is set if the problem is of that template.
	roots *problem.Roots
	// enter returns a fresh x for a primal vector, which may be nil, and leave does the reverse.
	enter     func(primal []float64) ([]float64, error)
	leave     func(x []float64) (primal, dual []float64)
	maxEpochs float64
}

// termCheck says whether a form can take the proximable terms of a problem.
type termCheck func(*problem.Decoupled) error

func anyTerms(*problem.Decoupled) error { return nil }

func noTerms(p *problem.Decoupled) error {
	if len(p.ProxTerms) > 0 {
		return fmt.Errorf("it takes a regularizer, but not %d proximable terms", len(p.ProxTerms))
	}
	return nil
}

// onSum returns the form that builds its system from the sum of a problem.
func onSum(build func(*sum, *Options) (*system, error), check termCheck) form {
	return func(p problem.Problem, o *Options) (builder, error) {
		with := func(makeSum func() *sum) builder { return func() (*system, error) { return build(makeSum(), o) } }
		switch p := p.(type) {
		case *problem.Roots:
			return with(func() *sum {
				t := termsOf(p.Operators, p.Lipschitz, p.Start)
				return &sum{terms: t, roots: p, enter: entering(t.dimension, p.Start), leave: leaving}
			}), nil
		case *problem.LinearSystem:
			return with(func() *sum { return leastSquares(p) }), nil
		case *problem.Linear:
			return with(func() *sum { return linearSum(p) }), family.RequireSmooth(p)
		case *problem.Decoupled:
			return with(func() *sum { return decoupledSum(p) }), check(p)
		}
		return nil, family.WrongTemplate(p)
	}
}

// batch replaces the terms by the options' batches.
func (p *sum) batch(o *Options) (err error) {
	p.terms, err = p.batched(o.Batches)
	return err
}

// curvature is the scale by whose inverse γ is chosen.
func (p *sum) curvature() float64 { return cmp.Or(p.meanLipschitz(), p.convexity, 1) }

// regularizer returns g, with zero for none.
func (p *sum) regularizer() prox.Function {
	if p.g == nil {
		return prox.Zero()
	}
	return p.g
}

func longGamma(gamma, limit float64) error {
	return fmt.Errorf("γ is %g; for this problem it must be below %g", gamma, limit)
}

// entering returns the enter of a problem whose primal vector is x.
func entering(dimension int, start []float64) func([]float64) ([]float64, error) {
	return func(primal []float64) ([]float64, error) {
		if primal == nil {
			primal = start
		}
		return startingPart("primal", primal, dimension)
	}
}

func leaving(x []float64) (primal, dual []float64) { return x, nil }

// startingPart returns a copy of one part of a starting point, or zeros for nil.
func startingPart(name string, part []float64, length int) ([]float64, error) {
	switch {
	case part == nil:
		return make([]float64, length), nil
	case len(part) != length:
		return nil, fmt.Errorf("the starting point has %d %s entries, and the problem %d", len(part), name, length)
	}
	return slices.Clone(part), nil
}

// extended returns x followed by so many zeros.
func extended(x []float64, zeros int) []float64 { return append(x, make([]float64, zeros)...) }
