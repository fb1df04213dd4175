// Package primaldual holds the methods that seek a saddle point of
//
//	f(x) + g(x) + y·Ax − h*(y).
//
// Each takes a [problem.Composite], a [problem.LinearProgram] or a
// [problem.Linear]. A linear model is solved through its dual, so that a
// coordinate is one of its rows. G and H are a composite problem's Regularizer and H.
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

// Variant is a member of the family.
type Variant int

const (
	// PDHG is the primal-dual hybrid gradient method with reflection, Halpern's
	// anchor and restarts (Lu and Yang, "Restarted Halpern PDHG for Linear
	// Programming"). It updates all coordinates at once, on several threads, and takes
	// any G and H. For a linear program without a solution it finds the ray that proves so.
	PDHG Variant = iota
	// PureCD is PURE-CD (Alacaoglu, Fercoq and Cevher, "Random Extrapolation for
	// Primal-Dual Coordinate Descent"). A step costs one column's non-zeros, and is
	// as long as their rows' sparsity allows. G and H must be separable.
	PureCD
	// SmartCD is the efficient form of SMART-CD (Alacaoglu, Tran-Dinh, Fercoq and
	// Cevher, "Smooth Primal-Dual Coordinate Descent Algorithms for Nonsmooth Convex
	// Optimization"). It follows the paper's rule for a Lipschitz H if H is one, and
	// otherwise the rule for constraints. G and H must be separable. It runs on one worker.
	SmartCD
	// VuCondatCD is the coordinate form of the Vũ–Condat method, with a copy of
	// the dual variable for each non-zero (Fercoq and Bianchi, "A Coordinate Descent
	// Primal-Dual Algorithm with Large Step Size and Possibly Non Separable
	// Functions"). G and H must be separable.
	VuCondatCD
	// SPDHG is stochastic PDHG (Chambolle, Ehrhardt, Richtárik and Schönlieb,
	// "Stochastic Primal-Dual Hybrid Gradient Algorithm with Arbitrary Sampling and
	// Imaging Applications"). A step updates one row's multiplier and all of x, so it
	// suits dense matrices. H must be separable; G need not be.
	SPDHG
	// StronglyConvexSPDHG is SPDHG-μ, whose steps and extrapolation follow from the
	// moduli of strong convexity and give a linear rate. It always runs plainly.
	StronglyConvexSPDHG
)

// Options configures [New]. The zero value is [PDHG], which takes no other option.
type Options struct {
	Variant Variant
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
	// StrongConvexity is the modulus of a composite problem's G, and DualStrongConvexity
	// that of H*, which is 1 over the Lipschitz constant of H's gradient. They are for
	// [StronglyConvexSPDHG]; a linear model's are known, and are not read. A modulus that is
	// too large can slow the method or make it diverge, and cannot make its certificate false.
	StrongConvexity, DualStrongConvexity float64
}

func (o Options) validate() error {
	switch {
	case !(o.Balance >= 0) || math.IsInf(o.Balance, 0):
		return fmt.Errorf("%w: the balance is %g; it must be finite and not negative", engine.ErrOptions, o.Balance)
	case o.RestartEvery < 0:
		return fmt.Errorf("%w: the interval between restarts is %d; it must not be negative", engine.ErrOptions, o.RestartEvery)
	case !(o.Importance >= 0 && o.Importance <= 1):
		return fmt.Errorf("%w: the importance is %g; it must lie between 0 and 1", engine.ErrOptions, o.Importance)
	case o.Importance != 0 && o.Variant != SmartCD:
		return fmt.Errorf("%w: only SMART-CD samples by importance", engine.ErrOptions)
	case (o.StrongConvexity != 0 || o.DualStrongConvexity != 0) && o.Variant != StronglyConvexSPDHG:
		return fmt.Errorf("%w: only StronglyConvexSPDHG takes moduli of convexity", engine.ErrOptions)
	case o.Variant == PDHG && o != Options{}:
		return fmt.Errorf("%w: Plain, Balance and RestartEvery are not for PDHG", engine.ErrOptions)
	case o.Variant == StronglyConvexSPDHG && (o.Balance != 0 || o.RestartEvery != 0):
		return fmt.Errorf("%w: Balance and RestartEvery are not for StronglyConvexSPDHG", engine.ErrOptions)
	}
	return nil
}

// New returns the method for a problem.
func New(p problem.Problem, options Options) (engine.Method, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	switch options.Variant {
	case PDHG:
		if _, err := measure(p); err != nil {
			return nil, err
		}
		return &pdhg{problem: p}, nil
	case PureCD:
		return newCoordinate(p, options, byColumn, &pureCD{})
	case SmartCD:
		return newCoordinate(p, options, byColumn, &smartCD{})
	case VuCondatCD:
		return newCoordinate(p, options, byColumn, &vuCondat{})
	case SPDHG:
		return newCoordinate(p, options, byRow, &spdhg{})
	case StronglyConvexSPDHG:
		return newStronglyConvex(p, options)
	}
	return nil, fmt.Errorf("%w: unknown variant %d", engine.ErrOptions, options.Variant)
}

func newStronglyConvex(p problem.Problem, options Options) (engine.Method, error) {
	scheme := &spdhg{}
	options.Plain = true
	method, err := newCoordinate(p, options, byRow, scheme)
	if err != nil {
		return nil, err
	}
	switch p := p.(type) {
	case *problem.Linear:
		scheme.convexity, err = linearConvexity(p)
	case *problem.Composite:
		scheme.convexity, err = compositeConvexity(p, options.StrongConvexity, options.DualStrongConvexity)
	default:
		err = errors.New("a linear program is not strongly convex")
	}
	if err != nil {
		return nil, err
	}
	return method, nil
}
