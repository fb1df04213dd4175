// Package monotone configures the methods for monotone inclusions, variational
// inequalities and matrix games.
//
// [ForwardBackward] is the fastest where the problem is strongly monotone.
// [Extragradient], [Reflected] and [MirrorProx] need only monotonicity. Each takes
// a [problem.Inclusion] or a smooth [problem.Linear], and the last three a
// [problem.Game] too. Pass the method to algorithms.Solve with the same problem.
package monotone

import (
	"fmt"

	"github.com/stagger-opt/stagger/algorithms/internal/decouple"
	"github.com/stagger-opt/stagger/algorithms/internal/family"
	"github.com/stagger-opt/stagger/algorithms/internal/variational"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/problem"
)

// Variant is a member of the family. All but the first are from chapter 6 of
// Alacaoglu, "Adaptation in Stochastic Algorithms".
type Variant int

const (
	// ForwardBackward is x⁺ = (I + γA)⁻¹(x − γ·(Bᵢ(x) − φᵢ + mean φ)), which is
	// Algorithms 1 and 3 of Zhang, Haskell and Ye, "A Unifying Framework for
	// Variance-Reduced Algorithms for Finding Zeroes of Monotone Operators".
	ForwardBackward Variant = iota
	// Reflected is variance-reduced forward-reflected-backward splitting (Algorithm 6.1).
	Reflected
	// Extragradient is the extragradient method with variance reduction (Algorithm 6.2).
	Extragradient
	// MirrorProx is mirror-prox with variance reduction (Algorithm 6.3), whose loops are 1/p long.
	MirrorProx
)

// Options configures [New]. The zero value is [ForwardBackward] with [SAGA]'s memory.
type Options struct {
	Variant Variant
	// Exact evaluates every operator in every update, in parallel, which gives the
	// variant's deterministic ancestor.
	Exact bool

	// Memory is the rule for the proxies. It and the next three fields are only for [ForwardBackward].
	Memory Memory
	// Catalyst solves a sequence of problems with σ·(x − x̄) added, which pays when
	// (L/μ)² is well above n, and converges without strong monotonicity.
	Catalyst bool
	// Sigma is that σ. Zero means L/√n, or L with Exact.
	Sigma float64
	// Dense makes every update change every coordinate, as in the paper. Otherwise,
	// with sparse operators and a separable resolvent, it keeps to the operator's support.
	Dense bool

	// Refresh is the chance p that an update is followed by a full pass. Zero means 2/n, or 1/n for
	// [Reflected], where n samples cost as much as a pass. It and Geometry are for the other variants.
	Refresh  float64
	Geometry Geometry
}

// New returns the method for a problem.
func New(p problem.Problem, options Options) (engine.Method, error) {
	if options.Variant == ForwardBackward {
		if options.Refresh != 0 || options.Geometry != Automatic {
			return nil, fmt.Errorf("%w: Refresh and Geometry are not for ForwardBackward", engine.ErrOptions)
		}
		return newForwardBackward(p, options)
	}
	variant, known := variationalVariants[options.Variant]
	switch {
	case !known:
		return nil, fmt.Errorf("%w: unknown variant %d", engine.ErrOptions, options.Variant)
	case !options.Memory.isZero() || options.Catalyst || options.Sigma != 0 || options.Dense:
		return nil, fmt.Errorf("%w: Memory, Catalyst, Sigma and Dense are only for ForwardBackward", engine.ErrOptions)
	}
	return newVariational(p, variant, options)
}

var variationalVariants = map[Variant]variational.Variant{
	Reflected: variational.Reflected, Extragradient: variational.Extragradient, MirrorProx: variational.MirrorProx,
}

func modelOf(p problem.Problem) (*decouple.Model, error) {
	if err := family.Validate(p); err != nil {
		return nil, err
	}
	switch p := p.(type) {
	case *problem.Inclusion:
		return decouple.FromInclusion(p), nil
	case *problem.Linear:
		if err := family.RequireSmooth(p); err != nil {
			return nil, err
		}
		return decouple.FromLinear(p, false), nil
	}
	return nil, family.WrongTemplate(p)
}
