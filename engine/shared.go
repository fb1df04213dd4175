package engine

import (
	"math"

	"github.com/stagger-opt/stagger/atomicvec"
)

// Sharing describes a vector to [Team.Share].
type Sharing struct {
	// Dual marks dual variables or gradient memory, which [Options.DualDelay] delays.
	Dual bool
	// Merge is how the changes of buffered workers combine.
	Merge atomicvec.Merge
	// Hot lists the coordinates that buffered workers exchange during a phase:
	// those that many updates write. The others meet when the workers settle.
	Hot []int32
	// HotShare is for updates that are nearly orthogonal to each other, as rows of
	// text are: the share of their overlap that lies on the hot coordinates. Near 1
	// it lets many buffered workers hold back less. Zero is always safe.
	HotShare float64
}

// Shared is a vector that the workers update together.
type Shared struct {
	sharing Sharing
	size    int
	views   []*atomicvec.View
	buffers *atomicvec.Buffers
	journal *atomicvec.Journal
}

// View returns the view through which a worker must read and write.
func (s *Shared) View(worker int) *atomicvec.View { return s.views[worker] }

// access is how the workers reach the shared vectors. It is one for all of them.
type access int

const (
	undecided access = iota
	exclusive        // plain memory: one goroutine at a time
	direct           // compare-and-swap
	buffered         // private copies
	journaled        // reads of the past
)

const (
	// tightest is the guard's last level of buffering; past it adds are direct.
	tightest = 2
	// bufferedFloats caps the private copies of one vector at 4 GiB.
	bufferedFloats = 1 << 29
	// leastSpell is the fewest updates a worker, between settlings, that repay a private copy.
	leastSpell = 64
)

func (t *Team) chooseAccess(size int) access {
	o, workers := &t.options, len(t.lanes)
	switch {
	case o.injects():
		return journaled
	case o.Unbuffered:
		return direct
	case workers == 1 || o.Executor == Locked:
		return exclusive
	case t.traits.Buffered && t.tightness <= tightest && size*workers <= bufferedFloats &&
		(o.MaxDelay == nil || *o.MaxDelay >= max(leastSpell*workers, size/leastSpell)):
		return buffered
	case o.Executor == Free:
		return direct
	}
	return exclusive // Rounds and the simulator commit on one goroutine, while nobody reads
}

// gain is how strongly buffered workers hold back. C workers that each correct
// an error in full, seeing each other one exchange late, follow
// e[k+1] = e[k] − e[k−C+1]/gain, which is stable for gain > 1/(2·sin(π/(4C−2))),
// about 0.64·C. The guard's first resort is C itself, which is safe in rounds.
func (t *Team) gain() float64 {
	workers := float64(t.concurrency())
	if t.tightness > 0 {
		return float64(len(t.lanes))
	}
	if t.traits.Work > 0 && t.traits.Work < 8*t.traits.Width {
		return workers // so wide a vector is settled once a pass, too seldom for an overshoot to die down
	}
	return max(1, 0.75*workers)
}

// coldGain is the gain on the coordinates that are not hot. The workers' changes
// there add up partly like one correction made C times and otherwise like noise,
// which √C holds. This is what keeps the epochs from growing with the workers;
// the guard falls back on the full gain.
func (t *Team) coldGain(sharing Sharing) float64 {
	gain := t.gain()
	if t.tightness > 0 || t.options.Executor == Rounds {
		return gain
	}
	return min(gain, max(1.5*math.Sqrt(float64(t.concurrency())/2), 2*(1-sharing.HotShare)*gain))
}

// Share makes values a vector that the workers update through their views. It
// is called from Start, for the largest vector first. At rest the slice holds
// every committed update, and the method may read and write it freely.
func (t *Team) Share(values []float64, sharing Sharing) *Shared {
	if t.access == undecided {
		t.access = t.chooseAccess(len(values))
	}
	vector := atomicvec.Wrap(values)
	s := &Shared{sharing: sharing, size: len(values)}
	view := func(int) *atomicvec.View { return vector.Exclusive() }
	switch t.access {
	case direct:
		view = func(int) *atomicvec.View { return vector.Direct() }
	case journaled:
		s.journal = atomicvec.NewJournal(vector, max(t.options.Delay.Max(), t.options.DualDelay.Max()))
		view = func(int) *atomicvec.View { return s.journal.View() }
	case buffered:
		buffers, err := atomicvec.NewBuffers(vector, atomicvec.BufferOptions{
			Views: len(t.lanes), Hot: sharing.Hot, Merge: sharing.Merge, Gain: t.coldGain(sharing), HotGain: t.gain(),
		})
		if err != nil {
			t.Fail(err) // no phase runs after this, so the exclusive views stay unused
			break
		}
		s.buffers, view = buffers, buffers.View
	}
	for worker := range t.lanes {
		s.views = append(s.views, view(worker))
	}
	t.shared = append(t.shared, s)
	return s
}

// Caution returns the factor on the curvature for an exact coordinate step made
// through a view, whose natural step is 1. A view that magnifies the step by its
// gain over-relaxes it, which converges below a factor of 2.
func (t *Team) Caution(view *atomicvec.View) float64 {
	relaxation := 1.7
	if t.tightness > 0 {
		relaxation = 1
	}
	return max(1, view.Gain()/relaxation) / t.Step(1)
}

// Buffering reports whether workers may get private copies, so that a method can
// skip choosing hot coordinates when they will not.
func (t *Team) Buffering() bool { return t.chooseAccess(0) == buffered }

// shed frees the workers' copies until the next phase, for a certificate needs as much memory.
func (t *Team) shed() {
	for _, s := range t.shared {
		if s.buffers != nil {
			s.buffers.Shed()
		}
	}
}

// Release forgets the shared vectors, for a method that moves on to others.
// Their views must not be used again.
func (t *Team) Release() {
	t.shed()
	for _, s := range t.shared {
		for _, view := range s.views {
			t.retries += view.Retries()
		}
	}
	t.shared, t.access, t.freshFrom = nil, undecided, t.clock.Now()
}
