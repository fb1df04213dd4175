package ready

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/problem"
)

// PhaseRetrieval returns the problem of recovering x, up to its sign, from
// squared measurements of which some may be corrupt:
//
//	minimise the mean of |(aᵢ·x)² − bᵢ|.
//
// It is weakly convex, and 0 is a stationary point, so Start is a fixed
// pseudo-random direction of about the length that the measurements suggest.
func PhaseRetrieval(a mat.Matrix, b []float64) (*problem.Stochastic, error) {
	rows, err := dataset.FromMatrix(a)
	if err != nil {
		return nil, err
	}
	terms, dim := rows.Dims()
	switch {
	case len(b) != terms:
		return nil, fmt.Errorf("there are %d measurements for %d rows", len(b), terms)
	case !(floats.Norm(b, 1) <= math.MaxFloat64):
		return nil, fmt.Errorf("the %d measurements are not all finite", terms)
	}
	// f + ‖Ax‖²/n is convex. The largest eigenvalue of AᵀA is at most its trace, and at most its largest absolute row sum.
	trace, sums := 0.0, make([]float64, dim+1)
	for i := range terms {
		index, value := rows.Row(i)
		trace += floats.Dot(value, value)
		length := floats.Norm(value, 1)
		for k, j := range index {
			sums[j] += math.Abs(value[k]) * length
		}
	}
	p := &problem.Stochastic{
		Dim: dim, Terms: terms, WeakConvexity: 2 * min(trace, floats.Max(sums), topEigenvalue(rows)) / float64(terms),
		Start: make([]float64, dim),
		Subgradient: func(subgradient, x []float64, i int) float64 {
			index, value := rows.Row(i)
			z := kernel.Dot(index, value, x)
			clear(subgradient)
			if miss := z*z - b[i]; miss != 0 {
				kernel.Axpy(2*z*math.Copysign(1, miss), index, value, subgradient)
			}
			return math.Abs(z*z - b[i])
		},
	}
	if trace > 0 {
		random, size := rand.New(rand.NewPCG(1, 1)), math.Sqrt(floats.Norm(b, 1)/trace)
		for j := range p.Start {
			p.Start[j] = size * random.NormFloat64()
		}
	}
	return p, p.Validate()
}

// topEigenvalue returns that of AᵀA if the matrix is narrow enough to factorise, and otherwise +Inf.
func topEigenvalue(a *dataset.Sparse) float64 {
	const widest = 500
	rows, columns := a.Dims()
	if columns == 0 || columns > widest {
		return math.Inf(1)
	}
	gram := make([]float64, columns*columns)
	for i := range rows {
		index, value := a.Row(i)
		for k, j := range index {
			kernel.Axpy(value[k], index, value, gram[int(j)*columns:])
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(columns, gram), false) {
		return math.Inf(1)
	}
	return floats.Max(eigen.Values(nil))
}
