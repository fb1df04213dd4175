package stagger

import (
	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/problem"
)

// reusable is the method that may be run again after its problem's penalty has
// changed. It then keeps the columns it has copied and the Hessian it has summed.
const reusable = "newton"

// carried is what one solve of a path hands to the next.
type carried struct {
	algorithm string // of the last solve
	problem   problem.Problem
	method    engine.Method
}

// next returns the problem to solve in p's place, and sets the method in options
// if there is one to reuse. p must differ from the last problem only in its penalty.
func (c *carried) next(p problem.Problem, options *algorithms.Options) problem.Problem {
	if c.algorithm != reusable {
		return p
	}
	switch kept := c.problem.(type) {
	case *problem.Linear:
		*kept = *p.(*problem.Linear)
	case *problem.Multinomial:
		*kept = *p.(*problem.Multinomial)
	default:
		entry, err := algorithms.Lookup(reusable)
		if err == nil {
			c.method, err = entry.New(p)
		}
		if err != nil {
			return p
		}
		c.problem = p
	}
	options.Algorithm, options.Method = reusable, c.method
	return c.problem
}

// note records a solve's result, if it has one.
func (c *carried) note(run *algorithms.Result) {
	if run != nil {
		c.algorithm = run.Algorithm
	}
}
