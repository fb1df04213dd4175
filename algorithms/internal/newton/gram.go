package newton

import (
	"math"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/hugepage"
	"github.com/stagger-opt/stagger/internal/kernel"
)

// DenseCost returns about the multiply-adds of a whole fit with a dense Hessian,
// counted in passes over the data, or +Inf if the Hessian would be too large.
func DenseCost(data *dataset.Sparse, outputs int) float64 {
	const largest, builds, iterations = 2048, 3, 8
	rows, columns := data.Dims()
	size := float64((columns + 1) * outputs)
	if size > largest {
		return math.Inf(1)
	}
	pairs := 0.0
	for i := range rows {
		index, _ := data.Row(i)
		length := float64((len(index) + 1) * outputs)
		if len(index) == columns {
			pairs += length * length / 8 // the dense kernel is about four times as fast
		} else {
			pairs += length * length / 2
		}
	}
	pass := float64((2*data.NonZeros() + rowCost*rows) * outputs)
	return iterations + (builds*pairs+iterations*size*size*size/12)/pass
}

// chooseHessian takes the dense form unless it costs more passes than the
// iterative solver is likely to need, or has needed so far.
func (m *method) chooseHessian(t *engine.Team) {
	const likelyPasses, negligible = 60, 2e7
	if _, dense := m.hessian.(*gram); dense {
		return
	}
	switch {
	case m.denseCost <= max(likelyPasses, m.iterativePasses) || m.denseCost*float64(m.work()) <= negligible:
		t.Release()
		m.hessian = &gram{method: m, size: (m.columns + 1) * m.outputs}
	case m.hessian == nil:
		m.hessian = &byColumns{method: m}
	}
}

// gram is the Hessian as a dense matrix over all variables.
type gram struct {
	*method
	size     int
	sums     [][]float64 // each part's lower triangle, kept from one iteration to the next
	counted  []float64   // the curvatures that the sums hold
	matrix   []float64   // the whole Hessian, with the intercepts eliminated
	reduced  []float64   // the gradient, likewise
	response []float64   // HΔ
}

// staleness is how far a row's curvature may move before the sums are brought up
// to date. The matrix stays within that factor of the Hessian in every direction,
// and late iterations touch few rows.
const staleness = 0.15

func (g *gram) start(*engine.Team) {}

func (g *gram) row(v int) []float64 { return g.matrix[v*g.size:][:g.size] }

func (g *gram) build(t *engine.Team) {
	if g.sums == nil {
		g.allocate()
	}
	g.eachPart(g.update)
	t.Count(1)
	for v := range g.size {
		row := g.row(v)[:v+1]
		copy(row, g.sums[0][v*g.size:])
		for _, sum := range g.sums[1:] {
			kernel.AddScaled(row, 1, sum[v*g.size:][:v+1])
		}
		for u, entry := range row {
			g.matrix[u*g.size+v] = entry
		}
	}
	copy(g.reduced, g.gradient)
	// Gaussian elimination of the intercepts centres the columns.
	for pivot := g.columns*g.outputs + g.freeIntercepts() - 1; pivot >= g.columns*g.outputs; pivot-- {
		row := g.row(pivot)
		row[pivot] = max(row[pivot], 0) + g.damping*g.shape.curvature
		for v := range pivot {
			kernel.AddScaled(g.row(v), -row[v]/row[pivot], row[:pivot])
			g.reduced[v] -= row[v] / row[pivot] * g.reduced[pivot]
		}
	}
	clear(g.response)
	for v := range g.columns * g.outputs {
		g.model.add(g.method, v)
		g.model.variables[v].gradient = g.reduced[v]
		g.model.variables[v].damp(g.row(v)[v], g.reference[v/g.outputs], g.damping)
	}
}

// freeIntercepts leaves out the last class's intercept, since only their differences matter.
func (g *gram) freeIntercepts() int {
	if !g.intercept {
		return 0
	}
	return max(1, g.outputs-1)
}

