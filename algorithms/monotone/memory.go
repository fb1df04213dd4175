package monotone

import (
	"math/rand/v2"

	"github.com/stagger-opt/stagger/algorithms/internal/estimate"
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

	recursive bool
}

func (m Memory) isZero() bool {
	return m.Stored == nil && m.Wait == nil && !m.RefreshStored && !m.Cold && !m.recursive
}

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
