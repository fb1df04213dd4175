// Package krylov holds the serial baseline for linear systems.
package krylov

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/operator"
	"github.com/stagger-opt/stagger/problem"
)

// LSQR returns the method of Paige and Saunders, "LSQR: An Algorithm for Sparse
// Linear Equations and Sparse Least Squares". Its epochs grow with the condition
// number, where those of row and coordinate methods grow with its square.
//
// Columns are scaled to unit length, except with fewer rows than columns, where
// that would lose the solution of least norm.
func LSQR(p *problem.LinearSystem) (engine.Method, error) { return &lsqr{LinearSystem: p}, nil }

type lsqr struct {
	*problem.LinearSystem
	scales []float64 // x is scales times the variables of the recurrence

	x, u, v, w          []float64
	long, short         []float64 // scratch of the lengths of u and v
	alpha, rho, phi     float64   // α, and the paper's ρ̄ and φ̄
	firstPhi, slopeSize float64   // φ̄ at the last restart, and the present ‖Aᵀr‖/‖r‖
}

func (l *lsqr) Traits() engine.Traits {
	return engine.Traits{Work: 2 * l.A.NonZeros(), Serial: true, Patient: true, MaxEpochs: 200_000}
}

func (l *lsqr) Start(t *engine.Team) error {
	rows, columns := l.A.Dims()
	primal, unused := t.Initial()
	if err := t.CheckInitial(columns, len(unused)); err != nil {
		return err
	}
	l.scales = operator.ColumnNorms(l.A)
	if rows < columns {
		l.scales = slices.Repeat([]float64{floats.Max(l.scales)}, columns)
	}
	for j, norm := range l.scales {
		if l.scales[j] = 1 / norm; math.IsInf(l.scales[j], 0) {
			l.scales[j] = 0
		}
	}
	l.x, l.v, l.w, l.short = make([]float64, columns), make([]float64, columns), make([]float64, columns), make([]float64, columns)
	l.u, l.long = make([]float64, rows), make([]float64, rows)
	copy(l.x, primal)
	l.restart(t)
	return nil
}

// normalize scales a vector to unit length, unless it is zero, and returns its length.
func normalize(v []float64) float64 {
	length := floats.Norm(v, 2)
	if length > 0 {
		for k := range v {
			v[k] /= length
		}
	}
	return length
}

// nextV sets αv = Aᵀu − βv.
func (l *lsqr) nextV(t *engine.Team, beta float64) {
	l.A.MulTransVec(l.short, l.u, t.Threads())
	for j, v := range l.v {
		l.v[j] = l.scales[j]*l.short[j] - beta*v
	}
	l.alpha = normalize(l.v)
	t.Count(2)
}

// restart begins the recurrence from the true residual.
func (l *lsqr) restart(t *engine.Team) {
	l.A.MulVec(l.long, l.x, t.Threads())
	l.phi = normalize(floats.SubTo(l.u, l.B, l.long))
	l.nextV(t, 0)
	copy(l.w, l.v)
	l.rho, l.firstPhi, l.slopeSize = l.alpha, l.phi, l.alpha
}

func (l *lsqr) Advance(t *engine.Team) error {
	const rounding = 0x1p-52
	if l.phi <= rounding*l.firstPhi || l.slopeSize <= rounding { // the recurrence has nothing more to give
		if l.restart(t); l.alpha == 0 {
			return nil
		}
	}
	l.A.MulVec(l.long, floats.MulTo(l.short, l.scales, l.v), t.Threads())
	beta := normalize(floats.AddScaledTo(l.u, l.long, -l.alpha, l.u))
	l.nextV(t, beta)

	rho := math.Hypot(l.rho, beta)
	cosine, sine := l.rho/rho, beta/rho
	for j, w := range l.w {
		l.x[j] += cosine * l.phi / rho * w * l.scales[j]
		l.w[j] = l.v[j] - sine*l.alpha/rho*w
	}
	l.rho, l.phi, l.slopeSize = -cosine*l.alpha, sine*l.phi, l.alpha*math.Abs(cosine)
	return nil
}

func (l *lsqr) Point(*engine.Team) (primal, dual []float64) { return l.x, nil }
