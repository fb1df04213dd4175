package problem

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/internal/operator"
)

// LinearSystem asks for an x with Ax = B or, if there is none, the x that
// minimises the objective ‖Ax − B‖²/2.
//
// The primal vector is x, and there is no dual. With r = Ax − B, the gap is the
// smaller of two residuals: ‖r‖/‖B‖, and the norm of the cosines between r and
// the columns of A, less what rounding B causes.
// So x is exact for data that differs from the given by the
// gap, in B or in the columns. Its own error can be larger by A's condition number.
type LinearSystem struct {
	A *dataset.Sparse
	B []float64
}

// Validate implements [Problem].
func (p *LinearSystem) Validate() error {
	if p == nil || p.A == nil {
		return errors.New("the system has no matrix")
	}
	rows, columns := p.A.Dims()
	switch {
	case rows == 0 || columns == 0:
		return fmt.Errorf("the matrix is empty: %d × %d", rows, columns)
	case len(p.B) != rows:
		return fmt.Errorf("the right-hand side has %d entries, and the matrix %d rows", len(p.B), rows)
	}
	for i, v := range p.B {
		if !finiteNonNegative(math.Abs(v)) {
			return fmt.Errorf("entry %d of the right-hand side is %g", i+1, v)
		}
	}
	return nil
}

// Certify implements [Problem].
func (p *LinearSystem) Certify(primal, _ []float64, threads int) (Certificate, error) {
	rows, columns := p.A.Dims()
	if len(primal) != columns {
		return Certificate{}, fmt.Errorf("the point has %d entries, and the matrix %d columns", len(primal), columns)
	}
	residual := make([]float64, rows)
	p.A.MulVec(residual, primal, threads)
	floats.Sub(residual, p.B)
	length := floats.Norm(residual, 2)
	c := Certificate{Kind: Residual, Objective: length * length / 2}
	if !finiteNonNegative(length) || !finiteNonNegative(floats.Norm(primal, 1)) {
		c.Gap = math.Inf(1)
		return c, nil
	} else if length == 0 {
		return c, nil
	}
	for i := range residual {
		residual[i] /= length
	}
	cosines := make([]float64, columns)
	p.A.MulTransVec(cosines, residual, threads)
	for j, norm := range operator.ColumnNorms(p.A) {
		if norm > 0 {
			cosines[j] /= norm
		}
	}
	// Rounding B alone turns a short residual by more than a tight tolerance, so that much is not counted.
	const rounding = 16 * 0x1p-52
	relative := length / floats.Norm(p.B, 2)
	c.Gap = min(relative, max(floats.Norm(cosines, 2)-rounding/relative, min(floats.Norm(cosines, 2), rounding)))
	return c, nil
}
