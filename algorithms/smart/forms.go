package smart

import (
	"errors"
	"fmt"
	"slices"

	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/prox"
)

// Form is a way to turn a problem into operators. Every form runs on the one core.
type Form string

const (
	// Direct makes an operator of each term of the problem, as SAGA and SVRG do.
	// A proximable term adds a last operator (section 5.2). It takes
	// [problem.Roots], [problem.Linear] and [problem.LinearSystem].
	Direct Form = ""
	// Finito is one operator with a block, a copy of x, for each term (4.5). It takes what Direct does.
	Finito Form = "finito"
	// SDCA is one operator with a block for each dual variable of a [problem.Linear] with an L2 penalty (4.8).
	SDCA Form = "sdca"
	// Kaczmarz has the projection on each equation of a [problem.LinearSystem] that has a solution (4.11).
	Kaczmarz Form = "kaczmarz"
	// ARock is coordinate updates of one operator (section 4.5): that of a
	// [problem.Roots], or the normal equations of a [problem.LinearSystem].
	ARock Form = "arock"
)

// New returns SMART for a valid problem. Options that do not fit the problem's
// sizes are reported when the run starts. The method serves one run at a time.
func New(p problem.Problem, options Options) (engine.Method, error) {
	m, err := newMethod(p, options)
	if err != nil {
		return nil, err
	}
	return m, nil
}

// builder makes a system. It may be slow, so it is put off until a run needs it.
type builder func() (*system, error)

func newMethod(p problem.Problem, options Options) (*method, error) {
	if err := options.validate(); err != nil {
		return nil, fmt.Errorf("%w: %w", engine.ErrOptions, err)
	}
	m := &method{chosen: options}
	form, known := forms[options.Form]
	if !known {
		return nil, fmt.Errorf("%w: there is no form %q", engine.ErrOptions, options.Form)
	}
	var err error
	m.build, err = form(p, &m.chosen)
	return m, err
}

// forms each say at once whether they can solve a problem.
var forms = map[Form]func(problem.Problem, *Options) (builder, error){
	Direct: onSum(directSystem), Finito: onSum(finitoSystem), SDCA: sdcaForm, Kaczmarz: kaczmarzForm, ARock: arockForm,
}

func wrongTemplate(p problem.Problem) error { return fmt.Errorf("it does not take a %T", p) }

var errNoBatches = errors.New("this form has no terms to batch")

// sum is the problem 0 ∈ mean of the terms at x + ∂g(x), with the way back to the layout of the one that it stands for.
type sum struct {
	*terms
	g prox.Function // nil for zero
	// smooth, if set, returns the terms with g folded in.
	smooth func() *terms
	// roots is set if the problem is of that template.
	roots *problem.Roots
	// enter returns a fresh x for a primal vector, which may be nil, and leave does the reverse.
	enter     func(primal []float64) ([]float64, error)
	leave     func(x []float64) (primal, dual []float64)
	maxEpochs float64
}

// asSum returns the maker of a problem's sum, if it has one.
func asSum(p problem.Problem) (func() *sum, error) {
	switch p := p.(type) {
	case *problem.Roots:
		return func() *sum {
			t := termsOf(p.Operators, p.Lipschitz, p.Start)
			return &sum{terms: t, roots: p, enter: entering(t.dimension, p.Start), leave: leaving}
		}, nil
	case *problem.LinearSystem:
		return func() *sum { return leastSquares(p) }, nil
	case *problem.Linear:
		return func() *sum { return linearSum(p) }, requireSmooth(p)
	}
	return nil, wrongTemplate(p)
}

func onSum(build func(*sum, *Options) (*system, error)) func(problem.Problem, *Options) (builder, error) {
	return func(p problem.Problem, o *Options) (builder, error) {
		makeSum, err := asSum(p)
		return func() (*system, error) { return build(makeSum(), o) }, err
	}
}

// entering returns the enter of a problem whose primal vector is x.
func entering(dimension int, start []float64) func([]float64) ([]float64, error) {
	return func(primal []float64) ([]float64, error) {
		if primal == nil {
			primal = start
		}
		return startingPart("primal", primal, dimension)
	}
}

func leaving(x []float64) (primal, dual []float64) { return x, nil }

// startingPart returns a copy of one part of a starting point, or zeros for nil.
func startingPart(name string, part []float64, length int) ([]float64, error) {
	switch {
	case part == nil:
		return make([]float64, length), nil
	case len(part) != length:
		return nil, fmt.Errorf("the starting point has %d %s entries, and the problem %d", len(part), name, length)
	}
	return slices.Clone(part), nil
}

// extended returns x followed by so many zeros.
func extended(x []float64, zeros int) []float64 { return append(x, make([]float64, zeros)...) }
