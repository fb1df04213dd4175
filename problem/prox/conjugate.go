package prox

import (
	"math"
	"slices"
	"sync"
)

// Conjugate returns f*(y), the supremum of x·y − f(x). Every function of this
// package knows its own. For another that is not [Conjugable] the prox comes
// from Moreau's identity, and the value is NaN.
func Conjugate(f Function) Function {
	switch f := f.(type) {
	case nil:
		return nil
	case Conjugable:
		return f.Conjugate()
	case Separable:
		return separableMoreau{moreau{of: f}, f}
	}
	return moreau{of: f}
}

// moreau is a conjugate by the identity prox of σf* at x = x − σ·(prox of f/σ at x/σ).
type moreau struct {
	of    Function
	value func(y []float64) float64 // nil if unknown
}

// scratch lets the identity work in place, from any goroutine.
var scratch = sync.Pool{New: func() any { return new([]float64) }}

func (m moreau) Value(y []float64) float64 {
	if m.value == nil {
		return math.NaN()
	}
	return m.value(y)
}

func (m moreau) Prox(dst, x []float64, step float64) {
	held := scratch.Get().(*[]float64)
	inner := slices.Grow((*held)[:0], len(x))[:len(x)]
	for j, v := range x {
		inner[j] = v / step
	}
	m.of.Prox(inner, inner, 1/step)
	for j, v := range x {
		dst[j] = step * (v/step - inner[j]) // exactly 0 where the prox moved nothing
	}
	*held = inner
	scratch.Put(held)
}

func (m moreau) Conjugate() Function          { return m.of }
func (m moreau) Validate(dimension int) error { return Validate(m.of, dimension) }

type separableMoreau struct {
	moreau
	terms Separable
}

func (m separableMoreau) ValueAt(int, float64) float64 { return math.NaN() }

func (m separableMoreau) ProxAt(j int, x, step float64) float64 {
	return step * (x/step - m.terms.ProxAt(j, x/step, 1/step))
}
