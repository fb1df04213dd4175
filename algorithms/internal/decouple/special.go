package decouple

import (
	"errors"

	"github.com/stagger-opt/stagger/engine"
)

// This file holds the special cases of the decoupling paper's Table 1.

var errSmoothTerms = errors.New("it takes no smooth terms")

// Dykstra is the case f = Ridge·‖x − Center‖²/2, R = 0 and η = 1/(m·Ridge): the
// randomised Dykstra algorithm for sets, Kaczmarz's for hyperplanes, and SDCA in general.
func Dykstra(model *Model) (engine.Method, error) {
	switch {
	case model.Operators != nil:
		return nil, errSmoothTerms
	case model.Resolvent != nil || model.Ridge == 0:
		return nil, errors.New("it needs a ridge, and no regularizer")
	}
	return New(model, Config{Steps: DualAscent})
}

// PointSAGA is the case f = 0. A ridge or a regulariser is taken by its prox.
func PointSAGA(model *Model) (engine.Method, error) {
	if model.Operators != nil {
		return nil, errSmoothTerms
	}
	return New(model, Config{})
}

// DouglasRachford is the case f = 0 and m = 1.
func DouglasRachford(model *Model) (engine.Method, error) {
	switch {
	case model.Operators != nil:
		return nil, errSmoothTerms
	case len(model.Terms) != 1:
		return nil, errors.New("it needs exactly one term beside the regularizer")
	}
	return New(model, Config{Dense: true, Serial: true})
}
