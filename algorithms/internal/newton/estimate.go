package newton

import (
	"math"

	"github.com/stagger-opt/stagger/problem"
)

func (m *method) Estimate() float64 { return m.estimate }

// estimateGap follows the problem's certificate, from the gradient that is at hand.
func (m *method) estimateGap() float64 {
	var gap, l1Norm, infeasibility, residual float64
	uniform := m.penalty.Uniform()
	for v, w := range m.w[:m.columns*m.outputs] {
		if uniform && w == 0 && math.Abs(m.gradient[v]) <= m.penalty.L1 {
			continue
		}
		term, gradient := m.penalty.At(v/m.outputs), m.gradient[v]
		switch miss := violation(term, w, gradient); {
		case miss == 0 && w == 0:
		case term.L2 > 0:
			gap += miss * miss / (2 * term.L2)
		case term.L1 > 0:
			l1Norm += term.L1 * math.Abs(w)
			if miss > 0 {
				gap += term.L1*math.Abs(w) + gradient*w
				infeasibility = max(infeasibility, 1-term.L1/math.Abs(gradient))
			}
		case miss > 0:
			residual = max(residual, miss/math.Sqrt(2*m.reference[v/m.outputs]*m.shape.unit))
		}
	}
	gap += infeasibility * (l1Norm + infeasibility*m.shape.unit)
	return min(1, max((math.Abs(gap)+m.loss.smoothingGap())/m.shape.unit, residual))
}

// violation returns the distance of −gradient from the term's subdifferential at w.
func violation(term problem.PenaltyTerm, w, gradient float64) float64 {
	gradient += term.L2 * w
	rightward, leftward := gradient+term.L1, gradient-term.L1
	if w > 0 {
		leftward = rightward
	} else if w < 0 {
		rightward = leftward
	}
	switch {
	case rightward < 0 && w < term.Upper:
		return -rightward
	case leftward > 0 && w > term.Lower:
		return leftward
	}
	return 0
}
