package primaldual

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/problem"
)

// spdhg is Algorithm 4.1 of Alacaoglu's thesis with uniform sampling. Its form has the
// sides exchanged, so the paper's sampled multipliers are x here, and its variables y:
//
//	y⁺ = prox of σh* at y + σAx̄,   xᵢ⁺ = prox of τᵢgᵢ at xᵢ − τᵢ·Aᵢ·y⁺,   x̄ = x⁺ + θ·n·(x⁺ − x).
type spdhg struct {
	iterate
	convexity *convexity // nil for the general method
	theta     float64
	workers   []*spdhgWorker
}

// convexity is the moduli of each term of g, and of h*.
type convexity struct {
	g     []float64
	hStar float64
}

func (s *spdhg) start(t *engine.Team, c *coordinate) (workers []engine.Worker) {
	s.prepare(t, c)
	c.phase.Touches += 4 * float64(c.m)
	s.workers = nil
	for id := range t.Workers() {
		w := &spdhgWorker{stepper: s.stepper(id, c.m), theta: &s.theta}
		s.workers, workers = append(s.workers, w), append(workers, w)
	}
	return workers
}

func (s *spdhg) restart(x, y []float64) error {
	n := float64(s.c.n)
	s.theta = 1
	for _, w := range s.workers {
		w.lastChange = 0
	}
	if s.convexity == nil {
		s.reset(x, y, func(int) float64 { return n })
		return nil
	}
	// The parameters for uniform sampling in section 6 of Chambolle et al., with ρ the step's fraction.
	condition := 0.0
	for i, modulus := range s.convexity.g {
		condition = max(condition, s.c.length[i]/(modulus*s.convexity.hStar))
	}
	root := math.Sqrt(1 + max(condition, 1e-6)/(s.c.fraction*s.c.fraction))
	s.theta = 1 - 2/(n+n*root)
	s.c.balance = n / (s.convexity.hStar * (n - 2 + n*root))
	s.reset(x, y, func(int) float64 { return n })
	for i, modulus := range s.convexity.g {
		s.tau[i] = min(1/(modulus*(root-1)), math.MaxFloat32) / (s.gain + s.missed)
	}
	return nil
}

func linearConvexity(p *problem.Linear) (*convexity, error) {
	_, columns := p.Data.Dims()
	moduli := &convexity{g: p.Shares(), hStar: p.Penalty.L2}
	if p.Penalty.L2Factors != nil && columns > 0 {
		moduli.hStar *= slices.Min(p.Penalty.L2Factors)
	}
	if p.Intercept || moduli.hStar == 0 || math.IsInf(p.Loss.Smoothness(), 0) {
		return nil, errors.New("it needs a loss of bounded curvature, an l2 penalty on every weight, and no intercept")
	}
	for i, share := range moduli.g {
		moduli.g[i] = 1 / (max(share, 1e-100) * p.Loss.Smoothness())
	}
	return moduli, nil
}

func compositeConvexity(p *problem.Composite, g, hStar float64) (*convexity, error) {
	_, rows := p.Dims()
	if !(g > 0 && (hStar > 0 || rows == 0)) || math.IsInf(g+hStar, 0) {
		return nil, fmt.Errorf("%w: the moduli of convexity are %g and %g; they must be positive and finite", engine.ErrOptions, g, hStar)
	}
	moduli := &convexity{g: slices.Repeat([]float64{hStar}, rows), hStar: g}
	if p.M != nil {
		samples, _ := p.M.Dims()
		moduli.g = append(moduli.g, slices.Repeat([]float64{1 / p.Loss.Smoothness()}, samples)...)
	}
	return moduli, nil
}

// spdhgWorker extrapolates along its own last change.
type spdhgWorker struct {
	stepper
	theta      *float64
	last       int
	lastChange float64
}

func (w *spdhgWorker) Compute(i int) {
	old, bar, step := w.old, w.bar, w.step
	w.yv.Read(old, 0)
	w.views.av.Read(bar, 0)
	for j, row := range w.rows {
		bar[j], step[j] = old[j]+row.sigma*bar[j], row.sigma
	}
	if w.lastChange != 0 {
		index, value := w.c.columns.Row(w.last)
		for k, j := range index {
			bar[j] += w.rows[j].push * value[k] * w.lastChange
		}
	}
	w.c.hStar.prox(w.c.index[:len(bar)], bar, step)
	index, value := w.c.columns.Row(i)
	w.descend(i, kernel.Dot(index, value, bar))
}

func (w *spdhgWorker) Commit() {
	w.last, w.lastChange = w.i, *w.theta*(w.gain+w.missed)*w.move()
	if len(w.rows) > 0 {
		kernel.AddScaled(w.bar, -1, w.old)
		w.yv.AddRange(w.rows[0].share, 0, w.bar)
	}
}
