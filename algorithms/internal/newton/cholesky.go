package newton

import (
	"math"
	"slices"

	"github.com/stagger-opt/stagger/internal/kernel"
)

// cholesky solves small dense systems on a face. It is written out because it
// runs on the vector kernels, several times as fast as gonum's at these sizes.
type cholesky struct{ factor []float64 }

// solve returns the p with (H + damping + L2)·p = rhs, or nil if there is none.
// fill sets the entries of row f of H that lie before the diagonal.
func (c *cholesky) solve(model *quadratic, face []int32, rhs []float64, fill func(f int, dst []float64)) []float64 {
	n := len(face)
	c.factor = slices.Grow(c.factor[:0], n*(n+1)/2)[:n*(n+1)/2]
	for extra := 0.0; !c.factorize(model, face, extra, fill); extra = max(1000*extra, 1e-12) {
		if extra > 0.1 { // rounding can leave the matrix indefinite, but not by this much
			return nil
		}
	}
	p := slices.Clone(rhs)
	for f := range n {
		row := c.row(f)
		p[f] = (p[f] - kernel.DotDense(row[:f], p)) / row[f]
	}
	for f := n - 1; f >= 0; f-- {
		row := c.row(f)
		p[f] /= row[f]
		kernel.AddScaled(p, -p[f], row[:f])
	}
	return p
}

func (c *cholesky) row(f int) []float64 { return c.factor[f*(f+1)/2:][:f+1] }

func (c *cholesky) factorize(model *quadratic, face []int32, extra float64, fill func(f int, dst []float64)) bool {
	for f, k := range face {
		row, v := c.row(f), &model.variables[k]
		fill(f, row[:f])
		for e := range f {
			above := c.row(e)
			row[e] = (row[e] - kernel.DotDense(row[:e], above)) / above[e]
		}
		pivot := (v.diagonal+v.term.L2)*(1+extra) - kernel.DotDense(row[:f], row)
		if !(pivot > 0) {
			return false
		}
		row[f] = math.Sqrt(pivot)
	}
	return true
}
