package algorithms

import (
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/problem"
)

// configured returns the builder of a family's method with the given options.
func configured[O any](construct func(problem.Problem, O) (engine.Method, error), options O) builder {
	return func(p problem.Problem) (engine.Method, error) { return construct(p, options) }
}

// only restricts a constructor that takes any problem to one template.
func only[P problem.Problem](build builder) builder {
	return on(func(p P) (engine.Method, error) { return build(p) })
}
