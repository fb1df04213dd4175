package linear

import (
	"math"
	"slices"

	"github.com/stagger-opt/stagger/atomicvec"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/internal/parallel"
	"github.com/stagger-opt/stagger/problem"
)

// rowMethod is what SAGA, SVRG and SGD share: the sparse proximal step of
// Pedregosa, Leblond and Lacoste-Julien, "Breaking the Nonsmooth Barrier". For
// each column j of a sampled row i, with φ the row's weighted slope,
//
//	xⱼ ← prox of γⱼ·dⱼ·penaltyⱼ at xⱼ − γⱼ·((φ − memoryᵢ)·aᵢⱼ + dⱼ·averageⱼ).
//
// dⱼ is the rows over those that hold column j, which keeps the step unbiased
// though it touches only the row's columns. γⱼ is the step times a diagonal metric.
type rowMethod struct {
	model
	x       []float64
	memory  []float64 // a weighted slope for each row
	average []float64 // Σ memoryᵢ·aᵢ / rows
	scales  []columnScale
	step    float64
	longest int     // entries in the longest row
	steep   float64 // the largest weighted, squared row norm in the metric
	workers []engine.Worker
	point   []float64
	summer  parallel.Summer
}

type columnScale struct{ metric, rarity float64 }

func (m *rowMethod) Traits() engine.Traits {
	return engine.Traits{Work: 3 * m.work(), Width: 2 * m.columns, Buffered: true}
}

// start sets up the state and the workers. remember commits a row's new slope.
func (m *rowMethod) start(t *engine.Team, shareAverage bool, remember func(*rowWorker)) (err error) {
	if m.x, err = m.prepare(t); err != nil {
		return err
	}
	if m.scales == nil {
		m.scaleColumns()
	}
	m.memory, m.average = make([]float64, m.rows), make([]float64, m.columns+1)
	layout := sharing(t, m.Data, 1, atomicvec.Average)
	x := t.Share(m.x, layout)
	average := func(int) *atomicvec.View { return atomicvec.Wrap(m.average).Exclusive() } // written only at rest
	if shareAverage {
		average = t.Share(m.average, engine.Sharing{Dual: true, Hot: layout.Hot}).View
	}
	m.workers = make([]engine.Worker, t.Workers())
	for id := range m.workers {
		m.workers[id] = &rowWorker{
			rowMethod: m, xView: x.View(id), averageView: average(id), remember: remember,
			change: make([]float64, m.longest), pull: make([]float64, m.longest),
		}
	}
	return nil
}

// scaleColumns finds each column's rarity and metric. The metric shortens the
// step only for columns whose mean square passes that of a typical entry, so it
// tames badly scaled data and leaves normalised rows alone.
func (m *rowMethod) scaleColumns() {
	counts, squares := make([]float64, m.columns+1), make([]float64, m.columns+1)
	for i := range m.rows {
		index, value := m.Data.Row(i)
		m.longest = max(m.longest, len(index))
		for k, j := range index {
			counts[j]++
			squares[j] += value[k] * value[k]
		}
	}
	var entrySquares []float64
	for j := 0; j < m.columns; j += 1 + m.columns/1024 {
		if squares[j] > 0 {
			entrySquares = append(entrySquares, squares[j]/counts[j])
		}
	}
	typical := 1.0
	if len(entrySquares) > 0 {
		slices.Sort(entrySquares)
		typical = entrySquares[len(entrySquares)/2]
	}
	rows := float64(m.rows)
	m.scales = make([]columnScale, m.columns+1)
	for j := range m.columns {
		m.scales[j] = columnScale{metric: typical / max(typical, squares[j]/rows), rarity: rows / max(counts[j], 1)}
	}
	if m.Intercept {
		m.scales[m.columns] = columnScale{metric: typical, rarity: 1}
	}
	for i, share := range m.shares {
		index, value := m.Data.Row(i)
		norm := m.scales[m.columns].metric
		for k, j := range index {
			norm += m.scales[j].metric * value[k] * value[k]
		}
		m.steep = max(m.steep, rows*share*norm)
	}
	if m.steep == 0 {
		m.steep = 1
	}
}

