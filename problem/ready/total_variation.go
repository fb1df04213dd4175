package ready

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/prox"
)

// TV is a weighted total variation on a grid: a sum over the differences between
// each cell and its next neighbour along each axis.
type TV struct {
	// Shape has the grid's sides, such as {height, width} or {depth, height, width}.
	// Cells are stored with the last axis varying fastest.
	Shape  []int
	Weight float64
	// Isotropic sums the Euclidean length of each cell's differences, in place of
	// their magnitudes. That is not separable, so of the methods only pdhg takes it.
	Isotropic bool
}

// TVDenoising returns the problem of minimising ½‖x − image‖² + tv(x). It keeps image.
func TVDenoising(image []float64, tv TV) (*problem.Composite, error) {
	differences, norm, err := tv.build(len(image))
	if err != nil {
		return nil, err
	}
	return checked(&problem.Composite{Regularizer: prox.Shift(prox.SquaredL2(1), image), A: differences, H: norm})
}

// TVL1Regression returns the problem of minimising ½‖data·x − targets‖² + l1·‖x‖₁ + tv(x),
// where data has a column for each cell. It keeps targets.
func TVL1Regression(data mat.Matrix, targets []float64, l1 float64, tv TV) (*problem.Composite, error) {
	matrix, err := dataset.FromMatrix(data)
	if err != nil {
		return nil, err
	}
	if err := oneForEachRow("the targets", targets, matrix); err != nil {
		return nil, err
	}
	_, cells := matrix.Dims()
	differences, norm, err := tv.build(cells)
	if err != nil {
		return nil, err
	}
	return checked(&problem.Composite{M: matrix, Targets: targets, Regularizer: prox.L1(l1), A: differences, H: norm})
}

// build returns the differences, cell by cell, and the norm to take of them.
func (tv TV) build(cells int) (*dataset.Sparse, prox.Function, error) {
	if !(tv.Weight >= 0) || math.IsInf(tv.Weight, 0) {
		return nil, nil, fmt.Errorf("the weight of the total variation is %g; it must be finite and not negative", tv.Weight)
	}
	strides, size := make([]int, len(tv.Shape)), 1
	for axis := len(tv.Shape) - 1; axis >= 0 && size > 0; axis-- {
		if side := tv.Shape[axis]; side > 0 && side <= cells/size {
			strides[axis], size = size, size*side
		} else {
			size = 0
		}
	}
	if size != cells || cells == 0 || len(tv.Shape) == 0 {
		return nil, nil, fmt.Errorf("a grid of the shape %v does not have %d cells", tv.Shape, cells)
	}
	var (
		start  = []int{0}
		index  []int32
		value  []float64
		groups [][]int
	)
	for cell := range cells {
		var group []int
		for axis, stride := range strides {
			if cell/stride%tv.Shape[axis] == tv.Shape[axis]-1 {
				continue
			}
			if tv.Isotropic {
				group = append(group, len(start)-1)
			}
			index, value = append(index, int32(cell), int32(cell+stride)), append(value, -1, 1)
			start = append(start, len(index))
		}
		if group != nil {
			groups = append(groups, group)
		}
	}
	differences, err := dataset.NewSparse(cells, start, index, value)
	if tv.Isotropic {
		return differences, prox.GroupNorm(groups, tv.Weight), err
	}
	return differences, prox.L1(tv.Weight), err
}
