package stagger

import (
	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/problem"
)

// Problems returns what [Fit] would solve, for use with packages algorithms and
// harness: one problem, or for one-vs-rest one for each class. They share the
// table's memory. Options about the run, and not the objective, are ignored.
func Problems(table *dataset.Table, options Options) ([]problem.Problem, error) {
	t, err := prepare(table, &options)
	if err != nil {
		return nil, err
	}
	parts := make([]problem.Problem, t.parts())
	for k := range parts {
		parts[k] = t.problem(k, t.penalty)
	}
	return parts, nil
}
