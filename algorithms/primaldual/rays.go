package primaldual

import (
	"math"
	"slices"

	"github.com/stagger-opt/stagger/problem"
)

// raySearch looks for proof that a linear program has no solution. The iterates
// then drift along a ray (Applegate, Díaz, Lu and Lubin, "Infeasibility Detection
// with Primal-Dual Hybrid Gradient for Large-Scale Linear Programming"). Only the
// program's certificate decides whether a guess is one.
type raySearch struct {
	next    int       // the iteration of the next look
	descent []float64 // a ray along which the cost falls without end, if one is known
	found   bool
}

// look reports whether the search has ended, with the proof as the method's best point. c scores the present iterate.
func (r *raySearch) look(p *pdhg, c problem.Certificate, tolerance float64) bool {
	noX, noY := make([]float64, p.n), make([]float64, p.m)
	conclude := func(x, y []float64) bool {
		r.found, p.best = true, candidate{x: x, y: y}
		return true
	}
	if c.Infeasible {
		return conclude(noX, p.y.next)
	}
	if c.Unbounded && r.descent == nil {
		r.seekFeasible(p, slices.Clone(p.x.next))
		return false
	}
	if r.descent != nil && c.PrimalResidual <= min(tolerance, 1e-8) {
		return conclude(r.descent, noY)
	}
	if p.total < r.next {
		return false
	}
	r.next = p.total + max(256, p.total/8)
	for ray := range p.y.guesses {
		if c, _ := p.certify(noX, ray, 1); c.Infeasible {
			return conclude(noX, ray)
		}
	}
	if r.descent != nil {
		return false
	}
	for ray := range p.x.guesses {
		for j, term := range p.g.(variables) {
			if ray[j] < 0 && !math.IsInf(term.lower, 0) || ray[j] > 0 && !math.IsInf(term.upper, 0) {
				ray[j] = 0
			}
		}
		if c, _ := p.certify(ray, noY, 1); c.Unbounded {
			r.seekFeasible(p, ray)
			break
		}
	}
	return false
}

// seekFeasible starts again without costs: a descent makes the program unbounded only if it is feasible.
func (r *raySearch) seekFeasible(p *pdhg, descent []float64) {
	r.descent, r.next = descent, 0
	free := slices.Clone(p.g.(variables))
	for j := range free {
		free[j].cost = 0
	}
	p.x.terms, p.balance, p.total, p.drift = free, 1, 0, driftWatch{gap: math.Inf(1)}
	clear(p.x.next)
	clear(p.y.next)
	p.restart()
}

// guesses yields directions of drift. A ray must be exact even in rows that hold
// nothing but its small entries, so those are dropped as noise, at several levels.
func (s *side) guesses(yield func(ray []float64) bool) {
	sinceRestart := slices.Clone(s.next)
	for k, anchor := range s.anchor {
		sinceRestart[k] -= anchor
	}
	for _, drift := range [][]float64{sinceRestart, s.displacement(), s.next} {
		largest := 0.0
		for k, v := range drift {
			largest = max(largest, math.Abs(v)/s.scale[k])
		}
		previous := 0
		for _, noise := range [...]float64{1e-12, 1e-8, 1e-4} {
			ray, kept := make([]float64, len(drift)), 0
			for k, v := range drift {
				if math.Abs(v)/s.scale[k] > noise*largest {
					ray[k] = v / largest
					kept++
				}
			}
			if kept != previous && !yield(ray) {
				return
			}
			previous = kept
		}
	}
}
