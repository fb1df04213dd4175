package smart

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/algorithms/internal/family"
	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/internal/operator"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/prox"
)

func affineTerms(p *problem.Decoupled) error {
	for j, term := range p.ProxTerms {
		if !operator.IsAffine(term.Function) {
			return fmt.Errorf("its terms must be equations or affine sets, and term %d is neither", j)
		}
	}
	return nil
}

// linSystem is Algorithm 2. The paper's shift of an affine set to the origin is done inside the operators.
func linSystem(p *sum, o *Options) (*system, error) {
	if err := p.batch(o); err != nil {
		return nil, err
	}
	if len(p.proxTerms) == 0 {
		return proximalSystem(p, o)
	}
	gamma, err := hubGamma(p, o, 1)
	if err != nil {
		return nil, err
	}
	r := &resolventSystem{sum: p, gamma: gamma}
	if only := &p.proxTerms[0]; len(p.proxTerms) == 1 && only.row == nil && slices.Equal(only.index, operator.FullSupport(p.dimension)) {
		r.affine, r.multipliers = only.f, func(force []float64) []float64 {
			floats.Scale(-1, force)
			return normalPart(only.f, force)
		}
	} else if err := r.intersect(); err != nil {
		return nil, err
	}
	return r.system(), nil
}

// normalPart returns the part of v that is orthogonal to an affine set.
func normalPart(set prox.Function, v []float64) []float64 {
	projected, offset := slices.Clone(v), make([]float64, len(v))
	set.Prox(projected, projected, 1)
	set.Prox(offset, offset, 1)
	floats.Sub(projected, offset)
	return floats.SubTo(projected, v, projected)
}

// intersect writes every term as equations, one for each entry of its multiplier,
// and factorises them together. A term's equations are N·Ax = its point nearest 0,
// where N takes the normal part; so their solution of least norm is normal already.
func (r *resolventSystem) intersect() error {
	count := len(r.dualUnits())
	if count*r.dimension > mostFloats/8 {
		return fmt.Errorf("%w: %d equations in %d variables are too many to factorise", family.ErrProblem, count, r.dimension)
	}
	equations, levels := mat.NewDense(count, r.dimension, nil), make([]float64, 0, count)
	for _, term := range r.proxTerms {
		level := make([]float64, term.size())
		term.f.Prox(level, level, 1)
		for k := range level {
			unit := make([]float64, len(level))
			unit[k] = 1
			normal := normalPart(term.f, unit)
			if floats.Norm(normal, 2) < 1e-10 { // a free direction, but for rounding
				level[k] = 0
				continue
			}
			scale, short := term.adjoint(normal)
			kernel.Axpy(scale, term.index, short, equations.RawRowView(len(levels)+k))
		}
		levels = append(levels, level...)
	}
	r.affine = prox.Affine(equations, levels)
	if err := prox.Validate(r.affine, r.dimension); err != nil {
		return fmt.Errorf("%w: %w", family.ErrProblem, err)
	}
	var svd mat.SVD
	if !svd.Factorize(equations.T(), mat.SVDThin) {
		return fmt.Errorf("%w: the equations could not be factorised", family.ErrProblem)
	}
	rank := svd.Rank(1e-13)
	r.multipliers = func(force []float64) []float64 {
		solution := mat.NewVecDense(count, nil)
		if rank > 0 {
			floats.Scale(-1, force)
			svd.SolveVecTo(solution, mat.NewVecDense(len(force), force), rank)
		}
		return solution.RawVector().Data
	}
	return nil
}