func (g *gram) allocate() {
	for range g.parts {
		g.sums = append(g.sums, hugepage.Make[float64](g.size*g.size))
	}
	g.counted, g.matrix = hugepage.Make[float64](len(g.curve)), hugepage.Make[float64](g.size*g.size)
	g.reduced, g.response = make([]float64, g.size), make([]float64, g.size)
	g.summer.Sum(g.reference, g.parts, func(part int, sum []float64) {
		lo, hi := g.data.Split(part, g.parts)
		for i := lo; i < hi; i++ {
			index, value := g.data.Row(i)
			weight := g.shape.curvature * g.shares[i]
			for k, j := range index {
				sum[j] += weight * value[k] * value[k]
			}
		}
	})
}

// update adds to a part's sums the change in each row whose curvature is stale.
func (g *gram) update(part, lo, hi int) {
	sum := g.sums[part]
	if g.outputs > 1 {
		g.updateBlocks(sum, lo, hi)
		return
	}
	last := sum[g.columns*g.size:]
	for i := lo; i < hi; i++ {
		change := g.curve[i] - g.counted[i]
		if math.Abs(change) <= staleness*g.curve[i] {
			continue
		}
		g.counted[i] = g.curve[i]
		index, value := g.data.Row(i)
		kernel.AddOuter(change, index, value, sum, g.size)
		if g.intercept {
			kernel.Axpy(change, index, value, last)
			last[g.columns] += change
		}
	}
}

func (g *gram) updateBlocks(sum []float64, lo, hi int) {
	classes := g.outputs
	change := make([]float64, classes)
	for i := lo; i < hi; i++ {
		now, old, stale := g.curve[i*classes:][:classes], g.counted[i*classes:][:classes], false
		for k, curve := range now {
			stale = stale || math.Abs(curve-old[k]) > staleness*curve
		}
		if !stale {
			continue
		}
		index, value := g.data.Row(i)
		for k := range classes {
			for l := range change {
				change[l] = (old[k]*old[l] - now[k]*now[l]) / g.shares[i]
			}
			change[k] += now[k] - old[k]
			for a, j := range index {
				kernel.AxpyBlocks(value[a], change, index[:a+1], value, sum[(int(j)*classes+k)*g.size:])
			}
			if g.intercept {
				last := sum[(g.columns*classes+k)*g.size:]
				kernel.AxpyBlocks(1, change, index, value, last)
				kernel.AddScaled(last[g.columns*classes:], 1, change)
			}
		}
		copy(old, now)
	}
}

func (g *gram) sweep(*engine.Team) (decrease float64, err error) {
	count := len(g.model.variables)
	for k := range g.model.variables {
		v := &g.model.variables[k]
		x := v.term.Minimize(v.diagonal*v.x-v.slope(g.response[k]), v.diagonal)
		if change := x - v.x; change != 0 {
			v.x = x
			decrease += (v.diagonal + v.term.L2) * change * change / 2
			kernel.AddScaled(g.response, change, g.row(k)[:count])
		}
	}
	return decrease, nil
}

func (g *gram) patience() int {
	if !g.model.kinked {
		return 0
	}
	return 2 + g.size/16
}

func (g *gram) responses(dst []float64, face []int32) {
	for f, k := range face {
		dst[f] = g.response[k]
	}
}

func (g *gram) solve(_ *engine.Team, face []int32, rhs []float64, _ func(_, _ float64) bool) []float64 {
	return g.cholesky.solve(&g.model, face, rhs, func(f int, dst []float64) {
		row := g.row(int(face[f]))
		for e, k := range face[:f] {
			dst[e] = row[k]
		}
	})
}

func (g *gram) multiply(dst []float64, face []int32, p []float64) {
	for f, k := range face {
		dst[f] = kernel.Dot(face, p, g.row(int(k)))
	}
}

func (g *gram) shift(face []int32, p []float64) {
	for f, k := range face {
		kernel.AddScaled(g.response, p[f], g.row(int(k))[:len(g.model.variables)])
	}
}

func (g *gram) predictMove() bool { return false }

func (g *gram) finish(move []float64) {
	for pivot := g.columns * g.outputs; pivot < g.columns*g.outputs+g.freeIntercepts(); pivot++ {
		row := g.row(pivot)
		move[pivot] = -(g.reduced[pivot] + kernel.DotDense(row[:pivot], move)) / row[pivot]
	}
}
