package prox

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// L2Norm returns weight·‖x‖.
func L2Norm(weight float64) Function { return l2Norm(weight) }

type l2Norm float64

// shrinkage is the factor by which the prox of a norm scales a vector of that length.
func shrinkage(length, threshold float64) float64 {
	if length <= threshold {
		return 0
	}
	return 1 - threshold/length
}

func (n l2Norm) Value(x []float64) float64 { return float64(n) * floats.Norm(x, 2) }

func (n l2Norm) Prox(dst, x []float64, step float64) {
	floats.ScaleTo(dst, shrinkage(floats.Norm(x, 2), step*float64(n)), x)
}

func (n l2Norm) Conjugate() Function { return ball(n) }
func (n l2Norm) Validate(int) error  { return checkWeight("the weight of the L2 norm", float64(n)) }

// Ball returns the set ‖x‖ ≤ radius. [Shift] moves its centre.
func Ball(radius float64) Function { return ball(radius) }

type ball float64

func (b ball) Value(x []float64) float64 { return indicator(floats.Norm(x, 2)-float64(b), float64(b)) }

func (b ball) Prox(dst, x []float64, _ float64) {
	if length := floats.Norm(x, 2); length > float64(b) {
		floats.ScaleTo(dst, float64(b)/length, x)
	} else {
		copy(dst, x)
	}
}

func (b ball) Conjugate() Function { return l2Norm(b) }
func (b ball) Validate(int) error  { return checkWeight("the radius of the ball", float64(b)) }

// GroupNorm returns Σ weights[g]·‖x on groups[g]‖. The groups list coordinates and
// must not overlap; a coordinate in none is free. weights has an entry for each
// group, or one for all.
func GroupNorm(groups [][]int, weights ...float64) Function { return &groupNorm{groups, weights} }

type groupNorm struct {
	groups  [][]int
	weights []float64
}

func (n *groupNorm) weight(g int) float64 { return n.weights[min(g, len(n.weights)-1)] }

func groupLength(x []float64, group []int) float64 {
	squares := 0.0
	for _, j := range group {
		squares += x[j] * x[j]
	}
	if squares > 1e-280 && squares < 1e280 {
		return math.Sqrt(squares)
	}
	length := 0.0 // the squares may have overflowed or vanished
	for _, j := range group {
		length = math.Hypot(length, x[j])
	}
	return length
}

func (n *groupNorm) Value(x []float64) float64 {
	sum := 0.0
	for g, group := range n.groups {
		sum += n.weight(g) * groupLength(x, group)
	}
	return sum
}

func (n *groupNorm) Prox(dst, x []float64, step float64) {
	copy(dst, x)
	for g, group := range n.groups {
		factor := shrinkage(groupLength(dst, group), step*n.weight(g))
		for _, j := range group {
			dst[j] *= factor
		}
	}
}

// Conjugate is a ball for each group, with the free coordinates at 0.
func (n *groupNorm) Conjugate() Function {
	grouped := map[int]bool{}
	for _, group := range n.groups {
		for _, j := range group {
			grouped[j] = true
		}
	}
	return moreau{of: n, value: func(y []float64) (sum float64) {
		for g, group := range n.groups {
			sum += indicator(groupLength(y, group)-n.weight(g), n.weight(g))
		}
		for j := 0; j < len(y) && len(grouped) < len(y); j++ {
			if !grouped[j] {
				sum += indicator(math.Abs(y[j]), 0)
			}
		}
		return sum
	}}
}

func (n *groupNorm) Validate(dimension int) error {
	if len(n.weights) != 1 && len(n.weights) != len(n.groups) {
		return fmt.Errorf("there are %d weights for %d groups", len(n.weights), len(n.groups))
	}
	taken := map[int]bool{}
	for g, group := range n.groups {
		if err := checkWeight("the weight of a group", n.weight(g)); err != nil {
			return err
		}
		for _, j := range group {
			if j < 0 || j >= dimension {
				return fmt.Errorf("group %d has the coordinate %d, outside [0, %d)", g, j, dimension)
			} else if taken[j] {
				return fmt.Errorf("coordinate %d is listed twice; overlapping groups need a function each", j)
			}
			taken[j] = true
		}
	}
	return nil
}
