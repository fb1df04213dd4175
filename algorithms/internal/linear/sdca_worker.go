package linear

import (
	"math"

	"github.com/stagger-opt/stagger/atomicvec"
	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/problem/loss"
)

// dualWorker makes SDCA's step for one row at a time.
type dualWorker struct {
	*sdca
	view     *atomicvec.View
	caution  float64 // multiplies q
	logistic bool

	row    int
	index  []int32
	value  []float64
	next   dualRow
	rowGap float64

	total, unrest float64 // totals of this pass
	gathered      [256]float64
}

func newDualWorker(s *sdca, view *atomicvec.View, caution float64) *dualWorker {
	return &dualWorker{sdca: s, view: view, caution: caution, logistic: s.Loss == loss.Logistic()}
}

func (w *dualWorker) Prefetch(i int) {
	kernel.Prefetch(w.Data.Row(i))
	if i != w.row+2 { // a new run of rows begins
		kernel.PrefetchToWrite(w.state[i:min(i+7, len(w.state))])
		kernel.PrefetchAll(w.shares[i:min(i+8, len(w.shares))])
	}
}

func (w *dualWorker) Compute(i int) {
	w.row, w.next = i, w.state[i]
	w.index, w.value = w.Data.Row(i)
	row := &w.next
	if row.q < 0 { // here the row is in cache, which a pass of its own would have to pay for
		row.q = w.rowCurvature(i, w.index, w.value) + w.shares[i]*w.interceptGive
	}
	z := w.predict()
	if w.Intercept {
		z += w.view.Load(w.columns)
	}
	if w.logistic {
		w.rowGap = row.stepLogistic(z, w.caution*row.q)
		return
	}
	old := row.alpha
	w.rowGap = w.Loss.Value(row.target, z) + w.Loss.Conjugate(row.target, old) + old*z
	row.alpha, row.note = w.Loss.DualStep(row.target, old, z, w.caution*row.q), 0
	if row.alpha == old {
		row.note = math.Abs(z-row.target) - w.Loss.Parameter()/w.Loss.Smoothness()
		if lo, hi := w.Loss.Domain(row.target); lo < old && old < hi {
			row.note = 0
		}
	}
}

func (w *dualWorker) predict() float64 {
	l1, l2 := w.Penalty.L1, w.Penalty.L2
	if w.stiffness == nil {
		if l1 == 0 {
			return w.view.Dot(w.index, w.value)
		}
		if plain := w.view.Plain(); plain != nil {
			return kernel.DotShrunk(w.index, w.value, plain, l1) / l2
		}
	}
	z := 0.0
	for index, value := w.index, w.value; len(index) > 0; {
		block := index[:min(len(index), len(w.gathered))]
		w.view.Gather(w.gathered[:], block)
		for k, j := range block {
			if w.stiffness == nil {
				z += value[k] * kernel.Shrink(w.gathered[k], l1) / l2
			} else {
				z += value[k] * w.weight(int(j), w.gathered[k])
			}
		}
		index, value = index[len(block):], value[len(block):]
	}
	return z
}

// Commit needs no atomics on the row's state: a shuffled phase gives a row to one worker.
func (w *dualWorker) Commit() {
	row, share := &w.state[w.row], w.shares[w.row]
	change := w.next.alpha - row.alpha
	*row = w.next
	w.total += share * w.rowGap
	if change == 0 {
		return
	}
	if moved := math.Abs(change) * row.q; moved > w.unrest {
		w.unrest = moved
	}
	w.view.Axpy(w.scale*share*change, w.index, w.value)
	if w.Intercept {
		w.view.Add(w.columns, w.interceptGive*share*change)
	}
}

// stepLogistic solves t + yz + q·(σ(t) − u) = 0 for the logit t of the new u = αy,
// and returns about the row's gap before the step. Knowing the old logit, the
// first Newton step needs no logarithm, and near the solution it is the only one.
func (r *dualRow) stepLogistic(z, q float64) (gap float64) {
	// Within this distance σ is near enough to linear that a Newton step ascends.
	const trusted = 0.5
	margin, old := r.target*z, r.alpha*r.target
	t, u := r.note, old
	miss := t + margin
	move := miss / (1 + q*u*(1-u))
	if math.Abs(move) <= trusted {
		r.note = t - move
		if u < 0.9 { // otherwise 1 − u has lost digits
			// exp(−move) = (even − odd)/(even + odd) to 1e-10, by Padé's approximant of order 4.
			square := move * move
			even, odd := 1680+square*(180+square), move*(840+20*square)
			r.alpha *= (even - odd) / (even + odd*(1-2*u))
		} else {
			r.alpha = r.target / (1 + math.Exp(-r.note))
		}
		return u * (1 - u) * miss * miss / 2
	}
	// The function is convex below 0 and concave above, so Newton's method is
	// monotone from between 0 and the root.
	offset := margin - q*old
	if offset+q/2 > 0 {
		t = min(0, -offset)
		if miss > 0 {
			t = min(t, r.note)
		}
	} else {
		t = max(0, -offset-q)
		if miss < 0 {
			t = max(t, r.note)
		}
	}
	for move = 1; math.Abs(move) > trusted/4; t -= move {
		u = 1 / (1 + math.Exp(-t))
		move = (t + offset + q*u) / (1 + q*u*(1-u))
	}
	u = 1 / (1 + math.Exp(-t))
	r.note, r.alpha = t, r.target*u
	return math.Abs(u-old) * min(math.Abs(miss), 1+math.Abs(margin)) / 2
}

func squares(value []float64) float64 { return kernel.DotDense(value, value) }
