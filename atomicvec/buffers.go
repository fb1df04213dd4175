package atomicvec

import (
	"fmt"
	"math"
	"slices"

	"github.com/stagger-opt/stagger/internal/hugepage"
	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/internal/parallel"
)

// Merge says how the changes of buffered views combine. Views that cannot see
// each other all correct the same error, so their plain sum overshoots; the
// rules other than Sum prevent that.
type Merge int

const (
	// Sum adds every change in full. It suits running totals.
	Sum Merge = iota
	// Anticipate adds every change in full, but until then a view sees its own
	// changes Gain times as large, standing in for those of the others. This is
	// the local subproblem of Ma et al., "Adding vs. Averaging in Distributed
	// Primal-Dual Optimization". It suits a vector that must stay equal to a sum,
	// such as a residual.
	Anticipate
	// Average divides a change by the gain, or, on a coordinate that is not hot, by
	// the number of views that changed it if that is less. It suits an iterate.
	Average
)

// BufferOptions configures [NewBuffers].
type BufferOptions struct {
	// Views is the number of views. Zero means one.
	Views int
	// Hot lists, once each, the coordinates that [Buffers.Exchange] carries.
	Hot []int32
	// Merge is how changes combine.
	Merge Merge
	// Gain is the strength of Anticipate and Average, at least 1. Zero means Views.
	Gain float64
	// HotGain, if larger, replaces Gain on the hot coordinates, where the views
	// overlap most. Under Anticipate the excess shows only at [Buffers.Lead].
	HotGain float64
}

// Buffers is a set of views that each work on a private copy of one vector.
//
// Their use goes in spells. A spell starts with Reset. Each goroutine then calls
// Open for its view, works, and calls Exchange as often as it likes; none of that
// waits for another goroutine. When all have stopped, Settle brings every change
// into the vector. During a spell nothing else may write the vector, and it
// keeps its old values: the hot coordinates meet in a compact atomic vector of
// their own, so that an exchange moves few cache lines.
type Buffers struct {
	vector        *Vector
	hot           []int32
	board         *Vector // the present values of the hot coordinates
	merge         Merge
	gain, hotGain float64
	members       []*member
}

type member struct {
	View
	base []float64 // the hot coordinates as of the last lead or exchange
	owed []float64 // their changes up to then, not yet exchanged
	open bool
}

// NewBuffers returns buffered views of v. A view's copy is allocated when it is first opened.
func NewBuffers(v *Vector, options BufferOptions) (*Buffers, error) {
	views := max(options.Views, 1)
	gain := options.Gain
	if gain == 0 {
		gain = float64(views)
	}
	hotGain := max(gain, options.HotGain)
	if !(gain >= 1 && hotGain <= math.MaxFloat64) {
		return nil, fmt.Errorf("atomicvec: the gains %g and %g must be finite and at least 1", gain, hotGain)
	}
	if options.Merge == Sum {
		gain, hotGain = 1, 1
	}
	hot := slices.Sorted(slices.Values(options.Hot))
	for k, i := range hot {
		if i < 0 || int(i) >= v.Len() || k > 0 && i == hot[k-1] {
			return nil, fmt.Errorf("atomicvec: hot coordinate %d is repeated or outside [0, %d)", i, v.Len())
		}
	}
	b := &Buffers{vector: v, hot: hot, board: New(len(hot)), merge: options.Merge, gain: gain, hotGain: hotGain}
	for range views {
		m := &member{View: View{shared: v, gain: 1}, base: make([]float64, len(hot)), owed: make([]float64, len(hot))}
		if options.Merge == Anticipate {
			m.gain = gain
		}
		b.members = append(b.members, m)
	}
	b.Reset()
	return b, nil
}

// View returns view k. It may be used between Open(k) and the next Settle.
func (b *Buffers) View(k int) *View { return &b.members[k].View }

// Reset starts a spell from the vector's present values. No view may be in use.
func (b *Buffers) Reset() { b.vector.Gather(b.board.values, b.hot) }

