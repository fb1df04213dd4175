// Package newton is the proximal Newton method for linear and multinomial models
// (Lee, Sun and Saunders, "Proximal Newton-type Methods for Minimizing Composite
// Functions").
//
// Each iteration minimises the penalty plus a quadratic model of the loss, and
// searches along the way there. The gradient is always exact and the model need
// not be, so its Hessian may be stale, rounded, or solved asynchronously. The
// method does not depend on the columns' units, which makes it the choice for
// badly scaled data.
package newton

import (
	"math"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/hugepage"
	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/internal/parallel"
	"github.com/stagger-opt/stagger/problem"
)

// Linear returns the method for a model with one output. It may be run again
// after the problem's penalty has changed, and then reuses what it has learnt of the data.
func Linear(p *problem.Linear) (engine.Method, error) {
	return newMethod(p.Data, 1, &p.Penalty, p.Intercept, &scalarLoss{Linear: p}), nil
}

// Multinomial returns the method for a multinomial model, as [Linear] does.
func Multinomial(p *problem.Multinomial) (engine.Method, error) {
	return newMethod(p.Data, p.Classes, &p.Penalty, p.Intercept, &softmaxLoss{p}), nil
}

// leastDamping keeps the model convex in spite of rounding.
const leastDamping = 1e-12

// method is the outer iteration. A variable is a weight or an intercept, numbered
// as in the problem's primal vector; vectors over rows hold outputs entries for each.
type method struct {
	data                       *dataset.Sparse
	rows, columns, outputs     int
	penalty                    *problem.Penalty
	intercept                  bool
	loss                       rowLoss
	hessian                    hessian
	cholesky                   cholesky
	denseCost, iterativePasses float64 // in passes over the data
	summer                     parallel.Summer

	shares []float64
	shape  lossShape
	parts  int

	w, gradient, move []float64 // by variable
	z, zMove          []float64 // the predictions, and their change along move
	slope, curve      []float64 // the loss's derivatives at z, times the shares
	// reference is each column's curvature at the null model, or 0 until the hessian has met it.
	reference []float64
	damping   float64 // the model gains damping·reference on its diagonal
	decrease  float64 // what the last model promised
	estimate  float64 // of the gap
	model     quadratic
}

func newMethod(data *dataset.Sparse, outputs int, penalty *problem.Penalty, intercept bool, loss rowLoss) *method {
	m := &method{data: data, outputs: outputs, penalty: penalty, intercept: intercept, loss: loss}
	m.rows, m.columns = data.Dims()
	m.denseCost = DenseCost(data, outputs)
	return m
}

// rowCost is the fixed work of one prediction in an iteration, in multiply-adds.
const rowCost = 40

func (m *method) work() int { return (2*m.data.NonZeros() + rowCost*m.rows) * m.outputs }

func (m *method) Traits() engine.Traits {
	return engine.Traits{Work: m.work(), Buffered: true, Patient: true}
}

func (m *method) Start(t *engine.Team) error {
	variables, predictions := (m.columns+1)*m.outputs, m.rows*m.outputs
	if err := t.CheckInitial(variables, predictions); err != nil {
		return err
	}
	if parts := parallel.Worth(t.Threads(), m.work()); m.w == nil || parts != m.parts {
		m.parts, m.shares, m.reference = parts, m.loss.Shares(), hugepage.Make[float64](m.columns+1)
		m.w, m.gradient, m.move = hugepage.Make[float64](variables), hugepage.Make[float64](variables), hugepage.Make[float64](variables)
		m.z, m.zMove = hugepage.Make[float64](predictions), hugepage.Make[float64](predictions)
		m.slope, m.curve = hugepage.Make[float64](predictions), hugepage.Make[float64](predictions)
		m.hessian = nil
	}
	primal, dual := t.Initial()
	m.shape = m.loss.begin(dual)
	clear(m.w)
	copy(m.w[m.columns*m.outputs:], m.shape.intercepts)
	copy(m.w, primal)
	for v, w := range m.w {
		term := m.term(v)
		m.w[v] = min(max(w, term.Lower), term.Upper)
	}
	m.damping, m.decrease = leastDamping, m.shape.unit
	if m.shape.flat {
		m.damping = 1e-4
	}
	m.chooseHessian(t)
	m.hessian.start(t)
	m.predict(m.z, m.w)
	m.derive(0, true)
	m.differentiate(t)
	return nil
}

