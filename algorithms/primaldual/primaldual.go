// Package primaldual holds the methods that seek a saddle point of
//
//	f(x) + g(x) + y·Ax − h*(y).
//
// Each takes a [problem.Composite], a [problem.LinearProgram] or a
// [problem.Linear]. A linear model is solved through its dual, so that a
// coordinate is one of its rows.
//
// Unless [Options.Plain] is set, the methods scale their steps to the matrix,
// restart when that promises progress, and at each restart set the ratio of the
// dual and the primal step from how far each side has moved. [engine.Options.Step]
// is the primal step as a fraction of the longest that is proved safe.
package primaldual

import (
	"errors"
	"fmt"
	"math"

	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/problem"
)

// Options configures a coordinate method. The zero value is a sound default.
type Options struct {
	// Plain runs the method as its paper states it: independent draws in place of
	// shuffled passes, no scaling, a fixed balance, and restarts only as RestartEvery says.
	Plain bool
	// Balance lengthens the dual steps and shortens the primal ones; for SMART-CD it is
	// 1/β₁. It is only the starting value unless Plain is set. Zero means, with Plain,
	// the papers' 1 over the longest column's length, and otherwise a guess from the problem.
	Balance float64
	// RestartEvery is a fixed number of epochs between restarts. Zero lets the method choose.
	RestartEvery int
	// Importance is SMART-CD's α in [0, 1]: a coordinate is drawn in proportion
	// to its curvature to this power. The other methods draw uniformly.
	Importance float64
}

func (o Options) validate() error {
	switch {
	case !(o.Balance >= 0) || math.IsInf(o.Balance, 0):
		return fmt.Errorf("%w: the balance is %g; it must be finite and not negative", engine.ErrOptions, o.Balance)
	case o.RestartEvery < 0:
		return fmt.Errorf("%w: the interval between restarts is %d; it must not be negative", engine.ErrOptions, o.RestartEvery)
	case !(o.Importance >= 0 && o.Importance <= 1):
		return fmt.Errorf("%w: the importance is %g; it must lie between 0 and 1", engine.ErrOptions, o.Importance)
	}
	return nil
}

// PureCD returns PURE-CD (Alacaoglu, Fercoq and Cevher, "Random Extrapolation for
// Primal-Dual Coordinate Descent"). A step costs one column's non-zeros, and is
// as long as their rows' sparsity allows. G and H must be separable.
func PureCD(p problem.Problem, options Options) (engine.Method, error) {
	return newCoordinate(p, options, byColumn, &pureCD{})
}

// VuCondatCD returns the coordinate form of the Vũ–Condat method, with a copy of
// the dual variable for each non-zero (Fercoq and Bianchi, "A Coordinate Descent
// Primal-Dual Algorithm with Large Step Size and Possibly Non Separable
// Functions"). G and H must be separable.
func VuCondatCD(p problem.Problem, options Options) (engine.Method, error) {
	return newCoordinate(p, options, byColumn, &vuCondat{})
}

// SmartCD returns the efficient form of SMART-CD (Alacaoglu, Tran-Dinh, Fercoq and
// Cevher, "Smooth Primal-Dual Coordinate Descent Algorithms for Nonsmooth Convex
// Optimization"). It follows the paper's rule for a Lipschitz H if H is one, and
// otherwise the rule for constraints. G and H must be separable. It runs on one worker.
func SmartCD(p problem.Problem, options Options) (engine.Method, error) {
	return newCoordinate(p, options, byColumn, &smartCD{})
}

// SPDHG returns stochastic PDHG (Chambolle, Ehrhardt, Richtárik and Schönlieb,
// "Stochastic Primal-Dual Hybrid Gradient Algorithm with Arbitrary Sampling and
// Imaging Applications"). A step updates one row's multiplier and all of x, so it
// suits dense matrices. H must be separable; G need not be.
func SPDHG(p problem.Problem, options Options) (engine.Method, error) {
	return newCoordinate(p, options, byRow, &spdhg{})
}

// Convexity holds moduli of strong convexity. A modulus that is too large can
// slow a method or make it diverge, and cannot make its certificate false.
type Convexity struct {
	// G is that of a composite problem's G.
	G float64
	// HConjugate is that of H*, which is 1 over the Lipschitz constant of H's gradient.
	HConjugate float64
}

// StronglyConvexSPDHG returns SPDHG-μ, whose steps and extrapolation follow from
// the moduli and give a linear rate. A linear model's are known, and are not read.
func StronglyConvexSPDHG(p problem.Problem, moduli Convexity) (engine.Method, error) {
	scheme := &spdhg{}
	method, err := newCoordinate(p, Options{Plain: true}, byRow, scheme)
	if err != nil {
		return nil, err
	}
	switch p := p.(type) {
	case *problem.Linear:
		scheme.convexity, err = linearConvexity(p)
	case *problem.Composite:
		scheme.convexity, err = compositeConvexity(p, moduli)
	default:
		err = errors.New("a linear program is not strongly convex")
	}
	if err != nil {
		return nil, err
	}
	return method, nil
}

// PDHG returns the primal-dual hybrid gradient method with reflection, Halpern's
// anchor and restarts (Lu and Yang, "Restarted Halpern PDHG for Linear
// Programming"). It updates all coordinates at once, on several threads, and takes
// any G and H. For a linear program without a solution it finds the ray that proves so.
func PDHG(p problem.Problem) (engine.Method, error) {
	if _, err := measure(p); err != nil {
		return nil, err
	}
	return &pdhg{problem: p}, nil
}