// refresh recomputes the memory and the average at x, in parallel.
func (m *rowMethod) refresh(t *engine.Team) {
	parts := parallel.Worth(t.Threads(), m.work())
	m.summer.Sum(m.average, parts, func(part int, sum []float64) {
		lo, hi := m.Data.Split(part, parts)
		for i := lo; i < hi; i++ {
			index, value := m.Data.Row(i)
			slope, _ := m.Loss.Derivatives(m.Targets[i], kernel.Dot(index, value, m.x)+m.x[m.columns])
			slope *= m.shares[i]
			m.memory[i] = float64(m.rows) * slope
			kernel.Axpy(slope, index, value, sum)
			sum[m.columns] += slope
		}
	})
	t.Count(1)
}

func (m *rowMethod) sweep(t *engine.Team, steps int) error {
	return t.Run(engine.Phase{Workers: m.workers, Items: m.rows, Steps: steps, Sampler: engine.ShuffledRuns(), Touches: 3 * m.rowLength()})
}

// Point takes one short proximal step along the average, which has the same
// fixed points and restores the exact zeros and bounds that merging blurs.
func (m *rowMethod) Point(*engine.Team) (primal, dual []float64) {
	m.point = append(m.point[:0], m.x...)
	for j := range m.columns {
		if term := m.Penalty.At(j); term.L1 > 0 || !m.Penalty.Uniform() {
			curvature := 1 / (m.step * m.scales[j].metric)
			m.point[j] = term.Minimize(curvature*m.x[j]-m.average[j], curvature)
		}
	}
	return m.point, nil
}

// Drift compares the average with the memory.
func (m *rowMethod) Drift() float64 {
	fresh, size := make([]float64, m.columns+1), 0.0
	for i, slope := range m.memory {
		index, value := m.Data.Row(i)
		slope /= float64(m.rows)
		kernel.Axpy(slope, index, value, fresh)
		fresh[m.columns] += slope
		size += math.Abs(slope)
	}
	return relativeDifference(m.average, fresh, max(size, math.Sqrt(m.null)))
}

// rowWorker makes the sparse proximal step for one row at a time.
type rowWorker struct {
	*rowMethod
	xView, averageView *atomicvec.View
	remember           func(*rowWorker)

	row             int
	index           []int32
	value           []float64
	slope           float64
	change, pull    []float64
	interceptChange float64

	_ [64]byte // keeps two workers off one cache line
}

func (w *rowWorker) Prefetch(i int) { kernel.Prefetch(w.Data.Row(i)) }

func (w *rowWorker) Compute(i int) {
	w.row = i
	w.index, w.value = w.Data.Row(i)
	x, average := w.change[:len(w.index)], w.pull[:len(w.index)]
	w.xView.Gather(x, w.index)
	w.averageView.Gather(average, w.index)
	z := kernel.DotDense(w.value, x)
	if w.Intercept {
		z += w.xView.Load(w.columns)
	}
	w.slope, _ = w.Loss.Derivatives(w.Targets[i], z)
	w.slope *= float64(w.rows) * w.shares[i]
	surprise := w.slope - w.memory[i]

	step, scales, value := w.step, w.scales, w.value[:len(x)]
	if l1, l2 := w.Penalty.L1, w.Penalty.L2; w.Penalty.Uniform() {
		for k, j := range w.index {
			scale := scales[j]
			own := step * scale.metric
			spread := own * scale.rarity
			x[k] = kernel.Shrink(x[k]-own*surprise*value[k]-spread*average[k], spread*l1)/(1+spread*l2) - x[k]
		}
	} else {
		for k, j := range w.index {
			curvature := 1 / (step * scales[j].metric * scales[j].rarity)
			x[k] = w.Penalty.At(int(j)).Minimize(curvature*x[k]-surprise*value[k]/scales[j].rarity-average[k], curvature) - x[k]
		}
	}
	if w.Intercept {
		w.interceptChange = -step * scales[w.columns].metric * (surprise + w.averageView.Load(w.columns))
	}
}

func (w *rowWorker) Commit() {
	w.xView.Axpy(1, w.index, w.change)
	if w.Intercept {
		w.xView.Add(w.columns, w.interceptChange)
	}
	if w.remember != nil {
		w.remember(w)
	}
}

// smoothStep is the practical step 1/(2L), where the proofs ask for 1/(3L) or less.
func (m *rowMethod) smoothStep(t *engine.Team) float64 {
	return t.Step(0.5 / (m.Loss.Smoothness() * m.steep))
}

func newRowMethod(p *problem.Linear) rowMethod { return rowMethod{model: newModel(p)} }
