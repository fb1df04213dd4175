package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/internal/operator"
)

// This file measures the constants that steps need, by differences near a point.
// They may fall short of the true ones, which is for the engine's guard to mend.

// StepIsGiven reports whether the caller has chosen the step, so that no constant need be measured for it.
func StepIsGiven(t *engine.Team) bool { return t.Step(1) == t.Step(2) }

// reach returns the length of a probe from x.
func reach(x []float64) float64 { return 1e-4 * max(1, floats.Norm(x, math.Inf(1))) }

func noise(n int) []float64 { return operator.Noise(make([]float64, n), 1) }

// Lipschitz returns a constant for each operator: those given, or else the
// largest stretch that a few steps of the power method find.
func (s *Sum) Lipschitz(t *engine.Team, given, x []float64) []float64 {
	if len(given) > 0 {
		return slices.Repeat(given, s.Count/len(given))
	}
	const rounds = 3
	e, h, first := s.Evaluator(t), reach(x), noise(s.Dim)
	constants, near, direction := make([]float64, s.Count), slices.Clone(x), make([]float64, s.Dim)
	for i := range constants {
		support := s.Support(i)
		for _, j := range support {
			direction[j] = first[j]
		}
		base := e.evaluate(e.second, i, x)
		for range rounds {
			length := 0.0
			for _, j := range support {
				length = math.Hypot(length, direction[j])
			}
			if length == 0 {
				break
			}
			for _, j := range support {
				near[j], direction[j] = x[j]+h*direction[j]/length, 0
			}
			change := e.evaluate(e.first, i, near)
			floats.Sub(change, base)
			constants[i] = max(constants[i], math.Sqrt(s.squaredLength(i, change))/h)
			s.add(direction, 1, i, change)
		}
	}
	t.Count(rounds + 1)
	return constants
}

// MeanLipschitz estimates the constant of the mean itself, by the power method.
func (s *Sum) MeanLipschitz(t *engine.Team, x []float64) float64 {
	const rounds = 10
	h, direction, base, near := reach(x), noise(s.Dim), make([]float64, s.Dim), make([]float64, s.Dim)
	s.Mean(t, base, x)
	t.Count(1)
	return operator.Stretch(direction, rounds, func(v []float64) {
		s.Mean(t, v, floats.AddScaledTo(near, x, h, v))
		t.Count(1)
		floats.Sub(v, base)
		floats.Scale(1/h, v)
	})
}

// Cocoercivity estimates the least of ΔB·Δx/‖ΔB‖², half the longest forward step
// that brings two points no further apart. If sampled, ‖ΔB‖² is the mean of the
// ‖ΔBᵢ‖². It looks where B stretches most, since that is where a step fails first.
func (s *Sum) Cocoercivity(t *engine.Team, x []float64, sampled bool) float64 {
	const rounds = 3
	h, move, change, near := reach(x), noise(s.Dim), make([]float64, s.Dim), make([]float64, s.Dim)
	least, squares := math.Inf(1), make([]float64, s.Count)
	for range rounds {
		floats.Scale(h/floats.Norm(move, 2), move)
		floats.AddTo(near, x, move)
		s.pass(t, change, func(e *Evaluator, i int) []float64 {
			code := e.difference(i, near, x)
			squares[i] = s.squaredLength(i, code)
			return code
		})
		t.Count(2)
		size := kernel.DotDense(change, change)
		if !(size > 0) {
			break
		}
		if sampled {
			size = floats.Sum(squares) / float64(s.Count)
		}
		least = min(least, kernel.DotDense(change, move)/size)
		copy(move, change)
	}
	return least
}

// RootMeanSquare returns that of the constants, which bounds the operators' stretch in the mean.
func RootMeanSquare(constants []float64) float64 {
	return floats.Norm(constants, 2) / math.Sqrt(float64(len(constants)))
}
