package smart_test

import (
	"math"
	"testing"

	"github.com/stagger-opt/stagger/algorithms/smart"
	"github.com/stagger-opt/stagger/internal/testkit"
)

func near(got, want, relative float64) bool { return math.Abs(got-want) <= relative*math.Abs(want) }

// must is for calls whose failure means that the test itself is wrong.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// The table is written from closed forms and the theorems from their general formulas, so each checks the other.
func TestTheTheoremsGiveTheTable(t *testing.T) {
	const n, l, mu, tau = 50, 3.0, 0.2, 20
	svrg := func(refresh float64) smart.Constants {
		c := smart.Uniform(n, l, mu)
		c.Pairs[0].Refresh = refresh
		return c
	}
	projections := smart.Uniform(n, 1, 1./(n*4*4))
	projections.CommonRoot = true
	for name, c := range map[smart.Case]struct {
		constants smart.Constants
		delays    smart.Delays
	}{
		smart.CaseSAGA: {constants: smart.Uniform(n, l, mu)}, smart.CaseSVRG: {constants: svrg(1. / tau)},
		smart.CaseScheduledSVRG: {svrg(1), smart.Delays{Dual: tau}},
		smart.CaseProjections:   {constants: projections}, smart.CaseKaczmarz: {constants: projections},
		smart.CaseFinito: {constants: smart.Constants{
			Operators: 1, Blocks: n, CommonRoot: true, Monotonicity: 1 - math.Sqrt(1-mu/l),
			Pairs: []smart.Pair{{Coherence: 0.5, Operator: 1, Block: 1. / n}},
		}},
	} {
		row := must(smart.Table(name, smart.TableConstants{Terms: n, Lipschitz: l, StrongConvexity: mu, Period: tau, Regularity: 4}))
		if largest := must(c.constants.LargestStep(c.delays)); !near(largest, row.Largest, 1e-12) {
			t.Errorf("%s: the largest step is %g, and %g in the table", name, largest, row.Largest)
		}
		if rate := must(c.constants.RateAt(row.Best.Step, c.delays)); !near(1-rate, 1-row.Best.Rate, 1e-6) {
			t.Errorf("%s: the rate is %g, and %g in the table", name, rate, row.Best.Rate)
		}
		if best := must(c.constants.BestRate(c.delays)); best.Rate > row.Best.Rate+1e-9 {
			t.Errorf("%s: the best rate %g is worse than the table's %g", name, best.Rate, row.Best.Rate)
		}
	}
}

func TestDelayedBoundsByHand(t *testing.T) {
	c := smart.Constants{Operators: 1, Blocks: 4, Pairs: []smart.Pair{{Coherence: 0.5, Operator: 1, Block: 0.25}}}
	if got := must(c.LargestStep(smart.Delays{Primal: 3, Dual: 6})); !near(got, 0.5/(3*4/2.+8), 1e-12) {
		t.Errorf("got %g", got)
	}
	c.CommonRoot = true
	if got := must(c.LargestStep(smart.Delays{Primal: 3, Dual: 6})); !near(got, 1/(9/2.+2), 1e-12) {
		t.Errorf("with a common root, got %g", got)
	}
}

func TestMoreDelayNeverPromisesMore(t *testing.T) {
	random := testkit.Rand(1)
	for range 30 {
		c := smart.Uniform(1+random.IntN(100), 1+random.Float64(), random.Float64())
		c.CommonRoot = random.IntN(2) == 0
		d, step, rate := smart.Delays{}, math.Inf(1), 0.0
		for _, longer := range []*int{&d.Dual, &d.Primal, &d.Inconsistency, &d.Primal, &d.Dual} {
			largest, best := must(c.LargestStep(d)), must(c.BestRate(d))
			if largest > step || best.Rate < rate-1e-12 || best.Rate >= 1 || best.Step >= largest {
				t.Fatalf("%+v at %+v: step %g after %g, %+v after the rate %g", c, d, largest, step, best, rate)
			}
			if got := must(c.RateAt(1.01*largest, d)); got != 1 {
				t.Fatalf("a step past the bound has the rate %g", got)
			}
			step, rate = largest, best.Rate
			*longer++
		}
	}
}

func TestImpossibleConstants(t *testing.T) {
	for _, c := range []smart.Constants{
		{}, smart.Uniform(5, 0, 1), smart.Uniform(5, 1, 0), smart.Uniform(5, math.NaN(), 1),
		{Operators: 1, Monotonicity: 1, Pairs: []smart.Pair{{Coherence: 1, Operator: 1.5}}},
	} {
		if got, err := c.BestRate(smart.Delays{}); err == nil {
			t.Errorf("%+v gave %+v", c, got)
		}
	}
	if _, err := smart.Uniform(5, 1, 1).LargestStep(smart.Delays{Inconsistency: 1}); err == nil {
		t.Error("an inconsistency above the delay passed")
	}
	for _, name := range []smart.Case{"other", smart.CaseSAGA, smart.CaseKaczmarz} {
		if row, err := smart.Table(name, smart.TableConstants{Terms: 1}); err == nil {
			t.Errorf("%s gave %+v", name, row)
		}
	}
}
