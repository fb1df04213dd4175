package testkit

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/engine"
)

// Update is what one update sampled, and the operators applied since the update before.
type Update struct {
	Item    int
	Applied []int
}

// Watched are affine maps that record a run of one worker, for a transcription to follow.
type Watched struct {
	AffineMaps
	Updates []Update
	// Primal and Dual are the last point scored.
	Primal, Dual []float64

	applied []int
}

// Apply implements [problem.Operators].
func (w *Watched) Apply(i int, dst, x []float64) {
	w.applied = append(w.applied, i)
	w.AffineMaps.Apply(i, dst, x)
}

// Options returns those of a recorded run, which has one certificate, at its end.
func (w *Watched) Options(step, epochs float64) engine.Options {
	return engine.Options{
		Workers: 1, Step: step, MaxEpochs: epochs, CheckEvery: 1e9, Tolerance: 1e-300, Unguarded: true, Seed: 5,
		BeforeCommit: func(_, item int) { w.Updates, w.applied = append(w.Updates, Update{item, w.applied}), nil },
		Progress: func(now engine.Progress) error {
			w.Primal, w.Dual = slices.Clone(now.Primal), slices.Clone(now.Dual)
			return nil
		},
	}
}

// At returns map i at x.
func (a AffineMaps) At(i int, x []float64) []float64 {
	value := make([]float64, len(x))
	a.Apply(i, value, x)
	return value
}

// Mean returns the mean of the maps at x.
func (a AffineMaps) Mean(x []float64) []float64 {
	mean := make([]float64, len(x))
	for i := range a.Offsets {
		floats.AddScaled(mean, 1/float64(len(a.Offsets)), a.At(i, x))
	}
	return mean
}

// Plus returns x + scale·y.
func Plus(x []float64, scale float64, y []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(x)), x, scale, y)
}

// Proxed returns the prox of f at x.
func Proxed(f interface {
	Prox(dst, x []float64, step float64)
}, x []float64, step float64) []float64 {
	z := make([]float64, len(x))
	f.Prox(z, x, step)
	return z
}
