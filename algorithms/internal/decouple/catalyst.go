package decouple

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/engine"
)

// This file is Algorithm 2 of Zhang, Haskell and Ye, "A Unifying Framework for
// Variance-Reduced Algorithms for Finding Zeroes of Monotone Operators". The
// inner problem adds σ·(x − x̄), which is the method's ridge. As that is part of
// the resolvent, the proxies stay valid when x̄ moves.

// innerAccuracy is the inner problem's largest error, as a share of the move from x̄.
const innerAccuracy = 0.5

// catalystWeight returns the σ of the paper's Table 1: L/√n, or L for full
// passes. Gradients need only L/n to make the inner problem well conditioned.
func (m *method) catalystWeight(lipschitz float64, exact bool) float64 {
	switch count := float64(m.sum.Count); {
	case m.Gradients:
		return lipschitz / count
	case !exact:
		return lipschitz / math.Sqrt(count)
	}
	return lipschitz
}

// recenter moves x̄ to x if the inner problem is solved well enough. The paper's
// test (16) needs the inner solution. That problem is σ-strongly monotone, so
// its residual over σ stands in for the error, which gives the relative test of
// Rockafellar, "Monotone Operators and the Proximal Point Algorithm".
func (m *method) recenter(t *engine.Team) {
	if m.updates < m.checkAfter {
		return
	}
	step := m.steps.now
	if !m.config.Rule.Exact { // a test costs a pass, so let the inner error fall by about e between two
		m.checkAfter = m.updates + int(min(1/(step*m.ridge), 8*float64(m.unit)))
	}
	residual := floats.Distance(m.x, m.exactStep(t, step), 2) * (1/step + m.ridge)
	t.Count(1)
	if residual <= innerAccuracy*m.ridge*floats.Distance(m.x, m.center, 2) {
		copy(m.center, m.x)
	}
}
