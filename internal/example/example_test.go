package example_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/internal/example"
)

func TestTheExampleHasTheCorpusCountsAndUnitRows(t *testing.T) {
	table, err := example.Table()
	if err != nil {
		t.Fatal(err)
	}
	if err := table.Validate(); err != nil || len(table.Labels) != 2500+1400+250+500+1396 || floats.Sum(table.Labels) != 500+1396 {
		t.Fatalf("%d mails, %g spam, error %v", len(table.Labels), floats.Sum(table.Labels), err)
	}
	for i := range table.Labels {
		if _, value := table.Data.Row(i); len(value) > 0 && math.Abs(floats.Dot(value, value)-1) > 1e-12 {
			t.Fatalf("row %d has a squared length of %g", i, floats.Dot(value, value))
		}
	}
}
