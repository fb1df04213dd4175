package cluster

import (
	"math"
	"slices"

	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/internal/parallel"
)

// newton is a damped proximal Newton method (Lee, Sun and Saunders, "Proximal
// Newton-type Methods for Minimizing Composite Functions"). Ranks sum their rows'
// gradients and curvature, and all then solve the same model, so its course does
// not depend on how the rows are dealt out.
//
// A loss with a kink is replaced by its Moreau envelope about a dual centre, which
// moves whenever the envelope is nearly minimised. That is the method of
// multipliers, so the width need not vanish for the answer to be exact.
type newton struct {
	*part
	w, move            []float64
	gradient, diagonal []float64 // of the loss, over all ranks
	z, zMove           []float64 // the local rows' scores
	curve              []float64 // share·Loss″, or for several classes share·probability
	value              float64   // the loss at w

	damping, firstSize float64
	summer             parallel.Summer

	centres, alpha []float64 // nil for a smooth loss
	width, shift   float64   // shift is what moving the centres would add to the envelope
}

const (
	leastDamping = 1e-12
	// narrowest is the least width of an envelope, relative to the null model's loss.
	narrowest = 1e-4
)

func (n *newton) start(_ *engine.Team, primal, dual []float64) {
	n.w, n.damping, n.firstSize = n.startingPoint(primal), 1e-3, 0
	n.move = make([]float64, len(n.w))
	n.z, n.zMove, n.curve = make([]float64, n.rows*n.outputs), make([]float64, n.rows*n.outputs), make([]float64, n.rows*n.outputs)
	if !n.loss.Differentiable() {
		n.centres, n.alpha, n.width = make([]float64, n.rows), make([]float64, n.rows), 2*n.unit
		copy(n.centres, dual)
	}
	n.predict(n.z, n.w)
	n.derive()
}

func (n *newton) point() (primal, dual []float64) { return n.w, n.alpha }

func (n *newton) parts() int { return parallel.Worth(n.threads, n.data.NonZeros()*n.outputs) }

func (n *newton) block(values []float64, i int) []float64 { return values[i*n.outputs:][:n.outputs] }

// score sets z to row i's scores under the weights w.
func (n *newton) score(z []float64, i int, w []float64) {
	index, value := n.data.Row(i)
	if copy(z, n.block(w, n.columns)); n.multinomial() {
		kernel.DotBlocks(z, index, value, w)
	} else {
		z[0] += kernel.Dot(index, value, w)
	}
}

// spill adds row i, times a factor for each output, to sum.
func (n *newton) spill(sum []float64, i int, factors []float64) {
	index, value := n.data.Row(i)
	if kernel.AddScaled(n.block(sum, n.columns), 1, factors); n.multinomial() {
		kernel.AxpyBlocks(1, factors, index, value, sum)
	} else if factors[0] != 0 {
		kernel.Axpy(factors[0], index, value, sum)
	}
}

// sumRows sets dst to the sum of what visit adds for each local row that has weight. scratch has an entry for each output.
func (n *newton) sumRows(dst []float64, visit func(sum, scratch []float64, i int)) {
	parts := n.parts()
	n.summer.Sum(dst, parts, func(part int, sum []float64) {
		scratch := make([]float64, n.outputs, n.outputs+8) // padded off other threads' cache lines
		for i, end := n.data.Split(part, parts); i < end; i++ {
			if n.whole.Shares[i] > 0 {
				visit(sum, scratch, i)
			}
		}
	})
}

func (n *newton) predict(z, w []float64) {
	n.sumRows(nil, func(_, _ []float64, i int) { n.score(n.block(z, i), i, w) })
}

// rowLoss returns row i's loss at the scores z, and overwrites them with its slopes. For several classes curve is 0.
func (n *newton) rowLoss(z []float64, i int) (value, curve float64) {
	if n.multinomial() {
		value = kernel.Softmax(z, n.labels[i])
		z[n.labels[i]]--
		return value, 0
	}
	y, at := n.targets[i], z[0]
	if n.centres == nil {
		z[0], curve = n.loss.Derivatives(y, at)
		return n.loss.Value(y, at), curve
	}
	alpha := n.loss.DualStep(y, n.centres[i], at, n.width)
	if lo, hi := n.loss.Domain(y); lo < alpha && alpha < hi {
		curve = 1 / n.width
	}
	z[0] = -alpha
	return alpha*(y-at) - n.width*(alpha-n.centres[i])*(alpha-n.centres[i])/2, curve
}

