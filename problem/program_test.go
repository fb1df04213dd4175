package problem_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/internal/testkit"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/loss"
	"github.com/stagger-opt/stagger/problem/prox"
)

func scorePoint(t *testing.T, p problem.Problem, primal, dual []float64) problem.Certificate {
	t.Helper()
	if err := p.Validate(); err != nil {
		t.Fatal(err)
	}
	c, err := p.Certify(primal, dual, 1)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func denseRows(t *testing.T, rows int, values ...float64) *dataset.Sparse {
	t.Helper()
	matrix, err := dataset.FromMatrix(mat.NewDense(rows, len(values)/rows, values))
	if err != nil {
		t.Fatal(err)
	}
	return matrix
}

func TestProgramCertificateByHand(t *testing.T) {
	// Minimise x + 2y with x + y ≥ 4 and x, y ≥ 0.
	p := &problem.LinearProgram{Matrix: denseRows(t, 1, 1, 1), Cost: []float64{1, 2}, RowLower: []float64{4}, Lower: []float64{0, 0}}
	c := scorePoint(t, p, []float64{2, 1}, []float64{1.5})
	got, want := []float64{c.Objective, c.PrimalResidual, c.DualResidual, c.Gap}, []float64{4, 1. / 5, 0.5 / (1 + math.Sqrt(5)), (6. - 4) / (1 + 4 + 6)}
	if !floats.EqualApprox(got, want, 1e-15) {
		t.Errorf("got %v, want %v", got, want)
	}
	if p.Constant = 1e12; scorePoint(t, p, []float64{2, 1}, []float64{1.5}).Gap != c.Gap {
		t.Error("a large constant hides the gap")
	}
	if c := scorePoint(t, p, []float64{math.Inf(1), 0}, nil); !math.IsNaN(c.Worst()) {
		t.Errorf("an infinite point got %+v", c)
	}
}

func TestOnlySolutionsOfAProgramPass(t *testing.T) {
	for seed := range uint64(200) {
		p, x, y := testkit.PlantedProgram(t, seed, 6, 9, 0.5)
		if c := scorePoint(t, p, x, y); c.Worst() > 1e-13 || math.Abs(c.Objective-floats.Dot(p.Cost, x)-p.Constant) > 1e-12 {
			t.Errorf("seed %d: the solution got %+v", seed, c)
		}
		random, size := testkit.Rand(seed), math.Pow(10, float64(seed%16))
		floats.AddScaled(x, size, testkit.Normals(random, 9))
		floats.AddScaled(y, size, testkit.Normals(random, 6))
		if c := scorePoint(t, p, x, y); c.Worst() < 1e-3 || c.Infeasible || c.Unbounded {
			t.Errorf("seed %d: a random point got %+v", seed, c)
		}
	}
}

func TestRaysMustBeExactInEveryRow(t *testing.T) {
	// x − y ≥ 1 and x − slope·y ≤ 0 contradict each other only for a slope of at most 1.
	for slope, infeasible := range map[float64]bool{1: true, 0.5: true, 1 + 1e-7: false} {
		p := &problem.LinearProgram{
			Matrix: denseRows(t, 2, 1, -1, 1, -slope), Lower: []float64{0, 0},
			RowLower: []float64{1, math.Inf(-1)}, RowUpper: []float64{math.Inf(1), 0},
		}
		if c := scorePoint(t, p, []float64{0, 0}, []float64{1, -1}); c.Infeasible != infeasible {
			t.Errorf("slope %g: %+v", slope, c)
		}
	}
	// Maximising x under tiny·x ≤ 1 is bounded, however small tiny is.
	for tiny, unbounded := range map[float64]bool{1e-15: false, 0: true, -1: true} {
		p := &problem.LinearProgram{Matrix: denseRows(t, 1, tiny), Cost: []float64{1}, Maximize: true, RowUpper: []float64{1}}
		if c := scorePoint(t, p, []float64{1}, nil); c.Unbounded != unbounded {
			t.Errorf("coefficient %g: %+v", tiny, c)
		}
	}
}

func TestCompositeGapBoundsTheExcess(t *testing.T) {
	for seed := range uint64(100) {
		p, x, y := testkit.PlantedComposite(t, seed, 4, 7, seed%2 == 0)
		best := scorePoint(t, p, x, y)
		if best.Worst() > 1e-12 {
			t.Errorf("seed %d: the solution got %+v", seed, best)
		}
		random, size := testkit.Rand(seed), math.Pow(10, -float64(seed%4))
		floats.AddScaled(x, size, testkit.Normals(random, 7))
		floats.AddScaled(y, size, testkit.Normals(random, 4))
		if c := scorePoint(t, p, x, y); c.Worst() < 1e-3*size || seed%2 == 0 && c.Kind != problem.Residual {
			t.Errorf("seed %d: a point %g away got %+v", seed, size, c)
		}
	}
	// ½(x − 3)² + |x| + |x|/2 is least at 1.5, and 4.5 at 0.
	p := &problem.Composite{M: denseRows(t, 1, 1), Targets: []float64{3}, Regularizer: prox.L1(1), A: denseRows(t, 1, 1), H: prox.L1(0.5)}
	for x := -1.0; x < 4; x += 0.25 {
		for _, y := range []float64{-2, 0, 0.3, 0.5} {
			objective := (x-3)*(x-3)/2 + 1.5*math.Abs(x)
			c := scorePoint(t, p, []float64{x}, []float64{y})
			if c.Kind != problem.DualityGap || c.Objective != objective || c.Gap < (objective-3.375)/max(objective, 4.5)/2 {
				t.Errorf("x = %g, y = %g: %+v", x, y, c)
			}
		}
	}
}

func TestCompositeAndProgramValidation(t *testing.T) {
	a, three := denseRows(t, 1, 1, 2), slices.Repeat([]float64{1}, 3)
	for want, p := range map[string]problem.Problem{
		"no matrix": (*problem.LinearProgram)(nil), "3 costs": &problem.LinearProgram{Matrix: a, Cost: three},
		"lower bounds is NaN": &problem.LinearProgram{Matrix: a, Lower: []float64{0, math.NaN()}},
		"constant":            &problem.LinearProgram{Matrix: a, Constant: math.Inf(1)},
		"A or M":              &problem.Composite{}, "both H and A": &problem.Composite{A: a},
		"in H":               &problem.Composite{A: a, H: prox.Point(three)},
		"in the regularizer": &problem.Composite{M: a, Regularizer: prox.L1(-1)},
		"3 targets":          &problem.Composite{M: a, Targets: three},
		"bounded curvature":  &problem.Composite{M: a, Loss: loss.Hinge()},
		"M has 3 columns":    &problem.Composite{M: denseRows(t, 1, three...), A: a, H: prox.Zero()},
	} {
		if err := p.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
