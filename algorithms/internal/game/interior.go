package game

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/kernel"
)

// interior is Mehrotra's predictor-corrector method on a game's two linear programs,
//
//	B·y + s = v,  Bᵀ·x − t = u,  Σx = Σy = 1,  x, y, s, t ≥ 0,  xᵢ·sᵢ = yⱼ·tⱼ = 0.
//
// x is the player with fewer strategies, so B is A or −Aᵀ. An iteration costs the
// cube of that number, and a few dozen suffice however ill-conditioned the game.
type interior struct {
	short, long *Lines // x's strategies and y's
	sign        float64
	team        *engine.Team

	point
	normal *mat.SymDense
	factor mat.Cholesky
}

// point is an iterate or a direction: z is x then y, and slack is s then t.
type point struct {
	z, slack []float64
	u, v     float64
}

const (
	mostInteriorStrategies = 4000 // the two dense matrices then take 256 MB
	mostInteriorSteps      = 80
	usualInteriorSteps     = 20
)

func newInterior(m *Matrix) *interior {
	if len(m.Rows.Value) <= len(m.Columns.Value) {
		return &interior{short: &m.Rows, long: &m.Columns, sign: 1}
	}
	return &interior{short: &m.Columns, long: &m.Rows, sign: -1}
}

// cost returns about how many multiply-adds solve takes, or +Inf if the game is too large.
func (p *interior) cost() float64 {
	size := float64(len(p.short.Value))
	if size > mostInteriorStrategies {
		return math.Inf(1)
	}
	cost := size * size * size / 3
	for _, line := range p.long.Value {
		cost += float64(len(line)*len(line)) / 2
	}
	return usualInteriorSteps * cost
}

// pays returns B·y followed by Bᵀ·x.
func (p *interior) pays(z []float64) []float64 {
	k, pays := len(p.short.Value), make([]float64, len(z))
	p.long.Mix(p.team, pays[:k], z[k:])
	p.short.Mix(p.team, pays[k:], z[:k])
	floats.Scale(p.sign, pays)
	p.team.Count(1)
	return pays
}

// solve offers each iterate, in the game's layout, and beside it the same
// without the strategies that are on their way to 0. It ends when offer is content.
func (p *interior) solve(t *engine.Team, offer func(z []float64) (content bool)) {
	k, size := len(p.short.Value), len(p.short.Value)+len(p.long.Value)
	p.team, p.z, p.normal = t, make([]float64, size), mat.NewSymDense(k+1, nil)
	Normalize(p.z[:k])
	Normalize(p.z[k:])
	p.slack = p.pays(p.z)
	p.v, p.u = floats.Max(p.slack[:k])+1, floats.Min(p.slack[k:])-1
	floats.Scale(-1, p.slack[:k])
	floats.AddConst(p.v, p.slack[:k])
	floats.AddConst(-p.u, p.slack[k:])
	for range mostInteriorSteps {
		before := slices.Clone(p.z)
		if !p.factorize() || !p.step() {
			return
		}
		pure := slices.Clone(p.z)
		for n, v := range pure {
			if v < before[n]/2 {
				pure[n] = 0
			}
		}
		for _, z := range [][]float64{pure, slices.Clone(p.z)} {
			Normalize(z[:k])
			Normalize(z[k:])
			if p.sign < 0 {
				z = slices.Concat(z[k:], z[:k])
			}
			if offer(z) {
				return
			}
		}
	}
}

// factorize forms C·diag(y/t)·Cᵀ + diag(s/x, 0), where C is B above a row of −1.
func (p *interior) factorize() bool {
	k, raw := len(p.short.Value), p.normal.RawSymmetric()
	clear(raw.Data)
	for j, line := range p.long.Value {
		if p.team.Context().Err() != nil {
			return false
		}
		weight := p.z[k+j] / p.slack[k+j]
		for n, v := range line {
			i := n
			if p.long.Index != nil {
				i = int(p.long.Index[j][n])
				kernel.Axpy(weight*v, p.long.Index[j][n:], line[n:], raw.Data[i*raw.Stride:])
			} else {
				kernel.AddScaled(raw.Data[i*raw.Stride+i:], weight*v, line[n:])
			}
			raw.Data[i*raw.Stride+k] -= p.sign * weight * v
		}
		raw.Data[k*raw.Stride+k] += weight
	}
	for i := range k {
		raw.Data[i*raw.Stride+i] += p.slack[i] / p.z[i]
	}
	for damping := 1e-15; damping < 1e-6; damping *= 100 { // near the end, rounding can make the matrix indefinite
		for i := range k + 1 {
			raw.Data[i*raw.Stride+i] *= 1 + damping
		}
		if p.factor.Factorize(p.normal) {
			return true
		}
	}
	return false
}

// step moves the point, and reports whether it is still of use.
func (p *interior) step() bool {
	wanted := floats.MulTo(make([]float64, len(p.z)), p.z, p.slack)
	total := floats.Sum(wanted)
	floats.Scale(-1, wanted)
	guess := p.direction(wanted)
	length, left := p.longest(guess), 0.0
	for n, v := range p.z {
		left += (v + length*guess.z[n]) * (p.slack[n] + length*guess.slack[n])
	}
	share := left / total
	centre := share * share * share * total / float64(len(p.z))
	for n := range wanted {
		wanted[n] += centre - guess.z[n]*guess.slack[n]
	}
	d := p.direction(wanted)
	length = 0.99 * p.longest(d)
	floats.AddScaled(p.z, length, d.z)
	floats.AddScaled(p.slack, length, d.slack)
	p.u, p.v = p.u+length*d.u, p.v+length*d.v
	return total > 1e-22 && floats.Dot(p.z, p.slack) < math.Inf(1)
}

// direction returns the Newton step that meets the equations and changes each zₙ·slackₙ as wanted.
func (p *interior) direction(wanted []float64) point {
	k, size := len(p.short.Value), len(p.z)
	pays, free := p.pays(p.z), make([]float64, size)
	for n := k; n < size; n++ { // free is the change of y if x and u stayed
		free[n] = (wanted[n] - p.z[n]*(pays[n]-p.slack[n]-p.u)) / p.slack[n]
	}
	right, ones := p.pays(free)[:k+1], slices.Repeat([]float64{1}, k+1)
	for i := range k {
		right[i] += wanted[i]/p.z[i] + pays[i] + p.slack[i] - p.v
	}
	right[k], ones[k] = 1-floats.Sum(p.z[k:])-floats.Sum(free), 0
	for _, column := range [][]float64{right, ones} {
		vector := mat.NewVecDense(k+1, column)
		_ = p.factor.SolveVecTo(vector, vector) // it warns of a condition number that is expected here
	}
	d := point{z: free, slack: make([]float64, size)}
	d.v = (floats.Sum(right[:k]) + floats.Sum(p.z[:k]) - 1) / floats.Sum(ones[:k])
	floats.AddScaled(right, -d.v, ones)
	copy(d.z, right[:k])
	d.u = right[k]
	change := p.pays(d.z)
	for n := range size {
		if n >= k {
			d.z[n] -= p.z[n] / p.slack[n] * (change[n] - d.u)
		}
		d.slack[n] = (wanted[n] - p.slack[n]*d.z[n]) / p.z[n]
	}
	return d
}

// longest returns the largest share of a direction, up to all, that keeps the point from turning negative.
func (p *interior) longest(d point) float64 {
	length := 1.0
	for n := range p.z {
		if d.z[n] < 0 {
			length = min(length, -p.z[n]/d.z[n])
		}
		if d.slack[n] < 0 {
			length = min(length, -p.slack[n]/d.slack[n])
		}
	}
	return length
}
