package primaldual

import (
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/kernel"
)

// pureCD is Algorithm 5.1 of Alacaoglu's thesis with uniform sampling, so that θⱼ is the number of non-zeros in row j:
//
//	ȳ = prox of σh* at y + σAx,   xᵢ⁺ = prox of τᵢgᵢ at xᵢ − τᵢ(∇ᵢf + Aᵢ·ȳ),
//	yⱼ⁺ = ȳⱼ + σⱼθⱼ·Aⱼᵢ·(xᵢ⁺ − xᵢ) on the rows of column i.
type pureCD struct{ iterate }

func (p *pureCD) start(t *engine.Team, c *coordinate) (workers []engine.Worker) {
	p.prepare(t, c)
	for id := range t.Workers() {
		workers = append(workers, &pureWorker{p.stepper(id, p.a.longest)})
	}
	return workers
}

func (p *pureCD) restart(x, y []float64) error {
	p.reset(x, y, func(j int) float64 { return p.c.entries[j] })
	return nil
}

type pureWorker struct{ stepper }

func (w *pureWorker) Compute(i int) {
	index, value := w.c.columns.Row(i)
	w.descend(i, kernel.DotDense(value, w.ascend(index)))
}

func (w *pureWorker) Commit() {
	change := w.move()
	index, value := w.c.columns.Row(w.i)
	old, bar := w.old[:len(index)], w.bar[:len(index)]
	for k, j := range index {
		row := &w.rows[j]
		w.yv.Add(int(j), row.share*(bar[k]-old[k])+row.push*value[k]*change)
	}
}
