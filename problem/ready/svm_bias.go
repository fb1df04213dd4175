package ready

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/loss"
	"github.com/stagger-opt/stagger/problem/prox"
)

// SVMWithBias returns the dual of the support vector machine with an unpenalised bias b,
//
//	minimise ½‖w‖² + c·Σ max(0, 1 − yᵢ·(aᵢ·w + b)),
//
// for the rows aᵢ of data and the labels yᵢ = ±1. That dual, whose optimum is the negative of the above, is
//
//	minimise ½‖Σ xᵢ·yᵢ·aᵢ‖² − Σ xᵢ  subject to  0 ≤ xᵢ ≤ c  and  Σ yᵢ·xᵢ = 0.
//
// [SVMModel] turns its solution into w and b.
func SVMWithBias(data mat.Matrix, labels []float64, c float64) (*problem.Composite, error) {
	matrix, err := dataset.FromMatrix(data)
	if err != nil {
		return nil, err
	}
	if err := oneForEachRow("the labels", labels, matrix); err != nil {
		return nil, err
	}
	if err := loss.Hinge().Validate(labels); err != nil {
		return nil, err
	}
	if !(c > 0) || math.IsInf(c, 0) {
		return nil, fmt.Errorf("c is %g; it must be positive and finite", c)
	}
	if !slices.Contains(labels, 1) || !slices.Contains(labels, -1) {
		return nil, errors.New("the labels must have both -1 and 1")
	}
	rows, columns := matrix.Dims()
	start, index, value := []int{0}, make([]int32, 0, matrix.NonZeros()), make([]float64, 0, matrix.NonZeros())
	for i, label := range labels {
		rowIndex, rowValue := matrix.Row(i)
		for _, v := range rowValue {
			value = append(value, label*v)
		}
		index = append(index, rowIndex...)
		start = append(start, len(index))
	}
	signed, err := dataset.NewSparse(columns, start, index, value)
	if err != nil {
		return nil, err
	}
	balance, err := dataset.FromMatrix(mat.NewDense(1, rows, labels))
	if err != nil {
		return nil, err
	}
	return checked(&problem.Composite{
		M: signed.Transpose(1), Cost: slices.Repeat([]float64{-1}, rows), Regularizer: prox.Interval(0, c), A: balance, H: prox.Point(nil),
	})
}

// SVMModel returns the weights and the bias, given a problem from [SVMWithBias] and its solution.
func SVMModel(p *problem.Composite, primal, dual []float64) (weights []float64, bias float64, err error) {
	if p == nil || p.M == nil {
		return nil, 0, errors.New("the problem is not a support vector machine's dual")
	}
	features, rows := p.M.Dims()
	if len(primal) != rows || len(dual) != 1 {
		return nil, 0, fmt.Errorf("a solution has %d primal entries and 1 dual, not %d and %d", rows, len(primal), len(dual))
	}
	weights = make([]float64, features)
	p.M.MulVec(weights, primal, 1)
	return weights, dual[0], nil // the bias is the multiplier of the constraint
}
