package engine_test

import (
	"context"
	"fmt"
	"math"

	"github.com/stagger-opt/stagger/atomicvec"
	"github.com/stagger-opt/stagger/engine"
)

// relaxation solves x[i] = (x[i−1] + x[i+1])/2 between fixed ends, one coordinate at a time.
type relaxation struct {
	x       []float64
	workers []engine.Worker
}

type relaxer struct {
	view         *atomicvec.View
	step, change float64
	i            int
}

func (r *relaxation) Traits() engine.Traits { return engine.Traits{} }

func (r *relaxation) Start(t *engine.Team) error {
	r.x, r.workers = []float64{0, 0, 0, 0, 8}, nil
	primal, _ := t.Initial()
	copy(r.x, primal)
	shared := t.Share(r.x, engine.Sharing{})
	for id := range t.Workers() {
		r.workers = append(r.workers, &relaxer{view: shared.View(id), step: t.Step(1)})
	}
	return nil
}

func (r *relaxation) Advance(t *engine.Team) error {
	return t.Run(engine.Phase{Workers: r.workers, Items: len(r.x) - 2})
}

func (r *relaxation) Point(*engine.Team) (primal, dual []float64) { return r.x, nil }

func (w *relaxer) Compute(item int) {
	w.i = item + 1
	w.change = w.step * ((w.view.Load(w.i-1)+w.view.Load(w.i+1))/2 - w.view.Load(w.i))
}

func (w *relaxer) Commit() { w.view.Add(w.i, w.change) }

// A method of one's own, on three workers whose reads are at most two updates old.
func Example() {
	residual := func(x, _ []float64, _ int) (score engine.Score, err error) {
		for i := 1; i < len(x)-1; i++ {
			score.Gap = max(score.Gap, math.Abs(x[i-1]-2*x[i]+x[i+1])/8)
		}
		return score, nil
	}
	result, err := engine.Solve(context.Background(), &relaxation{}, residual, engine.Options{Workers: 3, MaxDelay: new(2)})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%s: %.2f\n", result.Status, result.Primal)
	// Output: converged: [0.00 2.00 4.00 6.00 8.00]
}
