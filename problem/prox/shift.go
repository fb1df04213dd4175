package prox

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Shift returns f(x − center): Shift(L1(1), b) is ‖x − b‖₁, and Shift(Ball(r), c) is a ball around c.
func Shift(f Function, center []float64) Function {
	if terms, ok := f.(Separable); ok {
		return separableShift{shift{f, center}, terms}
	}
	return shift{f, center}
}

type shift struct {
	of     Function
	center []float64
}

func (s shift) Value(x []float64) float64 {
	held := scratch.Get().(*[]float64)
	*held = floats.SubTo(slices.Grow((*held)[:0], len(x))[:len(x)], x, s.center)
	value := s.of.Value(*held)
	scratch.Put(held)
	return value
}

func (s shift) Prox(dst, x []float64, step float64) {
	s.of.Prox(dst, floats.SubTo(dst, x, s.center), step)
	floats.Add(dst, s.center)
}

func (s shift) Conjugate() Function { return Tilt(Conjugate(s.of), s.center) }

func (s shift) Validate(dimension int) error {
	return cmp.Or(checkVector("the shift", s.center, dimension), Validate(s.of, dimension))
}

type separableShift struct {
	shift
	terms Separable
}

func (s separableShift) ValueAt(j int, x float64) float64 { return s.terms.ValueAt(j, x-s.center[j]) }

func (s separableShift) ProxAt(j int, x, step float64) float64 {
	return s.center[j] + s.terms.ProxAt(j, x-s.center[j], step)
}

// Tilt returns f(x) + slope·x.
func Tilt(f Function, slope []float64) Function {
	if terms, ok := f.(Separable); ok {
		return separableTilt{tilt{f, slope}, terms}
	}
	return tilt{f, slope}
}

type tilt struct {
	of    Function
	slope []float64
}

func (t tilt) Value(x []float64) float64 { return t.of.Value(x) + floats.Dot(t.slope, x) }

func (t tilt) Prox(dst, x []float64, step float64) {
	t.of.Prox(dst, floats.AddScaledTo(dst, x, -step, t.slope), step)
}

func (t tilt) Conjugate() Function { return Shift(Conjugate(t.of), t.slope) }

func (t tilt) Validate(dimension int) error {
	return cmp.Or(checkVector("the slope", t.slope, dimension), Validate(t.of, dimension))
}

type separableTilt struct {
	tilt
	terms Separable
}

func (t separableTilt) ValueAt(j int, x float64) float64 { return t.terms.ValueAt(j, x) + t.slope[j]*x }

func (t separableTilt) ProxAt(j int, x, step float64) float64 {
	return t.terms.ProxAt(j, x-step*t.slope[j], step)
}
