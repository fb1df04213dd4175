package loss

import "math"

// Domain returns the interval of α on which [Loss.Conjugate] is finite. It always holds 0.
func (l Loss) Domain(y float64) (lo, hi float64) {
	switch l.kind {
	case logistic, hinge:
		return min(0, y), max(0, y)
	case squaredHinge:
		return min(0, y*math.Inf(1)), max(0, y*math.Inf(1))
	case huber:
		return -l.parameter, l.parameter
	case quantile:
		return l.parameter - 1, l.parameter
	case poisson:
		return math.Inf(-1), y
	}
	return math.Inf(-1), math.Inf(1)
}

// Conjugate returns ℓ*(−α), the supremum over z of −αz − ℓ(y, z).
func (l Loss) Conjugate(y, alpha float64) float64 {
	if lo, hi := l.Domain(y); alpha < lo || alpha > hi {
		return math.Inf(1)
	}
	switch l.kind {
	case logistic:
		return xLogX(alpha*y) + xLogX(1-alpha*y)
	case hinge, quantile:
		return -alpha * y
	case squaredHinge:
		return alpha*alpha/4 - alpha*y
	case poisson:
		if alpha == y || y == 0 {
			return xLogX(y-alpha) - xLogX(y) + alpha
		}
		return (y-alpha)*math.Log1p(-alpha/y) - alpha*math.Log(y) + alpha
	}
	return alpha*alpha/2 - alpha*y
}

func xLogX(x float64) float64 {
	if x == 0 {
		return 0
	}
	return x * math.Log(x)
}

// DualStep returns the a that maximises −ℓ*(−a) − (a − α)·z − q·(a − α)²/2, for
// q ≥ 0. This is the step of dual coordinate ascent. It also gives the proximal
// point of t·ℓ at z, which is z + t·DualStep(y, 0, z, t).
func (l Loss) DualStep(y, alpha, z, q float64) float64 {
	var free float64
	switch l.kind {
	case logistic:
		return y * logisticStep(alpha*y, y*z, q)
	case poisson:
		return y - poissonStep(z+q*(y-alpha), q)
	case hinge, quantile:
		if y == z {
			free = alpha // also where q is 0
		} else {
			free = alpha + (y-z)/q
		}
	case squaredHinge:
		free = alpha + (y-z-alpha/2)/(q+0.5)
	default:
		free = alpha + (y-z-alpha)/(q+1)
	}
	lo, hi := l.Domain(y)
	return min(max(free, lo), hi)
}

const newtonLimit = 200

// logisticStep returns σ(t) at the root of t + margin + q·(σ(t) − u). That
// function rises, and is convex below 0 and concave above, so Newton's method
// converges monotonically from between 0 and the root.
func logisticStep(u, margin, q float64) float64 {
	var t float64
	offset := margin - q*u
	if offset+q/2 > 0 { // the root is negative, and at most −offset
		t = min(0, -offset)
	} else {
		t = max(0, -offset-q)
	}
	for range newtonLimit {
		p := 1 / (1 + math.Exp(-t))
		move := (t + offset + q*p) / (1 + q*p*(1-p))
		if t -= move; !(math.Abs(move) > 1e-9) {
			break
		}
	}
	return 1 / (1 + math.Exp(-t))
}

// poissonStep returns exp(t) at the root of t + q·exp(t) − c, by Newton's method
// from above the root, where convexity makes it monotone.
func poissonStep(c, q float64) float64 {
	t := c
	if q > 0 {
		t = min(c, math.Log(max(1, c+math.Log(q))/q))
	}
	for range newtonLimit {
		pull := q * math.Exp(t)
		move := (t + pull - c) / (1 + pull)
		if t -= move; !(math.Abs(move) > 1e-9) {
			break
		}
	}
	return math.Exp(t)
}