// derive finds the loss, its gradient and its Hessian's diagonal at z, in one round.
func (n *newton) derive() {
	size := len(n.w)
	if n.gradient == nil {
		n.gradient = make([]float64, size, 2*size+2)
	}
	all := n.gradient[:2*size+2]
	n.sumRows(all, func(sum, slopes []float64, i int) {
		share, curves := n.whole.Shares[i], n.block(n.curve, i)
		copy(slopes, n.block(n.z, i))
		value, curve := n.rowLoss(slopes, i)
		sum[2*size] += share * value
		if n.centres != nil {
			n.alpha[i] = -slopes[0]
			sum[2*size+1] += share * n.width * (n.alpha[i] - n.centres[i]) * (n.alpha[i] - n.centres[i])
		}
		for k, slope := range slopes {
			if curves[k], slopes[k] = share*curve, share*slope; n.multinomial() {
				curves[k] = share * (slope + indicator(k == n.labels[i]))
			}
		}
		n.spill(sum, i, slopes)
		for k, curve := range curves {
			if slopes[k] = curve; n.multinomial() {
				slopes[k] *= 1 - curve/share
			}
		}
		n.spillSquares(sum[size:], i, slopes)
	})
	n.sum(all)
	n.diagonal, n.value, n.shift = all[size:2*size], all[2*size], all[2*size+1]
	n.epochs++
}

func (n *newton) spillSquares(sum []float64, i int, factors []float64) {
	index, value := n.data.Row(i)
	for class, factor := range factors {
		if factor != 0 {
			sum[n.columns*n.outputs+class] += factor
			for k, j := range index {
				sum[int(j)*n.outputs+class] += factor * value[k] * value[k]
			}
		}
	}
}

func (n *newton) advance(_ *engine.Team, limit float64) error {
	m := n.newModel(limit)
	size := m.unrest()
	if n.firstSize = max(n.firstSize, size); size > 0 {
		m.minimize(size * min(0.1, max(math.Sqrt(size/n.firstSize), m.tightest)))
	}
	clear(n.move)
	promised := 0.0
	for k, v := range m.free {
		n.move[v] = m.x[k] - n.w[v]
		promised -= n.gradient[v] * n.move[v]
	}
	promised -= n.penaltyChange(1)
	n.predict(n.zMove, n.move)
	if step := n.search(promised); step == 1 {
		n.damping = max(n.damping/4, leastDamping)
		for k, v := range m.free {
			n.w[v] = m.x[k] // with its exact zeros
		}
	} else {
		n.damping = min(max(n.damping, 1e-8)*min(2/step, 100), 1e6)
		kernel.AddScaled(n.w, step, n.move)
		n.w = n.startingPoint(n.w) // rounding must not pass a bound
	}
	n.predict(n.z, n.w)
	n.derive()
	if n.centres != nil && promised <= 0.1*n.shift {
		copy(n.centres, n.alpha)
		n.width = max(n.width/3, narrowest*n.unit)
		n.derive()
	}
	return nil
}

func (n *newton) penaltyChange(step float64) (change float64) {
	for v, move := range n.move[:n.columns*n.outputs] {
		if move == 0 {
			continue
		}
		term, w, move := n.term(v), n.w[v], step*move
		if along := math.Copysign(1, w) * move; along >= -math.Abs(w) { // exact, where a difference of sizes would cancel
			change += term.L1 * along
		} else {
			change += term.L1 * (-along - 2*math.Abs(w))
		}
		change += term.L2 * move * (w + move/2)
	}
	return change
}

// search returns the first step of 1, 1/2, … that keeps enough of the promised decrease, or 0. A round tries several.
func (n *newton) search(promised float64) float64 {
	for steps := []float64{1}; steps[0] > 1e-12 && n.err == nil; {
		values := make([]float64, len(steps))
		n.sumRows(values, func(sum, z []float64, i int) {
			for k, step := range steps {
				copy(z, n.block(n.z, i))
				kernel.AddScaled(z, step, n.block(n.zMove, i))
				value, _ := n.rowLoss(z, i)
				sum[k] += n.whole.Shares[i] * value
			}
		})
		n.sum(values)
		for k, step := range steps {
			if rounding := 1e-13 * math.Abs(n.value); values[k]-n.value+n.penaltyChange(step) <= rounding-0.01*step*promised {
				return step
			}
		}
		last := slices.Min(steps)
		steps = []float64{last / 2, last / 4, last / 8, last / 16}
	}
	return 0
}
