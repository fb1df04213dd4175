package monotone

import (
	"errors"
	"fmt"

	"github.com/stagger-opt/stagger/algorithms/internal/variational"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/problem"
)

// Geometry is how a method measures distance.
type Geometry int

const (
	// Usual is the entropy for [MirrorProx] on a game, and otherwise Euclidean.
	Usual Geometry = iota
	// Euclidean steps by the resolvent, or by projection.
	Euclidean
	// Entropy steps by multiplying probabilities. It is for games.
	Entropy
)

// VariationalOptions configures the methods of chapter 6 of Alacaoglu,
// "Adaptation in Stochastic Algorithms". The zero value is a sound default.
type VariationalOptions struct {
	// Probability is the chance p that an update is followed by a full pass. Zero
	// means 2/n, or 1/n for [Reflected], where n samples cost as much as a pass.
	Probability float64
	// Exact takes p = 1 and the whole operator in every update, which gives the
	// method's deterministic ancestor.
	Exact    bool
	Geometry Geometry
}

// Reflected returns variance-reduced forward-reflected-backward splitting (Algorithm 6.1).
func Reflected(p problem.Problem, options VariationalOptions) (engine.Method, error) {
	return newVariational(p, variational.Reflected, options)
}

// Extragradient returns the extragradient method with variance reduction (Algorithm 6.2).
func Extragradient(p problem.Problem, options VariationalOptions) (engine.Method, error) {
	return newVariational(p, variational.Extragradient, options)
}

// MirrorProx returns mirror-prox with variance reduction (Algorithm 6.3), whose loops are 1/p long.
func MirrorProx(p problem.Problem, options VariationalOptions) (engine.Method, error) {
	return newVariational(p, variational.MirrorProx, options)
}

func newVariational(p problem.Problem, variant variational.Variant, options VariationalOptions) (engine.Method, error) {
	switch chance := options.Probability; {
	case !(chance >= 0 && chance <= 1) || options.Exact && chance != 0 && chance != 1:
		return nil, fmt.Errorf("%w: the probability is %g; it must be from 0 to 1, and an exact method has 1", engine.ErrOptions, chance)
	case options.Geometry < Usual || options.Geometry > Entropy:
		return nil, fmt.Errorf("%w: unknown geometry %d", engine.ErrOptions, options.Geometry)
	}
	entropy := options.Geometry == Entropy
	var setting variational.Setting
	if game, ok := p.(*problem.Game); ok {
		if err := game.Validate(); err != nil {
			return nil, err
		}
		setting = variational.Game(game, entropy || options.Geometry == Usual && variant == variational.MirrorProx)
	} else {
		model, err := modelOf(p)
		if err != nil {
			return nil, err
		}
		if entropy {
			return nil, errors.New("the entropy geometry is only for games")
		}
		setting = variational.Operators(model)
	}
	if options.Exact {
		return variational.Exact(setting, variant), nil
	}
	return variational.Reduced(setting, variant, options.Probability), nil
}
