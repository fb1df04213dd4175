package decouple

import (
	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/kernel"
)

// resolveAt returns coordinate k of the resolvent of A plus the ridge, where A is separable.
func (m *method) resolveAt(k int32, x, step float64) float64 {
	if m.ridge > 0 {
		if m.center != nil {
			x += step * m.ridge * m.center[k]
		}
		shrink := 1 / (1 + step*m.ridge)
		x, step = x*shrink, step*shrink
	}
	if m.separable != nil {
		return m.separable.ProxAt(int(k), x, step)
	}
	return x
}

// resolve replaces x by the resolvent of A plus the ridge.
func (m *method) resolve(x []float64, step float64) {
	if m.ridge > 0 {
		kernel.AddScaled(x, step*m.ridge, m.center)
		shrink := 1 / (1 + step*m.ridge)
		floats.Scale(shrink, x)
		step *= shrink
	}
	if m.Resolvent != nil {
		m.Resolvent.Prox(x, x, step)
	}
}

// exactStep returns the z of an update that uses the operators' true mean.
func (m *method) exactStep(t *engine.Team, step float64) []float64 {
	z := make([]float64, m.Dim)
	if m.sum != nil {
		m.sum.Mean(t, z, m.x)
	}
	for k, v := range z {
		z[k] = m.x[k] - step*(v+m.meanDual[k])
	}
	m.resolve(z, step)
	return z
}
