package cluster

import (
	"math"
	"slices"

	"github.com/stagger-opt/stagger/atomicvec"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/kernel"
)

// cocoa is CoCoA+ (Ma et al., "Adding vs. Averaging in Distributed Primal-Dual
// Optimization") with asynchronous dual coordinate ascent as its local solver.
//
// All ranks hold pull = Σ shareᵢ·αᵢ·aᵢ, of which the weights are a function. In a
// round each makes one pass over its rows, seeing its own changes σ times as large
// to stand in for the others', and the changes are then added. σ is one over the
// rank's share of the loss, which by Jensen's inequality is always safe; for equal
// ranks it is the paper's σ′ = K.
//
// Plain rounds crawl along directions in which the ranks' changes cancel, so they
// are accelerated as in Fercoq and Richtárik, "Accelerated, Parallel and Proximal
// Coordinate Descent", with a restart whenever the dual objective falls.
//
// The intercept has no penalty, so it is tethered to an anchor that follows it each
// round. That is the proximal point method, and leaves the solution unchanged.
type cocoa struct {
	*part
	caution float64 // multiplies a row's curvature; raised after a blow-up

	alpha, lead    []float64 // the passes change lead, and α follows it by θ
	pull, leadPull []float64 // the last entry is Σ shareᵢ·αᵢ
	local, primal  []float64
	theta          float64
	conjugates     float64 // Σ shareᵢ·Loss*(−αᵢ)
	anchor, give   float64 // the tether, and one over its stiffness
	curvatures     []float64
	workers        []engine.Worker
	subset         []int32 // the rows with any weight
}

// interceptGive returns about one over the objective's curvature in the intercept,
// when the weights follow it. More would hold back every rank, and less the tether.
func (c *cocoa) interceptGive() float64 {
	mean := make([]float64, c.columns)
	c.data.MulTransVec(mean, c.whole.Shares, c.threads)
	c.sum(mean)
	return 1/c.curvature + kernel.DotDense(mean, mean)/c.penalty.L2
}

func (c *cocoa) start(t *engine.Team, primal, dual []float64) {
	w := c.startingPoint(primal)
	c.alpha, c.curvatures, c.subset = make([]float64, c.rows), make([]float64, c.rows), []int32{}
	c.pull, c.local, c.primal = make([]float64, len(w)), make([]float64, len(w)), make([]float64, len(w))
	if c.intercept {
		c.give = c.interceptGive()
	}
	for i, share := range c.whole.Shares {
		if share == 0 {
			continue
		}
		index, value := c.data.Row(i)
		c.subset, c.curvatures[i] = append(c.subset, int32(i)), share/c.share*(kernel.DotDense(value, value)/c.penalty.L2+c.give)
		switch lo, hi := c.loss.Domain(c.targets[i]); {
		case dual != nil:
			c.alpha[i] = min(max(dual[i], lo), hi)
		case primal != nil:
			slope, _ := c.loss.Derivatives(c.targets[i], kernel.Dot(index, value, w)+w[c.columns])
			c.alpha[i] = -slope
		}
		kernel.Axpy(share*c.alpha[i], index, value, c.pull)
		c.pull[c.columns] += share * c.alpha[i]
	}
	c.sum(c.pull)
	c.anchor, c.conjugates = w[c.columns], math.Inf(1)
	c.restart()

	t.Release()
	sharing := engine.Sharing{Merge: atomicvec.Anticipate}
	if t.Buffering() {
		sharing.Hot = c.frequentColumns()
	}
	local := t.Share(c.local, sharing)
	c.workers = make([]engine.Worker, t.Workers())
	for id := range c.workers {
		view := local.View(id)
		c.workers[id] = &dualWorker{cocoa: c, view: view, damping: c.caution * view.Gain() / t.Step(1)}
	}
}

// frequentColumns returns the intercept and a few rows' worth of the columns that this rank's rows hold most often.
func (c *cocoa) frequentColumns() []int32 {
	counts, order := make([]int32, c.columns), make([]int32, c.columns)
	c.data.DoNonZero(func(_, j int, _ float64) { counts[j]++ })
	for j := range order {
		order[j] = int32(j)
	}
	slices.SortStableFunc(order, func(a, b int32) int { return int(counts[b] - counts[a]) })
	return append(slices.Clone(order[:min(c.columns, 128+2*c.data.NonZeros()/max(c.rows, 1))]), int32(c.columns))
}

// advance runs a share of the rounds so far, since a certificate costs about two.
func (c *cocoa) advance(t *engine.Team, limit float64) error {
	for until := min(limit, c.epochs+max(3, min(c.epochs/6, 32))); c.epochs < until && c.halt == ""; {
		if err := c.round(t); err != nil {
			return err
		}
	}
	return nil
}

