// Package loss holds the losses ℓ(y, z) of a target y and a prediction z.
//
// Every loss is convex in z and never negative. Its dual variable is α = −∂ℓ/∂z
// at a solution, so that the weights of a model are a function of Σ αᵢ·aᵢ.
package loss

import (
	"fmt"
	"math"
)

type kind int

const (
	squared kind = iota
	logistic
	hinge
	squaredHinge
	huber
	quantile
	poisson
)

// Loss is one of this package's losses. Losses compare with ==, and the zero value is [Squared].
type Loss struct {
	kind      kind
	parameter float64
}

// Squared is ½(y − z)².
func Squared() Loss { return Loss{} }

// Logistic is log(1 + exp(−yz)), for y = ±1.
func Logistic() Loss { return Loss{kind: logistic} }

// Hinge is max(0, 1 − yz), for y = ±1.
func Hinge() Loss { return Loss{kind: hinge} }

// SquaredHinge is max(0, 1 − yz)², for y = ±1.
func SquaredHinge() Loss { return Loss{kind: squaredHinge} }

// Huber is ½r² for |r| ≤ delta and delta·(|r| − delta/2) beyond, where r = y − z.
func Huber(delta float64) Loss { return Loss{kind: huber, parameter: delta} }

// Quantile is max(level·r, (level − 1)·r), where r = y − z and 0 < level < 1.
func Quantile(level float64) Loss { return Loss{kind: quantile, parameter: level} }

// Poisson is half the Poisson deviance, exp(z) − yz + y·log(y) − y, for y ≥ 0.
func Poisson() Loss { return Loss{kind: poisson} }

// String returns the loss's name on the command line.
func (l Loss) String() string {
	return [...]string{"squared", "logistic", "hinge", "squared-hinge", "huber", "quantile", "poisson"}[l.kind]
}

// Parameter returns Huber's delta or the quantile's level, and otherwise 0.
func (l Loss) Parameter() float64 { return l.parameter }

// Classifies reports whether the targets are ±1.
func (l Loss) Classifies() bool {
	return l.kind == logistic || l.kind == hinge || l.kind == squaredHinge
}

// Differentiable reports whether the loss has a derivative everywhere.
func (l Loss) Differentiable() bool { return l.kind != hinge && l.kind != quantile }

// Smoothness returns the largest second derivative in z, which is +Inf for the hinge, quantile and Poisson losses.
func (l Loss) Smoothness() float64 {
	switch l.kind {
	case squared, huber:
		return 1
	case logistic:
		return 0.25
	case squaredHinge:
		return 2
	}
	return math.Inf(1)
}

// Validate returns an error if the loss's parameter, or one of the targets, is out of range.
func (l Loss) Validate(targets []float64) error {
	if l.kind == huber && !(l.parameter > 0 && l.parameter <= math.MaxFloat64) {
		return fmt.Errorf("the Huber delta is %g; it must be positive and finite", l.parameter)
	}
	if l.kind == quantile && !(l.parameter > 0 && l.parameter < 1) {
		return fmt.Errorf("the quantile level is %g; it must lie strictly between 0 and 1", l.parameter)
	}
	for i, y := range targets {
		switch {
		case !(math.Abs(y) <= math.MaxFloat64):
			return fmt.Errorf("the target of row %d is %g", i+1, y)
		case math.Abs(y) > 1e140:
			return fmt.Errorf("the target of row %d is %g, whose square would overflow; rescale the targets", i+1, y)
		case l.Classifies() && math.Abs(y) != 1:
			return fmt.Errorf("the target of row %d is %g; the %s loss needs -1 or 1", i+1, y, l)
		case l.kind == poisson && y < 0:
			return fmt.Errorf("the target of row %d is %g; the poisson loss needs counts or rates that are not negative", i+1, y)
		}
	}
	return nil
}

// Value returns ℓ(y, z).
func (l Loss) Value(y, z float64) float64 {
	switch r := y - z; l.kind {
	case logistic:
		return max(0, -y*z) + math.Log1p(math.Exp(-math.Abs(z)))
	case hinge:
		return max(0, 1-y*z)
	case squaredHinge:
		shortfall := max(0, 1-y*z)
		return shortfall * shortfall
	case huber:
		inner := min(math.Abs(r), l.parameter)
		return inner * (math.Abs(r) - inner/2)
	case quantile:
		return max(l.parameter*r, (l.parameter-1)*r)
	case poisson:
		if y == 0 {
			return math.Exp(z)
		}
		excess := z - math.Log(y) // this form does not cancel near the minimum
		return y * (math.Expm1(excess) - excess)
	default:
		return r * r / 2
	}
}

// Derivatives returns the first and second derivatives of ℓ in z. At a kink the first is a subgradient.
func (l Loss) Derivatives(y, z float64) (first, second float64) {
	switch l.kind {
	case logistic:
		e := math.Exp(-math.Abs(z))
		large := 1 / (1 + e)
		small := e * large
		// The sign bit picks one: a branch here would be mispredicted half the time.
		wrong := [2]float64{small, large}[math.Float64bits(y*z)>>63]
		return -y * wrong, small * large
	case hinge:
		if y*z >= 1 {
			return 0, 0
		}
		return -y, 0
	case squaredHinge:
		if y*z >= 1 {
			return 0, 0
		}
		return 2 * (z - y), 2
	case huber:
		if math.Abs(z-y) > l.parameter {
			return math.Copysign(l.parameter, z-y), 0
		}
	case quantile:
		switch {
		case z < y:
			return -l.parameter, 0
		case z > y:
			return 1 - l.parameter, 0
		}
		return 0, 0
	case poisson:
		mean := math.Exp(z)
		return mean - y, mean
	}
	return z - y, 1
}

// Slopes sets dst[k] to the first derivative at (y[k], z[k]). dst may be z.
func (l Loss) Slopes(dst, y, z []float64) {
	y, dst = y[:len(z)], dst[:len(z)]
	switch l.kind {
	case squared:
		for k, v := range z {
			dst[k] = v - y[k]
		}
	case logistic:
		for k, v := range z {
			dst[k] = -y[k] / (1 + math.Exp(y[k]*v))
		}
	default:
		for k, v := range z {
			dst[k], _ = l.Derivatives(y[k], v)
		}
	}
}
