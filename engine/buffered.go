package engine

import "math"

// This file runs passes in which workers update private copies. A pass is cut
// into spells; all copies are settled after each, so a delay never exceeds one.

// Costs in multiply-adds, and the shares of the work that they may take. Settling
// gets more, since fresh copies save epochs, and twice as much beyond two workers.
const (
	exchangeCost  = 5      // for each hot coordinate
	settleCost    = 1      // for each coordinate
	barrierCost   = 40_000 // for putting a thread to sleep and waking it
	exchangeShare = 1. / 20
	settleShare   = 1. / 8
)

// leastPass is how many settlings' worth of work a pass needs before the default workers share it.
const leastPass = 6

// leadSpan over the gain is how many updates may pass before a view magnifies its hot changes.
const leadSpan = 256

type spell struct {
	*pass
	interval int  // a worker's updates between exchanges
	complete bool // whether an exchange carries every coordinate
}

func (p *pass) runBuffered(length int) {
	hot, size := 0, 0
	for _, s := range p.shared {
		hot, size = hot+len(s.sharing.Hot), size+s.size
	}
	if p.options.Workers == 0 && p.options.Executor == Free && float64(length)*p.stepCost < float64(leastPass*(size+barrierCost)) {
		p.deal = false
		p.offer(0, length)
		p.runUnbuffered(p.shared)
		return
	}
	// steps returns the updates that earn a cost; each level of the guard quarters them.
	steps := func(cost int, share float64) float64 {
		return math.Ldexp(float64(cost)/share/p.stepCost, -2*p.tightness)
	}
	s := spell{pass: p, interval: max(1, int(steps(exchangeCost*hot, exchangeShare))), complete: hot == size}
	if hot == 0 {
		s.interval = length
	}
	p.stretch = min(p.stretch, s.interval, max(4, int(leadSpan/p.gain())))
	spells := 1
	if !s.complete { // spells do not lengthen with the workers: the staleness would cost more than the settling
		spell := steps(settleCost*size+barrierCost, settleShare)
		if p.concurrency() <= 2 {
			spell *= 2
		}
		spells = max(1, int(float64(length)/spell+0.5))
	}
	if bound := p.options.MaxDelay; bound != nil && *bound < length {
		spells = max(spells, (length+*bound)/(*bound+1))
	}
	spells = min(spells, length)
	for k := 0; k < spells && !p.stopped(); k++ {
		s.run(length*k/spells, length*(k+1)/spells)
	}
}

// runUnbuffered gives a pass to the first worker, on the vectors themselves.
func (p *pass) runUnbuffered(rest []*Shared) {
	if len(rest) == 0 {
		p.runAlone()
		return
	}
	rest[0].buffers.Alone(0, func() { p.runUnbuffered(rest[1:]) })
}

func (s *spell) run(start, end int) {
	s.offer(start, end)
	for _, shared := range s.shared {
		shared.buffers.Reset()
	}
	for _, l := range s.lanes {
		l.seen, l.since = s.clock.Read(), none
	}
	switch s.options.Executor {
	case Rounds:
		s.runRounds(end - start)
	case Simulated:
		s.takeTurns(func(l *lane) bool { return s.advance(l, max(1, s.stretch/2)) })
	default:
		s.together(func(l *lane) {
			for s.advance(l, s.stretch) {
			}
		})
	}
	for _, shared := range s.shared {
		shared.buffers.Settle(s.threads)
	}
	for _, l := range s.lanes {
		s.clock.Publish(l.pending)
		l.pending = 0
	}
}

// open gives a worker its copies when it first has work in the spell.
func (s *spell) open(l *lane) {
	if l.since != none {
		return
	}
	l.since = 0
	for _, shared := range s.shared {
		shared.buffers.Open(l.id)
	}
}

// advance makes a worker's next updates and reports whether there were any.
func (s *spell) advance(l *lane, limit int) bool {
	items := s.take(l, limit)
	if len(items) == 0 {
		if l.since > 0 {
			s.exchange(l)
		}
		return false
	}
	s.open(l)
	s.update(l, items)
	s.admit(l, len(items))
	for _, shared := range s.shared {
		shared.buffers.Lead(l.id)
	}
	if l.since >= s.interval {
		s.exchange(l)
	}
	return true
}

// admit ticks the clock once for a batch, which keeps measuring off the hot path.
func (s *spell) admit(l *lane, updates int) {
	place := s.clock.Admit(updates)
	s.record(l, place, place-l.seen, updates)
	if len(s.shared) > 0 {
		l.spread = max(l.spread, place-l.seen)
	}
	l.seen += int64(updates)
	l.pending += updates
	l.since += updates
}

func (s *spell) exchange(l *lane) {
	visible := s.clock.Read()
	for _, shared := range s.shared {
		shared.buffers.Exchange(l.id)
	}
	l.since = 0
	// An update counts as published only once all its coordinates are.
	if s.complete {
		s.clock.Publish(l.pending)
		l.seen, l.pending = visible+int64(l.pending), 0
	}
}

// runRounds gives each worker a fixed stretch, waits for all, and exchanges in order.
func (s *spell) runRounds(length int) {
	share := (length + len(s.lanes) - 1) / len(s.lanes)
	share = min(share, max(s.interval, int(4*barrierCost/s.stepCost)>>(2*s.tightness)))
	stretches := make([][]int32, len(s.lanes))
	for {
		total := 0
		for _, l := range s.lanes {
			stretches[l.id] = s.take(l, share)
			total += len(stretches[l.id])
		}
		if total == 0 {
			return
		}
		s.together(func(l *lane) {
			s.open(l)
			s.update(l, stretches[l.id])
		})
		for _, l := range s.lanes {
			s.admit(l, len(stretches[l.id]))
		}
		for range 2 { // the first time round publishes, and the second lets all see all
			for _, l := range s.lanes {
				s.exchange(l)
			}
		}
	}
}
