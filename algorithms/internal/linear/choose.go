package linear

import "github.com/stagger-opt/stagger/problem"

// Choose returns the name of the method that should be fastest on a linear
// model, and nothing for any other problem.
func Choose(p problem.Problem) string {
	model, ok := p.(*problem.Linear)
	if !ok {
		return ""
	}
	if model.Penalty.L2 == 0 && requireSmooth(model) == nil {
		return "arock"
	}
	return "sdca"
}
