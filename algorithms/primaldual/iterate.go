package primaldual

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/atomicvec"
	"github.com/stagger-opt/stagger/engine"
)

// iterate is the state that PURE-CD, Vũ–Condat-CD and SPDHG have in common. All three keep
//
//	τᵢ·(βᵢ + Σⱼ θⱼ·σⱼ·Aⱼᵢ²) < 1,
//
// where βᵢ is f's curvature, and θⱼ the number of steps in an epoch that update yⱼ.
type iterate struct {
	c *coordinate
	images
	x, y    []float64 // a phase gives each xᵢ to one worker
	sharedY *engine.Shared
	tau     []float64
	rows    []rowStep

	gain, missed float64
	sumX, sumY   []float64 // over the epochs since the restart
	summed       float64
}

// rowStep is kept together because a step reads all of it, for scattered rows.
type rowStep struct {
	sigma float64
	push  float64 // θ·σ
	// share is the part of a move of y that is added. Workers that miss each other's
	// moves would all make the same one; buffered views multiply it by their gain again.
	share float64
}

func (it *iterate) prepare(t *engine.Team, c *coordinate) {
	*it = iterate{
		c: c, images: newImages(t, c.form), x: make([]float64, c.n), y: make([]float64, c.m),
		tau: make([]float64, c.n), rows: make([]rowStep, c.m), sumX: make([]float64, c.n), sumY: make([]float64, c.m),
	}
	it.sharedY = it.a.shareAlike(t, it.y, true)
	it.gain, it.missed = crowding(t, it.images)
}

// reset sets the point and the steps. visits gives θⱼ.
func (it *iterate) reset(x, y []float64, visits func(j int) float64) {
	c := it.c
	copy(it.x, x)
	copy(it.y, y)
	it.set(x, c.team.Threads())
	clear(it.sumX)
	clear(it.sumY)
	it.summed = 0
	for j := range it.rows {
		push, theta := c.balance*c.weight[j], visits(j)
		overlap := 1 + it.missed*theta/float64(max(c.n, 1))
		it.rows[j] = rowStep{sigma: push / max(1, theta/it.gain), push: push, share: 1 / (it.gain * overlap)}
	}
	for i := range it.tau {
		bound := it.gain * (c.curvature[i] + c.balance*c.length[i])
		if it.missed > 0 {
			bound += it.missed * c.curvature[i]
			index, value := c.columns.Row(i)
			for k, j := range index {
				bound += (1/it.rows[j].share - 1) * it.rows[j].push * value[k] * value[k]
			}
		}
		it.tau[i] = c.fraction / bound
	}
}

func (it *iterate) epoch(t *engine.Team, phase engine.Phase) error {
	err := t.Run(phase)
	if !it.c.Plain || it.c.RestartEvery > 0 {
		floats.Add(it.sumX, it.x)
		floats.Add(it.sumY, it.y)
		it.summed++
	}
	return err
}

// dualStep returns the prox of σh* at y + σ·Ax.
func (it *iterate) dualStep(y, ax []float64) []float64 {
	next, steps := make([]float64, len(y)), make([]float64, len(y))
	for j, row := range it.rows {
		next[j], steps[j] = y[j]+row.sigma*ax[j], row.sigma
	}
	it.c.hStar.prox(it.c.index[:len(y)], next, steps)
	return next
}

func (it *iterate) answer() (x, y []float64) { return it.x, it.dualStep(it.y, it.a.values) }

// alternative returns the average over the epochs.
func (it *iterate) alternative() (x, y []float64) {
	x, y = slices.Clone(it.sumX), slices.Clone(it.sumY)
	floats.Scale(1/it.summed, x)
	floats.Scale(1/it.summed, y)
	ax := make([]float64, len(y))
	it.c.columns.MulTransVec(ax, x, it.c.team.Threads())
	return x, it.dualStep(y, ax)
}

func (it *iterate) inertia(int) float64 { return 1 }

func (it *iterate) Drift() float64 { return it.drift(it.x) }

// stepper is a worker's part of an iterate.
type stepper struct {
	*iterate
	views          imageViews
	yv             *atomicvec.View
	old, bar, step []float64 // y, ȳ and σ on the rows in hand

	i    int
	next [1]float64

	_ [64]byte // keeps two workers off one cache line
}

func (it *iterate) stepper(worker, rows int) stepper {
	// The padding keeps short buffers off each other's cache lines.
	scratch := func() []float64 { return make([]float64, rows, rows+8) }
	return stepper{iterate: it, views: it.views(worker), yv: it.sharedY.View(worker), old: scratch(), bar: scratch(), step: scratch()}
}

func (s *stepper) Prefetch(i int) { s.views.prefetch(i) }

// ascend returns ȳ, the prox of σh* at y + σ·Ax, on the given rows.
func (s *stepper) ascend(index []int32) []float64 {
	old, bar, step := s.old[:len(index)], s.bar[:len(index)], s.step[:len(index)]
	y, ax := s.yv.Plain(), s.views.av.Plain()
	if y != nil { // one pass lets the three cache misses of a row overlap
		for k, j := range index {
			old[k], step[k] = y[j], s.rows[j].sigma
			bar[k] = old[k] + step[k]*ax[j]
		}
	} else {
		for k, j := range index {
			old[k], step[k] = s.yv.Load(int(j)), s.rows[j].sigma
			bar[k] = old[k] + step[k]*s.views.av.Load(int(j))
		}
	}
	s.c.hStar.prox(index, bar, step)
	return bar
}

// descend prepares xᵢ ← prox of τᵢ·gᵢ at xᵢ − τᵢ·(∇ᵢf + pull).
func (s *stepper) descend(i int, pull float64) {
	if s.smooth != nil {
		pull += s.views.derivative(i, s.views.predictions(i))
	}
	s.i, s.next[0] = i, s.x[i]-s.tau[i]*pull
	s.c.g.prox(s.c.index[i:i+1], s.next[:], s.tau[i:i+1])
}

// move commits the prepared coordinate, and returns its change.
func (s *stepper) move() float64 {
	change := s.next[0] - s.x[s.i]
	s.x[s.i] = s.next[0]
	s.views.add(s.i, change)
	return change
}