func (c *cocoa) round(t *engine.Team) error {
	c.anchor += c.give * c.pull[c.columns] / 4 // the whole way can circle for ever, as the rounds carry momentum
	before := c.conjugates + c.penaltyConjugate(c.pull)
	for j, v := range c.pull {
		c.pull[j] += c.theta * (c.leadPull[j] - v)
	}
	copy(c.local, c.pull)
	err := t.Run(engine.Phase{Workers: c.workers, Items: c.rows, Subset: c.subset, Touches: c.entries / c.allRows, Fresh: true})
	if err != nil {
		return err
	}
	conjugates := []float64{0, 0}
	for _, i := range c.subset {
		lo, hi := c.loss.Domain(c.targets[i])
		c.alpha[i] = min(max(c.alpha[i]+c.theta*(c.lead[i]-c.alpha[i]), lo), hi)
		conjugates[0] += c.whole.Shares[i] * c.loss.Conjugate(c.targets[i], c.alpha[i])
		conjugates[1] += c.whole.Shares[i] * c.loss.Conjugate(c.targets[i], c.lead[i])
	}
	for j, v := range c.pull {
		c.local[j] = c.share * (c.local[j] - v)
	}
	c.sum(c.local, conjugates)
	kernel.AddScaled(c.pull, 1, c.local)
	kernel.AddScaled(c.leadPull, 1/c.theta, c.local)
	c.conjugates, c.theta = conjugates[0], c.theta*(math.Sqrt(c.theta*c.theta+4)-c.theta)/2
	switch now := c.conjugates + c.penaltyConjugate(c.pull); {
	case conjugates[1]+c.penaltyConjugate(c.leadPull) < now && c.theta < c.ripe():
		copy(c.alpha, c.lead)
		copy(c.pull, c.leadPull)
		c.conjugates = conjugates[1]
		c.restart()
	case now > before:
		c.restart()
	}
	c.epochs++
	return nil
}

// ripe is the θ below which the lead may replace α, if it is the better. After k
// rounds θ is about 2/k. With a kink the lead finds the rows' bounds long before α nears them.
func (c *cocoa) ripe() float64 {
	if c.loss.Differentiable() {
		return 0.02
	}
	return 0.2
}

func (c *cocoa) restart() {
	c.theta, c.lead, c.leadPull = 1, append(c.lead[:0], c.alpha...), append(c.leadPull[:0], c.pull...)
}

// penaltyConjugate returns that of the penalty and the tether, at pull.
func (c *cocoa) penaltyConjugate(pull []float64) float64 {
	w, imbalance := c.primal[:c.columns], pull[c.columns]
	kernel.ShrinkScaled(w, pull[:c.columns], c.penalty.L1, 1/c.penalty.L2)
	return c.penalty.L2*kernel.DotDense(w, w)/2 + imbalance*(c.anchor+c.give*imbalance/2)
}

func (c *cocoa) point() (primal, dual []float64) {
	kernel.ShrinkScaled(c.primal, c.pull, c.penalty.L1, 1/c.penalty.L2)
	c.primal[c.columns] = c.anchor + c.give*c.pull[c.columns]
	return c.primal, c.alpha
}

// dualWorker maximises the rank's subproblem in one αᵢ at a time.
type dualWorker struct {
	*cocoa
	view    *atomicvec.View
	damping float64

	row  int
	next float64
	read [256]float64
}

func (w *dualWorker) Prefetch(i int) { kernel.Prefetch(w.data.Row(i)) }

func (w *dualWorker) Compute(i int) {
	index, value := w.data.Row(i)
	z := 0.0
	if w.penalty.L1 == 0 {
		z, index = w.view.Dot(index, value), nil
	}
	for block := range slices.Chunk(index, len(w.read)) {
		read := w.read[:len(block)]
		w.view.Gather(read, block)
		kernel.ShrinkScaled(read, read, w.penalty.L1, 1)
		z, value = z+kernel.DotDense(read, value), value[len(block):]
	}
	z = z/w.penalty.L2 + w.anchor + w.give*w.view.Load(w.columns)
	w.row, w.next = i, w.loss.DualStep(w.targets[i], w.lead[i], z, w.theta*w.damping*w.curvatures[i])
}

// Commit needs no atomics on α: a shuffled phase gives a row to one worker.
func (w *dualWorker) Commit() {
	if change := w.theta * w.whole.Shares[w.row] / w.share * (w.next - w.lead[w.row]); change != 0 {
		index, value := w.data.Row(w.row)
		w.lead[w.row] = w.next
		w.view.Axpy(change, index, value)
		w.view.Add(w.columns, change)
	}
}
