package engine_test

import (
	"math"
	"slices"
	"testing"

	"go.uber.org/goleak"

	"github.com/stagger-opt/stagger/atomicvec"
	"github.com/stagger-opt/stagger/delay"
	"github.com/stagger-opt/stagger/engine"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// tally adds 1 to both coordinates in every update, and 1 to its item's plain
// counter. A read therefore shows how many updates it saw.
type tally struct {
	traits  engine.Traits
	phase   engine.Phase
	hot     []int32
	x, y    []float64
	visits  []int
	workers []*tallyWorker
}

type tallyWorker struct {
	*tally
	view, dualView *atomicvec.View
	item           int
	read           [3]float64
	reads          [][3]float64 // of the committed updates: x's coordinates, and y
}

func newTally(items int) *tally { return &tally{phase: engine.Phase{Items: items}} }

func (m *tally) Traits() engine.Traits { return m.traits }

func (m *tally) Start(t *engine.Team) error {
	m.x, m.y, m.visits = make([]float64, 2), make([]float64, 1), make([]int, m.phase.Items)
	x, y := t.Share(m.x, engine.Sharing{Hot: m.hot}), t.Share(m.y, engine.Sharing{Dual: true, Hot: m.hot[:len(m.hot)/2]})
	m.workers, m.phase.Workers = nil, nil
	for id := range t.Workers() {
		w := &tallyWorker{tally: m, view: x.View(id), dualView: y.View(id)}
		m.workers, m.phase.Workers = append(m.workers, w), append(m.phase.Workers, w)
	}
	return nil
}

func (m *tally) Advance(t *engine.Team) error                { return t.Run(m.phase) }
func (m *tally) Point(*engine.Team) (primal, dual []float64) { return m.x, nil }

func (w *tallyWorker) Compute(item int) {
	w.item, w.read = item, [3]float64{w.view.Load(0), w.view.Load(1), w.dualView.Load(0)}
}

func (w *tallyWorker) Commit() {
	w.view.AddRange(1, 0, []float64{1, 1})
	w.dualView.Add(0, 1)
	w.visits[w.item]++
	w.reads = append(w.reads, w.read)
}

// meanMissed returns the true mean number of earlier updates missing from one part of the reads.
func (m *tally) meanMissed(part int) float64 {
	var seen, updates float64
	for _, w := range m.workers {
		for _, read := range w.reads {
			seen, updates = seen+read[part], updates+1
		}
	}
	return (updates*(updates-1)/2 - seen) / updates
}

// everBetter is a certifier that never passes and never alarms the guard.
func everBetter(primal, _ []float64, _ int) (engine.Score, error) {
	return engine.Score{Gap: 1 + 1/(1+primal[0])}, nil
}

// descent is gradient descent on (x − 1)²/2, the same for every item.
type descent struct {
	traits  engine.Traits
	items   int
	step    float64
	x       []float64
	workers []engine.Worker
	starts  []float64
}

type descentWorker struct {
	*descent
	view   *atomicvec.View
	change float64
}

func (m *descent) Traits() engine.Traits { return m.traits }

func (m *descent) Start(t *engine.Team) error {
	m.x, m.step, m.workers = []float64{0}, t.Step(0.5), nil
	primal, _ := t.Initial()
	copy(m.x, primal)
	m.starts = append(m.starts, m.x[0])
	x := t.Share(m.x, engine.Sharing{})
	for id := range t.Workers() {
		m.workers = append(m.workers, &descentWorker{descent: m, view: x.View(id)})
	}
	return nil
}

func (m *descent) Advance(t *engine.Team) error {
	return t.Run(engine.Phase{Workers: m.workers, Items: m.items})
}
func (m *descent) Point(*engine.Team) (primal, dual []float64) { return slices.Clone(m.x), nil }
func (w *descentWorker) Compute(int)                           { w.change = w.step * (1 - w.view.Load(0)) }
func (w *descentWorker) Commit()                               { w.view.Add(0, w.change) }

func distanceFromOne(primal, _ []float64, _ int) (engine.Score, error) {
	return engine.Score{Gap: math.Abs(primal[0] - 1)}, nil
}

func mustDelay(t *testing.T, text string) delay.Model {
	t.Helper()
	model, err := delay.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func mustSolve(t *testing.T, method engine.Method, certify engine.Certifier, options engine.Options) *engine.Result {
	t.Helper()
	result, err := engine.Solve(t.Context(), method, certify, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}
