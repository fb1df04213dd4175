// Package monotone configures the methods for monotone inclusions, variational
// inequalities and matrix games.
//
// [ForwardBackward] is the fastest where the problem is strongly monotone.
// [Extragradient], [Reflected] and [MirrorProx] need only monotonicity. Each takes
// a [problem.Inclusion] or a smooth [problem.Linear], and the last three a
// [problem.Game] too. Pass the method to algorithms.Solve with the same problem.
package monotone

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/stagger-opt/stagger/algorithms/internal/decouple"
	"github.com/stagger-opt/stagger/algorithms/internal/estimate"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/problem"
)

// Memory is a rule for the proxies φᵢ in the estimate Bᵢ(x) − φᵢ + mean φ. Take
// one from the functions below, or write one. The zero value is [SAGA].
type Memory struct {
	// Stored reports whether proxy i of n is replaced whenever operator i is
	// sampled. Such a proxy takes memory for its support. Nil means that none is.
	Stored func(i, n int) bool
	// Wait returns the number of updates before the next refresh, which evaluates
	// the other proxies at the present point. It is told how many refreshes there
	// have been, and is called from one goroutine. Nil means that there are none.
	Wait func(refreshes, n int, random *rand.Rand) int
	// RefreshStored makes a refresh replace the stored proxies too.
	RefreshStored bool
	// Cold starts the proxies at 0 and saves a pass, unless the run has a starting point.
	Cold bool

	exact, recursive bool
}

// Exact evaluates every operator in every update, in parallel.
func Exact() Memory { return Memory{exact: true} }

// SAGA stores every proxy.
func SAGA() Memory { return Memory{Stored: estimate.All} }

// SVRG refreshes every 2n updates.
func SVRG() Memory { return Memory{Wait: estimate.Every(2)} }

// SVRGDoubling refreshes after 2n updates, then 4n, and then every 8n.
func SVRGDoubling() Memory { return Memory{Wait: estimate.Doubling} }

// SVRGRand starts cold, and refreshes with the probability 1/n.
func SVRGRand() Memory { return Memory{Wait: estimate.Random(1), Cold: true} }

// SAGD is SAGA, started cold, with a full step at the probability 1/(2n).
func SAGD() Memory {
	return Memory{Stored: estimate.All, Wait: estimate.Random(2), RefreshStored: true, Cold: true}
}

// HSAG stores half of the proxies, and refreshes the rest as [SVRG] does.
func HSAG() Memory { return Memory{Stored: estimate.FirstHalf, Wait: estimate.Every(2)} }

// SAGASVRGRand stores half of the proxies, and refreshes the rest as [SVRGRand] does.
func SAGASVRGRand() Memory {
	return Memory{Stored: estimate.FirstHalf, Wait: estimate.Random(1), Cold: true}
}

// SARAH uses the biased estimate Bᵢ(x) − Bᵢ(x⁻) + v⁻, from the update before, and refreshes it every 2n updates.
func SARAH() Memory { return Memory{Wait: estimate.Every(2), recursive: true} }

// Options configures [ForwardBackward]. The zero value is a sound default.
type Options struct {
	Memory Memory
	// Catalyst solves a sequence of problems with σ·(x − x̄) added, which pays when
	// (L/μ)² is well above n, and converges without strong monotonicity.
	Catalyst bool
	// Sigma is that σ. Zero means L/√n, or L for the exact rule.
	Sigma float64
	// Dense makes every update change every coordinate, as in the paper. Otherwise,
	// with sparse operators and a separable resolvent, it keeps to the operator's support.
	Dense bool
}

// ForwardBackward returns x⁺ = (I + γA)⁻¹(x − γ·(Bᵢ(x) − φᵢ + mean φ)), which is
// Algorithms 1 and 3 of Zhang, Haskell and Ye, "A Unifying Framework for
// Variance-Reduced Algorithms for Finding Zeroes of Monotone Operators".
func ForwardBackward(p problem.Problem, options Options) (engine.Method, error) {
	if sigma := options.Sigma; !(sigma >= 0) || math.IsInf(sigma, 0) || sigma > 0 && !options.Catalyst {
		return nil, fmt.Errorf("%w: Sigma is %g; it must be finite and not negative, and is only for Catalyst", engine.ErrOptions, sigma)
	}
	model, err := modelOf(p)
	if err != nil {
		return nil, err
	}
	memory := options.Memory
	rule := estimate.Rule{
		Stored: memory.Stored, Wait: memory.Wait, RefreshStored: memory.RefreshStored, Cold: memory.Cold,
		Exact: memory.exact, Recursive: memory.recursive,
	}
	if rule.Forgets() {
		rule.Stored = estimate.All
	}
	if rule.Stored != nil && (rule.Exact || rule.Recursive) {
		return nil, fmt.Errorf("%w: the exact rule and SARAH cannot store proxies", engine.ErrOptions)
	}
	return decouple.New(model, decouple.Config{
		Rule: rule, Batch: 1, Dense: options.Dense, Catalyst: options.Catalyst, Sigma: options.Sigma,
	})
}

func modelOf(p problem.Problem) (*decouple.Model, error) {
	if p == nil {
		return nil, errors.New("the problem is nil")
	}
	if err := p.Validate(); err != nil {
		return nil, err
	}
	switch p := p.(type) {
	case *problem.Inclusion:
		return decouple.FromInclusion(p), nil
	case *problem.Linear:
		if err := decouple.RequireSmooth(p); err != nil {
			return nil, err
		}
		return decouple.FromLinear(p, false), nil
	}
	return nil, fmt.Errorf("it does not take a %T", p)
}
