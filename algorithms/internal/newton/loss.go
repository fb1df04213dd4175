package newton

import (
	"cmp"

	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/loss"
)

// rowLoss is a problem's loss, row by row.
type rowLoss interface {
	Shares() []float64
	// begin starts a run, from a dual point if there is one.
	begin(dual []float64) lossShape
	// derive is method.derive for the rows [lo, hi).
	derive(m *method, lo, hi int, step float64, keep bool) float64
	// sharpen lets a smoothed loss come closer to the true one, given the
	// decrease that the last step promised. It reports whether the loss changed.
	sharpen(z, slope, shares []float64, decrease float64) bool
	// smoothingGap is the part of the duality gap that smoothing causes.
	smoothingGap() float64
	// dual returns the dual point, where the weights do not determine it.
	dual() []float64
}

// lossShape describes a loss at the null model.
type lossShape struct {
	intercepts []float64
	unit       float64 // the loss
	curvature  float64 // a typical second derivative
	quadratic  bool    // whether it is constant
	flat       bool    // whether the second derivative can be zero
}

// scalarLoss is the loss of a model with one output.
//
// A loss with a kink, or a Huber loss so sharp that it nearly has one, is
// replaced by its Moreau envelope about a dual centre,
// max over a of −Loss*(−a) − a·z − width·(a − centre)²/2, and the centre moves to
// that a whenever the envelope is nearly minimised. This is the method of
// multipliers, so the width need not vanish for the answer to be exact.
type scalarLoss struct {
	*problem.Linear
	centres, alpha         []float64
	width, stiffness, unit float64
	gap                    float64
}

func (s *scalarLoss) begin(dual []float64) lossShape {
	intercept, null := s.Null()
	s.unit = cmp.Or(null, 1)
	shape := lossShape{intercepts: []float64{intercept}, unit: s.unit, curvature: s.Loss.Smoothness()}
	// stiffness is a typical error over the largest slope: the width at which half the rows are in the quadratic part.
	s.stiffness = s.unit
	if delta := s.Loss.Parameter(); s.Loss == loss.Huber(delta) {
		s.stiffness /= delta * delta
	}
	switch {
	case !s.Loss.Differentiable() || s.Loss == loss.Huber(s.Loss.Parameter()) && s.stiffness > 30:
		s.centres, s.alpha = make([]float64, len(s.Targets)), make([]float64, len(s.Targets))
		copy(s.centres, dual)
		copy(s.alpha, dual)
		s.width, s.gap = 4*s.stiffness, s.unit
		shape.curvature, shape.flat = 1/s.stiffness, true
	case s.Loss == loss.Poisson():
		_, shape.curvature = s.Loss.Derivatives(0, intercept)
	default:
		shape.quadratic = s.Loss == loss.Squared()
		shape.flat = !shape.quadratic && s.Loss != loss.Logistic()
	}
	return shape
}

func (s *scalarLoss) derive(m *method, lo, hi int, step float64, keep bool) (along float64) {
	for i := lo; i < hi; i++ {
		share, y, z := m.shares[i], s.Targets[i], m.z[i]
		if share == 0 {
			continue
		}
		if step != 0 {
			z += step * m.zMove[i]
		}
		var slope, curve float64
		if s.centres == nil {
			slope, curve = s.Loss.Derivatives(y, z)
		} else {
			slope = -s.Loss.DualStep(y, s.centres[i], z, s.width)
			if least, most := s.Loss.Domain(y); least < -slope && -slope < most {
				curve = 1 / (s.width + 1/s.Loss.Smoothness())
			}
		}
		along += share * slope * m.zMove[i]
		if keep {
			m.slope[i], m.curve[i] = share*slope, share*curve
		}
	}
	return along
}

func (s *scalarLoss) sharpen(z, slope, shares []float64, decrease float64) bool {
	if s.centres == nil {
		return false
	}
	s.gap = 0
	shift := 0.0
	for i, share := range shares {
		if share > 0 {
			y, alpha := s.Targets[i], -slope[i]/share
			least, most := s.Loss.Domain(y)
			alpha = min(max(alpha, least), most)
			s.alpha[i] = alpha
			s.gap += share * (s.Loss.Value(y, z[i]) + s.Loss.Conjugate(y, alpha) + alpha*z[i])
			shift += share * s.width * (alpha - s.centres[i]) * (alpha - s.centres[i])
		}
	}
	if decrease > 0.1*shift {
		return false
	}
	copy(s.centres, s.alpha)
	s.width = max(s.width/3, 1e-3*s.stiffness) // any narrower, and rounding in z swamps the dual
	return true
}

func (s *scalarLoss) smoothingGap() float64 { return s.gap }
func (s *scalarLoss) dual() []float64       { return s.alpha }

// softmaxLoss is the multinomial loss. Its curve holds share·p for the class
// probabilities p, and a row's Hessian is share·(diag(p) − p·pᵀ).
type softmaxLoss struct{ *problem.Multinomial }

func (s *softmaxLoss) begin([]float64) lossShape {
	intercepts, null := s.Null()
	return lossShape{intercepts: intercepts, unit: null, curvature: 1 / float64(s.Classes)}
}

func (s *softmaxLoss) derive(m *method, lo, hi int, step float64, keep bool) (along float64) {
	p := make([]float64, s.Classes)
	for i := lo; i < hi; i++ {
		at, share, label := i*s.Classes, m.shares[i], s.Labels[i]
		if share == 0 {
			continue
		}
		move := m.zMove[at:][:s.Classes]
		copy(p, m.z[at:])
		if step != 0 {
			kernel.AddScaled(p, step, move)
		}
		kernel.Softmax(p, label)
		others := 0.0
		for k := range p {
			p[k] *= share
			if k != label {
				others += p[k]
				along += p[k] * (move[k] - move[label])
			}
		}
		if keep {
			copy(m.curve[at:], p)
			copy(m.slope[at:], p)
			m.slope[at+label] = -others
		}
	}
	return along
}

func (*softmaxLoss) sharpen(_, _, _ []float64, _ float64) bool { return false }
func (*softmaxLoss) smoothingGap() float64                     { return 0 }
func (*softmaxLoss) dual() []float64                           { return nil }
