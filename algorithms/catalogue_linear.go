package algorithms

import (
	"github.com/stagger-opt/stagger/algorithms/internal/linear"
	"github.com/stagger-opt/stagger/algorithms/internal/newton"
)

func linearEntries() []Entry {
	return []Entry{
		{
			Name: "newton", Solves: "linear and multinomial models", Async: Heuristic,
			New:    anyOf(on(newton.Linear), on(newton.Multinomial)),
			Source: "Lee, Sun and Saunders, Proximal Newton-type Methods for Minimizing Composite Functions",
		},
		{
			Name: "saga", Solves: "linear models with a smooth loss", Async: Proved, New: on(linear.SAGA),
			Source: "Pedregosa, Leblond and Lacoste-Julien, Breaking the Nonsmooth Barrier",
		},
		{
			Name: "svrg", Solves: "linear models with a smooth loss", Async: Proved, New: on(linear.SVRG),
			Source: "Mania et al., Perturbed Iterate Analysis for Asynchronous Stochastic Optimization",
		},
		{
			Name: "sdca", Solves: "linear models; multinomial ones with an L2 penalty", Async: Heuristic,
			New:    anyOf(on(linear.SDCA), on(linear.MultinomialSDCA)),
			Source: "Shalev-Shwartz and Zhang, Proximal Stochastic Dual Coordinate Ascent",
		},
		{
			Name: "arock", Solves: "linear models with a smooth loss, fixed points of nonexpansive maps, and least squares",
			Async: Proved, New: anyOf(on(linear.ARock), operatorARock),
			Source: "Peng, Xu, Yan and Yin, ARock: an Algorithmic Framework for Asynchronous Parallel Coordinate Updates",
		},
		{
			Name: "sgd", Solves: "linear models, to low accuracy", Async: Proved, New: on(linear.SGD),
			Source: "Niu, Recht, Ré and Wright, Hogwild!",
		},
	}
}
