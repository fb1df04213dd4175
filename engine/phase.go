package engine

import (
	"context"
	"fmt"
	"math"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/stagger-opt/stagger/internal/mix"
	"github.com/stagger-opt/stagger/internal/parallel"
)

// Phase is a stretch of updates with the workers at rest before and after it.
type Phase struct {
	// Workers holds one Worker for each of [Team.Workers].
	Workers []Worker
	// Items is the number of things to sample: rows, columns, blocks or operators.
	Items int
	// Subset, if not nil, lists the only items to sample, once each.
	Subset []int32
	// Steps is the number of updates. Zero means one for each item sampled from.
	// The phase counts as Steps/Items epochs.
	Steps int
	// Sampler chooses the items.
	Sampler Sampler
	// Exclusive keeps an item with one worker for the whole phase, so that state
	// that belongs to the item needs no atomics. Shuffled and cyclic phases never
	// give an item to two workers at once, and need not ask.
	Exclusive bool
	// Touches is about how many coordinates an update touches. It sets how much
	// work is taken at a time and how often buffers are exchanged.
	Touches float64
	// Fresh says that the method has rewritten the shared vectors, so that
	// injected delay must not reach back before this phase.
	Fresh bool
}

const (
	longestStretch = 256
	// stretchCost is the work, in multiply-adds, that a worker takes at a time.
	stretchCost = 16384
	// stepOverhead is an update's fixed cost, in multiply-adds.
	stepOverhead = 20
)

// pass is part of a phase in which a sampler that does not repeat gives each item at most once.
type pass struct {
	*Team
	workers  []Worker
	order    sequence
	stepCost float64
	stretch  int
	dealt    bool
	deal     bool

	cursor atomic.Int64 // the next position to hand out
	end    int
}

// Run makes a phase's updates and returns when the workers rest. If the run must
// stop it returns early, with an error; the updates made until then are whole.
func (t *Team) Run(phase Phase) error {
	size := phase.Items
	if phase.Subset != nil {
		size = len(phase.Subset)
	}
	switch {
	case len(phase.Workers) != len(t.lanes):
		return fmt.Errorf("a phase has %d workers, and the team %d", len(phase.Workers), len(t.lanes))
	case phase.Steps < 0 || phase.Items < size || size < 0 || size > math.MaxInt32:
		return fmt.Errorf("a phase cannot take %d steps over %d of %d items", phase.Steps, size, phase.Items)
	case phase.Sampler.rule == weighted && len(phase.Sampler.keep) != size:
		return fmt.Errorf("a phase has %d sampling weights for %d items", len(phase.Sampler.keep), size)
	case size == 0:
		return context.Cause(t.ctx)
	}
	if t.access == undecided {
		t.access = t.chooseAccess(0)
	}
	if phase.Fresh {
		t.freshFrom = t.clock.Now()
	}
	steps, before := phase.Steps, t.clock.Now()
	if steps == 0 {
		steps = size
	}
	for steps > 0 && !t.stopped() {
		length := steps
		if !phase.Sampler.repeats() {
			length = min(steps, size)
		}
		t.newPass(&phase, size, length).run(length)
		steps -= length
	}
	t.epochs += float64(t.clock.Now()-before) / float64(phase.Items)
	return context.Cause(t.ctx)
}

func (t *Team) newPass(phase *Phase, size, length int) *pass {
	t.passes++
	p := &pass{
		Team: t, workers: phase.Workers, stepCost: stepOverhead,
		order: sequence{Sampler: phase.Sampler, size: size, subset: phase.Subset, key: mix.At(^t.options.Seed, t.passes)},
		deal:  phase.Exclusive && phase.Sampler.repeats() && len(t.lanes) > 1,
	}
	if phase.Touches > 0 {
		p.stepCost += phase.Touches
	}
	p.stretch = max(1, min(longestStretch, int(stretchCost/p.stepCost)))
	if len(t.lanes) > 1 {
		p.stretch = max(1, min(p.stretch, length/(8*len(t.lanes))))
	}
	return p
}

func (p *pass) run(length int) {
	if p.access == buffered {
		p.runBuffered(length)
		return
	}
	p.offer(0, length)
	switch executor := p.options.Executor; {
	case p.access == journaled:
		p.runDelayed()
	case len(p.lanes) == 1:
		p.runAlone()
	case executor == Rounds:
		p.runStepRounds()
	case executor == Simulated:
		p.simulateSteps()
	case executor == Locked:
		p.together(p.runLocked)
	default:
		p.together(p.runDirect)
	}
}

// offer makes the positions [start, end) the ones that take hands out.
func (p *pass) offer(start, end int) {
	p.cursor.Store(int64(start))
	p.end, p.dealt = end, false
	if !p.deal {
		return
	}
	for _, l := range p.lanes {
		l.dealt = l.dealt[:0]
	}
	for items := p.take(p.lanes[0], longestStretch); len(items) > 0; items = p.take(p.lanes[0], longestStretch) {
		for _, item := range items {
			owner := p.lanes[mix.Below(mix.At(p.order.key+1, uint64(item)), len(p.lanes))]
			owner.dealt = append(owner.dealt, item)
		}
	}
	p.dealt = true
}

// take returns a worker's next items, at most limit of them, and none when the
// offer is used up or the run must stop. Workers call it concurrently: a fast
// one simply takes more, which evens out skewed items and slow cores.
func (p *pass) take(l *lane, limit int) []int32 {
	if p.stopped() {
		return nil
	}
	if p.dealt {
		items := l.dealt[:min(limit, len(l.dealt))]
		l.dealt = l.dealt[len(items):]
		return items
	}
	start := int(p.cursor.Add(int64(limit))) - limit
	if start >= p.end {
		return nil
	}
	if limit > len(l.items) {
		l.items = make([]int32, limit)
	}
	items := l.items[:min(limit, p.end-start)]
	p.order.fill(items, start)
	return items
}

// together runs body for every worker, each on its own goroutine.
func (p *pass) together(body func(l *lane)) {
	var group errgroup.Group
	for id := range parallel.Order(len(p.lanes)) {
		group.Go(func() (err error) {
			defer func() {
				parallel.Finished(id)
				if cause := recover(); cause != nil {
					err = panicError(cause)
					p.Fail(err) // at once, since others may be waiting for this worker
				}
			}()
			body(p.lanes[id])
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		p.Fail(err)
	}
}

func (p *pass) compute(l *lane, item int) {
	p.workers[l.id].Compute(item)
	if hook := p.options.BeforeCommit; hook != nil {
		hook(l.id, item)
	}
}

// update computes and commits items one after another, with nothing in between.
func (p *pass) update(l *lane, items []int32) {
	worker, hook := p.workers[l.id], p.options.BeforeCommit
	prefetcher, _ := worker.(Prefetcher)
	for k, item := range items {
		if prefetcher != nil && k+1 < len(items) {
			prefetcher.Prefetch(int(items[k+1]))
		}
		worker.Compute(int(item))
		if hook != nil {
			hook(l.id, int(item))
		}
		worker.Commit()
	}
}
