package smart

import (
	"cmp"
	"math"

	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/prox"
)

func monotoneForm(p problem.Problem, o *Options) (builder, error) {
	inclusion, ok := p.(*problem.Inclusion)
	if !ok {
		return onSum(monotoneSystem, noTerms)(p, o)
	}
	return func() (*system, error) {
		t := termsOf(inclusion.Operators, inclusion.Lipschitz, inclusion.Start)
		s := &sum{terms: t, enter: entering(t.dimension, inclusion.Start), leave: leaving}
		if f, ok := inclusion.Resolvent.(prox.Function); ok {
			s.g = f
		} else if inclusion.Resolvent != nil {
			s.g = bareResolvent{inclusion.Resolvent}
		}
		return monotoneSystem(s, o)
	}, nil
}

// bareResolvent is an operator that may be no subdifferential.
type bareResolvent struct{ problem.Resolvent }

func (bareResolvent) Value([]float64) float64 { return math.NaN() }

// monotoneSystem is Algorithm 7. Without a strong monotonicity μ_A it takes the
// terms to be cocoercive, which is section 5.2. With one, (I − γB)∘J contracts by
//
//	κ = √(1 + γ²L̄²)/(1 + γ·μ_A),
//
// least at γ = μ_A/L̄², and μ = (1 − κ)/(N + 1) as the proof of Proposition C.10 has it.
// Any β with Σ βᵢ·(Sᵢ's Lipschitz constant)² ≤ μ then holds. (6.10) shares μ out
// evenly; giving half to the hub allows a step (N + 1)/2 times as long.
func monotoneSystem(p *sum, o *Options) (*system, error) {
	if err := p.batch(o); err != nil {
		return nil, err
	}
	strength, mean := o.Monotonicity, p.curvature()
	if strength == 0 {
		s, err := proximalSystem(p, o)
		if err == nil {
			s.cycles = true
		}
		return s, err
	}
	gamma := cmp.Or(o.Gamma, strength/(mean*mean))
	contraction := math.Hypot(1, gamma*mean) / (1 + gamma*strength)
	if !(contraction < 1) {
		return nil, longGamma(gamma, 2*strength/(mean*mean-strength*strength))
	}
	s, count := (&resolventSystem{sum: p, gamma: gamma}).system(), float64(p.count)
	s.monotonicity = (1 - contraction) / (count + 1)
	s.coherence = func(i, _ int) float64 {
		if i == p.count {
			return s.monotonicity / 2
		}
		return s.monotonicity * count / (2 * gamma * gamma * mean * p.lipschitz[i])
	}
	return s, nil
}
