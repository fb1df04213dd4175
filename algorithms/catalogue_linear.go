package algorithms

import "github.com/stagger-opt/stagger/algorithms/internal/linear"

func linearEntries() []Entry {
	return []Entry{
		{
			Name: "saga", Solves: "linear models with a smooth loss", Async: Proved, New: on(linear.SAGA),
			Source: "Pedregosa, Leblond and Lacoste-Julien, Breaking the Nonsmooth Barrier",
		},
		{
			Name: "svrg", Solves: "linear models with a smooth loss", Async: Proved, New: on(linear.SVRG),
			Source: "Mania et al., Perturbed Iterate Analysis for Asynchronous Stochastic Optimization",
		},
		{
			Name: "sdca", Solves: "linear models", Async: Heuristic, New: on(linear.SDCA),
			Source: "Shalev-Shwartz and Zhang, Proximal Stochastic Dual Coordinate Ascent",
		},
		{
			Name: "arock", Solves: "linear models with a smooth loss", Async: Proved, New: anyOf(on(linear.ARock)),
			Source: "Peng, Xu, Yan and Yin, ARock: an Algorithmic Framework for Asynchronous Parallel Coordinate Updates",
		},
		{
			Name: "sgd", Solves: "linear models, to low accuracy", Async: Proved, New: on(linear.SGD),
			Source: "Niu, Recht, Ré and Wright, Hogwild!",
		},
	}
}
