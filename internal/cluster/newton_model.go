package cluster

import (
	"cmp"
	"math"

	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/problem"
)

// model is the penalty plus the loss's damped quadratic model, over the variables
// that are free: those that are not zero, or whose gradient would move them.
// Every rank holds all of it, and its vectors are in the order of free.
type model struct {
	*newton
	hessian
	free     []int
	x        []float64
	slope    []float64 // of the model's smooth part at x
	extra    []float64 // what the damping and l2 add to the Hessian's diagonal
	scale    []float64 // the whole diagonal
	steepest []float64 // the subgradient of least size
	lo, hi   []float64 // the piece on which the penalty is smooth and a variable must stay; a point if it is held
	limit    float64   // on the epochs
}

// piece returns the subgradient of least size at x, given the smooth part's slope, and the piece that it leads into.
func piece(term problem.PenaltyTerm, x, slope float64) (steepest, lo, hi float64) {
	if lo, hi = term.Lower, term.Upper; term.L1 > 0 {
		switch {
		case x > 0 || x == 0 && slope < -term.L1:
			slope, lo = slope+term.L1, max(lo, 0)
		case x < 0 || slope > term.L1:
			slope, hi = slope-term.L1, min(hi, 0)
		default:
			return 0, x, x
		}
	}
	if x == lo && slope >= 0 || x == hi && slope <= 0 {
		return 0, x, x
	}
	return slope, lo, hi
}

func (n *newton) newModel(limit float64) *model {
	m := &model{newton: n, limit: limit}
	for v, w := range n.w {
		if v >= n.columns*n.outputs && !n.intercept {
			break
		}
		term, square := n.term(v), n.squares[v/n.outputs]
		slope := n.gradient[v] + term.L2*w
		if _, lo, hi := piece(term, w, slope); lo == hi || w == 0 && square == 0 {
			continue
		}
		extra := term.L2 + n.damping*n.curvature*cmp.Or(square, 1)
		m.free, m.x, m.slope = append(m.free, v), append(m.x, w), append(m.slope, slope)
		m.extra, m.scale = append(m.extra, extra), append(m.scale, max(0, n.diagonal[v])+extra)
	}
	m.steepest, m.lo, m.hi = m.vector(), m.vector(), m.vector()
	m.hessian = n.newHessian(m.free)
	return m
}

func (m *model) vector() []float64 { return make([]float64, len(m.free)) }

// unrest sets steepest and the pieces, and returns the size of steepest in the diagonal's metric.
func (m *model) unrest() float64 {
	size := 0.0
	for k, v := range m.free {
		m.steepest[k], m.lo[k], m.hi[k] = piece(m.term(v), m.x[k], m.slope[k])
		size += m.steepest[k] * m.steepest[k] / m.scale[k]
	}
	return math.Sqrt(size)
}

func (m *model) spent() bool { return m.products <= 0 || m.halt != "" || m.epochs >= m.limit }

func (m *model) times(dst, p []float64) {
	m.products--
	m.multiply(dst, p)
	for k, extra := range m.extra {
		dst[k] += extra * p[k]
	}
}

// moved returns variable k after a move, held to its piece.
func (m *model) moved(k int, move float64) float64 { return min(max(m.x[k]+move, m.lo[k]), m.hi[k]) }

// minimize brings the unrest down to the target, by conjugate gradients within
// one set of pieces after another (Moré and Toraldo, "On the Solution of Large Quadratic
// Programming Problems with Bound Constraints").
func (m *model) minimize(target float64) {
	p, response, step, scratch := m.vector(), m.vector(), m.vector(), [3][]float64{m.vector(), m.vector(), m.vector()}
	for m.unrest() > target && !m.spent() {
		length := 1.0
		for crossed := m.conjugateGradients(p, response, target, scratch); crossed; length /= 3 {
			if length < 1e-8 || m.halt != "" {
				return
			}
			for k, move := range p {
				step[k] = m.moved(k, length*move) - m.x[k]
			}
			if m.times(response, step); kernel.DotDense(step, m.steepest)+kernel.DotDense(step, response)/2 < 0 {
				break
			}
		}
		for k, move := range p {
			m.x[k] = m.moved(k, length*move)
		}
		kernel.AddScaled(m.slope, 1, response)
	}
}

// conjugateGradients sets p towards the minimum over the variables that are not held,
// and response to the Hessian times it. Once p has left the pieces, as it
// reports, it stops at the first step that adds little.
func (m *model) conjugateGradients(p, response []float64, target float64, scratch [3][]float64) (crossed bool) {
	residual, direction, product := scratch[0], scratch[1], scratch[2]
	clear(p)
	clear(response)
	clear(direction)
	for previous, best := 1.0, 0.0; !m.spent(); {
		size := 0.0
		for k, steepest := range m.steepest {
			residual[k] = -indicator(m.lo[k] < m.hi[k]) * (steepest + response[k])
			size += residual[k] * residual[k] / m.scale[k]
		}
		if best > 0 && size <= target*target/2 {
			break
		}
		for k, r := range residual {
			direction[k] = r/m.scale[k] + size/previous*direction[k]
		}
		m.times(product, direction)
		length := size / kernel.DotDense(direction, product)
		if !(length > 0 && length <= math.MaxFloat64) {
			m.products = 0 // rounding has taken over
			break
		}
		kernel.AddScaled(p, length, direction)
		kernel.AddScaled(response, length, product)
		crossed = false
		for k := 0; k < len(p) && !crossed; k++ {
			crossed = m.moved(k, p[k]) != m.x[k]+p[k]
		}
		if previous, best = size, max(best, length*size); crossed && length*size <= 0.25*best {
			break
		}
	}
	return crossed
}
