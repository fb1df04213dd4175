package primaldual

import (
	"math"

	"github.com/stagger-opt/stagger/engine"
)

// vuCondat keeps a copy yⱼ(i) for each non-zero Aⱼᵢ, and in y the mean of each row's copies:
//
//	ȳ = prox of σh* at y + σAx,   xᵢ⁺ = prox of τᵢgᵢ at xᵢ − τᵢ(∇ᵢf + Σⱼ Aⱼᵢ·(2ȳⱼ − yⱼ(i))),
//	yⱼ(i) ← ȳⱼ on the rows of column i.
type vuCondat struct {
	iterate
	copies [][]float64 // by column, and owned with it
}

func (v *vuCondat) start(t *engine.Team, c *coordinate) (workers []engine.Worker) {
	v.prepare(t, c)
	v.copies = make([][]float64, c.n)
	free := make([]float64, c.columns.NonZeros())
	for i := range v.copies {
		index, _ := c.columns.Row(i)
		v.copies[i], free = free[:len(index)], free[len(index):]
	}
	for id := range t.Workers() {
		workers = append(workers, &vuCondatWorker{v.stepper(id, v.a.longest), v.copies})
	}
	return workers
}

func (v *vuCondat) restart(x, y []float64) error {
	v.reset(x, y, v.inertia)
	for i, copies := range v.copies {
		index, _ := v.c.columns.Row(i)
		for k, j := range index {
			copies[k] = y[j]
		}
	}
	return nil
}

// inertia is the number of copies: an update moves only one of them.
func (v *vuCondat) inertia(j int) float64 { return v.c.entries[j] }

func (v *vuCondat) Drift() float64 {
	means := make([]float64, len(v.y))
	for i, copies := range v.copies {
		index, _ := v.c.columns.Row(i)
		for k, j := range index {
			means[j] += copies[k] / v.c.entries[j]
		}
	}
	worst := v.iterate.Drift()
	for j, mean := range means {
		if v.c.entries[j] > 0 {
			worst = max(worst, math.Abs(mean-v.y[j])/(1+math.Abs(mean)))
		}
	}
	return worst
}

type vuCondatWorker struct {
	stepper
	copies [][]float64
}

func (w *vuCondatWorker) Compute(i int) {
	index, value := w.c.columns.Row(i)
	pull, copies := 0.0, w.copies[i]
	for k, bar := range w.ascend(index) {
		pull += value[k] * (2*bar - copies[k])
	}
	w.descend(i, pull)
}

func (w *vuCondatWorker) Commit() {
	w.move()
	index, _ := w.c.columns.Row(w.i)
	copies := w.copies[w.i]
	for k, j := range index {
		w.yv.Add(int(j), (w.bar[k]-copies[k])/w.c.entries[j])
		copies[k] = w.bar[k]
	}
}