// Open gives view k its copy for this spell, unless it has one.
func (b *Buffers) Open(k int) {
	m := b.members[k]
	if m.open {
		return
	}
	if m.private == nil {
		m.private = hugepage.Borrow(b.vector.Len())
	}
	m.open = true
	copy(m.private, b.vector.values)
	m.Gather(m.base, b.hot)
	b.Exchange(k)
}

// Lead magnifies view k's latest changes of the hot coordinates from Gain to
// HotGain, under Anticipate. It touches only the view's own memory.
func (b *Buffers) Lead(k int) {
	m := b.members[k]
	if !m.open || b.merge != Anticipate || b.hotGain == b.gain {
		return
	}
	for h, i := range b.hot {
		change := (m.private[i] - m.base[h]) / b.gain
		m.owed[h] += change
		m.base[h] += b.hotGain * change
		m.private[i] = m.base[h]
	}
}

// Exchange adds view k's changes of the hot coordinates to the shared values,
// atomically, and takes up what the other views have added.
func (b *Buffers) Exchange(k int) {
	m := b.members[k]
	if !m.open {
		return
	}
	private, base, owed, share := m.private, m.base, m.owed, 1/b.gain
	if b.merge == Average {
		share = 1 / b.hotGain
	}
	const ahead = 128 // a compare-and-swap waits for its line, so the lines are sent for early
	kernel.PrefetchToWrite(b.board.values[:min(ahead, len(b.hot))])
	for h, i := range b.hot {
		if h%ahead == 0 && h+ahead < len(b.hot) {
			kernel.PrefetchToWrite(b.board.values[h+ahead : min(h+2*ahead, len(b.hot))])
		}
		var now float64
		if change := owed[h] + share*(private[i]-base[h]); change != 0 {
			var retries int64
			now, retries = b.board.add(h, change)
			m.retries += retries
		} else {
			now = b.board.Load(h)
		}
		private[i], base[h], owed[h] = now, now, 0
	}
}

// Settle ends a spell: it brings every view's changes into the vector, in the
// order of the views, on up to so many threads. No view may be in use.
func (b *Buffers) Settle(threads int) {
	copies := make([][]float64, 0, len(b.members))
	for k, m := range b.members {
		if m.open {
			b.Exchange(k)
			copies, m.open = append(copies, m.private), false
		}
	}
	if len(copies) == 0 {
		return
	}
	values := b.vector.values
	if len(b.hot) < len(values) {
		parallel.Ranges(parallel.Worth(threads, len(values)*len(copies)/2), len(values), func(_, lo, hi int) {
			if b.merge == Average {
				averageChanges(values, copies, lo, hi, b.gain)
			} else {
				sumChanges(values, copies, lo, hi, 1/b.gain)
			}
		})
	}
	for h, i := range b.hot {
		values[i] = b.board.values[h]
	}
}

// Alone calls work with view k working on the vector itself, with a gain of 1.
// It is for use between spells, and no other view may be in use.
func (b *Buffers) Alone(k int, work func()) {
	m := b.members[k]
	defer func(private []float64, gain float64) { m.private, m.gain = private, gain }(m.private, m.gain)
	m.private, m.gain = b.vector.values, 1
	work()
}

// Shed gives up the views' copies, which are of no use between spells, so that
// other work can use the memory. No view may be open.
func (b *Buffers) Shed() {
	for _, m := range b.members {
		if !m.open {
			hugepage.Return(m.private)
			m.private = nil
		}
	}
}

func sumChanges(values []float64, copies [][]float64, lo, hi int, share float64) {
	var start [512]float64 // a block that stays in the first-level cache
	for ; lo < hi; lo += len(start) {
		block := values[lo:min(lo+len(start), hi)]
		copy(start[:], block)
		for _, private := range copies {
			kernel.AddDifference(block, share, private[lo:lo+len(block)], start[:len(block)])
		}
	}
}

func averageChanges(values []float64, copies [][]float64, lo, hi int, gain float64) {
	for i := lo; i < hi; i++ {
		var total, writers float64
		for _, private := range copies {
			if change := private[i] - values[i]; change != 0 {
				total += change
				writers++
			}
		}
		if writers > 0 {
			values[i] += total / min(writers, gain)
		}
	}
}
