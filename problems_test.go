package stagger_test

import (
	"math"
	"testing"

	"github.com/stagger-opt/stagger"
	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/dataset"
)

func TestProblemsAreWhatFitSolves(t *testing.T) {
	table, _, err := dataset.Generate(t.Context(), dataset.GenerateOptions{Rows: 60, Columns: 5})
	if err != nil {
		t.Fatal(err)
	}
	for i := range table.Labels {
		table.Labels[i] = float64(i % 3)
	}
	for l, count := range map[stagger.Loss]int{stagger.Logistic: 3, stagger.Multinomial: 1, stagger.Squared: 1} {
		options := stagger.Options{Loss: l, L1: 0.01, Standardize: true}
		fitted, err := stagger.Fit(t.Context(), table, options)
		if err != nil {
			t.Fatal(err)
		}
		parts, err := stagger.Problems(table, options)
		if err != nil || len(parts) != count {
			t.Fatalf("%s: %d problems, and the error %v", l, len(parts), err)
		}
		total := 0.0
		for _, p := range parts {
			result, err := algorithms.Solve(t.Context(), p, algorithms.Options{})
			if err != nil {
				t.Fatal(err)
			}
			total += result.Objective
		}
		if math.Abs(total-fitted.Objective) > 1e-4 {
			t.Errorf("%s: the optima sum to %g, and Fit has %g", l, total, fitted.Objective)
		}
	}
}
