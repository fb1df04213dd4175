package estimate

import (
	"math"
	"math/rand/v2"
)

// Rule says how the proxies φᵢ of the estimate Bᵢ(x) − φᵢ + mean φ are kept up.
// The zero value keeps none, which is plain stochastic sampling.
type Rule struct {
	// Stored reports whether proxy i of n is replaced whenever i is sampled. Nil means that none is.
	Stored func(i, n int) bool
	// Wait returns the updates before the next refresh, given how many refreshes
	// have followed the start. Nil means that there are none.
	Wait func(refreshes, n int, random *rand.Rand) int
	// RefreshStored makes a refresh replace the stored proxies too.
	RefreshStored bool
	// Cold starts the proxies at 0, unless the run has a starting point.
	Cold bool
	// Exact refreshes before every update and samples nothing.
	Exact bool
	// Recursive moves the point of the proxies, and their mean, along with every update, as SARAH does.
	Recursive bool
}

// Forgets reports whether the rule keeps no proxies.
func (r *Rule) Forgets() bool { return r.Stored == nil && r.Wait == nil && !r.Exact }

// All stores every proxy.
func All(int, int) bool { return true }

// FirstHalf stores half of the proxies.
func FirstHalf(i, n int) bool { return i < n/2 }

// Every refreshes after each so many times n updates.
func Every(passes float64) func(int, int, *rand.Rand) int {
	return func(_, n int, _ *rand.Rand) int { return int(passes * float64(n)) }
}

// Doubling waits 2n updates, then 4n, and from then on 8n: linear convergence needs a bound.
func Doubling(refreshes, n int, _ *rand.Rand) int { return 2 * n << min(refreshes, 2) }

// Random refreshes after each update with the probability 1/(passes·n).
func Random(passes float64) func(int, int, *rand.Rand) int {
	return func(_, n int, random *rand.Rand) int { return Geometric(1/(passes*float64(n)), random) }
}

// Geometric returns the number of tosses up to the first that succeeds, each with the probability p.
func Geometric(p float64, random *rand.Rand) int {
	if p >= 1 {
		return 1
	}
	return 1 + int(min(random.ExpFloat64()/-math.Log1p(-p), 1e15))
}