func (m *method) term(v int) problem.Term {
	switch {
	case v < m.columns*m.outputs:
		return m.penalty.At(v / m.outputs)
	case m.intercept:
		return problem.Term{Lower: math.Inf(-1), Upper: math.Inf(1)}
	}
	return problem.Term{}
}

func (m *method) Advance(t *engine.Team) error {
	m.chooseHessian(t)
	if err := m.minimizeModel(t, m.accuracy(t.Tolerance())); err != nil {
		return err
	}
	m.predict(m.zMove, m.move)
	step := m.search()
	m.take(step)
	switch {
	case step >= 1:
		m.damping = max(m.damping/10, leastDamping)
	case step < 0.25 && m.shape.flat:
		m.damping = min(m.damping/max(step, 0.01), 1e3)
	}
	if m.loss.sharpen(m.z, m.slope, m.shares, m.decrease) {
		m.derive(0, true)
	}
	m.differentiate(t)
	return nil
}

// accuracy returns the share of the model's decrease that may be left on the
// table. Far from the solution the model is poor, and near it the tolerance may
// need little more; in neither case is it worth solving well.
func (m *method) accuracy(tolerance float64) float64 {
	const tightest, loosest = 1e-3, 3e-2
	needed := tolerance / m.estimate / 4
	if m.penalty.L2 == 0 { // the gap then falls as the square root of the distance in objective
		needed *= needed
	}
	return min(max(math.Sqrt(m.decrease/m.shape.unit), needed, tightest), loosest)
}

func (m *method) Point(*engine.Team) (primal, dual []float64) { return m.w, m.loss.dual() }

func (m *method) eachPart(work func(part, lo, hi int)) {
	parallel.Do(m.parts, func(part int) {
		lo, hi := m.data.Split(part, m.parts)
		work(part, lo, hi)
	})
}

// predict sets z to the predictions of the variables x.
func (m *method) predict(z, x []float64) {
	weights, intercepts := x[:m.columns*m.outputs], x[m.columns*m.outputs:]
	empty := true
	for _, w := range weights {
		if w != 0 {
			empty = false
			break
		}
	}
	m.eachPart(func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			index, value := m.data.Row(i)
			if empty {
				index = nil
			}
			if m.outputs == 1 {
				z[i] = kernel.Dot(index, value, weights) + intercepts[0]
				continue
			}
			scores := z[i*m.outputs:][:m.outputs]
			copy(scores, intercepts)
			kernel.DotBlocks(scores, index, value, weights)
		}
	})
}

// differentiate sets the loss's gradient from the slopes.
func (m *method) differentiate(t *engine.Team) {
	m.summer.Sum(m.gradient, m.parts, func(part int, sum []float64) {
		lo, hi := m.data.Split(part, m.parts)
		intercepts := sum[m.columns*m.outputs:]
		for i := lo; i < hi; i++ {
			index, value := m.data.Row(i)
			if m.outputs > 1 {
				slopes := m.slope[i*m.outputs:][:m.outputs]
				kernel.AxpyBlocks(1, slopes, index, value, sum)
				kernel.AddScaled(intercepts, 1, slopes)
			} else if slope := m.slope[i]; slope != 0 {
				kernel.Axpy(slope, index, value, sum)
				intercepts[0] += slope
			}
		}
	})
	t.Count(1)
	m.estimate = m.estimateGap()
}

func (m *method) Estimate() float64 { return m.estimate }

// estimateGap follows the problem's certificate, from the gradient that is at hand.
func (m *method) estimateGap() float64 {
	var gap, l1Norm, infeasibility, residual float64
	for v, w := range m.w[:m.columns*m.outputs] {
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
func violation(term problem.Term, w, gradient float64) float64 {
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
