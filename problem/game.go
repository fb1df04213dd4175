package problem

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/dataset"
)

// Game is a zero-sum matrix game. The row player picks probabilities x to
// maximise xᵀ·Payoff·y, and the column player picks y to minimise it.
//
// The primal vector is x followed by y, and there is no dual. The objective is
// xᵀ·Payoff·y. The gap is the width of [Game.Bounds], divided by the width that
// the best pure strategies leave; neither the payoffs' unit nor the size of a
// payoff that nobody would risk changes it.
type Game struct {
	// Payoff is what the column player pays the row player. An absent entry is 0.
	Payoff *dataset.Sparse
}

// Validate implements [Problem].
func (p *Game) Validate() error {
	if p == nil || p.Payoff == nil {
		return errors.New("the game has no payoff matrix")
	}
	if rows, columns := p.Payoff.Dims(); rows == 0 || columns == 0 {
		return fmt.Errorf("the payoff matrix is %d by %d; each player needs a strategy", rows, columns)
	}
	return nil
}

// Bounds returns what the row strategy is sure to win, and the most that the
// column strategy can lose. The value of the game lies between them. Both are
// NaN if the point has the wrong length.
func (p *Game) Bounds(primal []float64) (lower, upper float64) {
	if rows, columns := p.Payoff.Dims(); len(primal) != rows+columns || p.Validate() != nil {
		return math.NaN(), math.NaN()
	}
	lower, _, upper = p.play(primal, 1)
	return lower, upper
}

func (p *Game) play(primal []float64, threads int) (lower, value, upper float64) {
	rows, columns := p.Payoff.Dims()
	x, y := primal[:rows], primal[rows:]
	byRow, byColumn := make([]float64, rows), make([]float64, columns)
	p.Payoff.MulVec(byRow, y, threads)
	p.Payoff.MulTransVec(byColumn, x, threads)
	return slices.Min(byColumn) / floats.Sum(x), floats.Dot(x, byRow) / floats.Sum(x) / floats.Sum(y), slices.Max(byRow) / floats.Sum(y)
}

// Certify implements [Problem]. The primal residual is how far the strategies are from being probabilities.
func (p *Game) Certify(primal, _ []float64, threads int) (Certificate, error) {
	rows, columns := p.Payoff.Dims()
	if len(primal) != rows+columns {
		return Certificate{}, fmt.Errorf("a point of this game has %d entries, not %d", rows+columns, len(primal))
	}
	lower, value, upper := p.play(primal, threads)
	return Certificate{
		Kind: DualityGap, Objective: value, Gap: max(0, upper/2-lower/2) / p.halfUnit(),
		PrimalResidual: max(0, -slices.Min(primal), math.Abs(floats.Sum(primal[:rows])-1), math.Abs(floats.Sum(primal[rows:])-1)),
	}, nil
}

// halfUnit returns half of what the gap is relative to; the whole might overflow.
func (p *Game) halfUnit() float64 {
	rows, columns := p.Payoff.Dims()
	maximin, largest := math.Inf(-1), 0.0
	tops, stored := slices.Repeat([]float64{math.Inf(-1)}, columns), make([]int, columns)
	for i := range rows {
		index, value := p.Payoff.Row(i)
		worst := math.Inf(1)
		if len(index) < columns {
			worst = 0
		}
		for k, j := range index {
			worst, tops[j], largest = min(worst, value[k]), max(tops[j], value[k]), max(largest, math.Abs(value[k]))
			stored[j]++
		}
		maximin = max(maximin, worst)
	}
	for j, count := range stored {
		if count < rows {
			tops[j] = max(tops[j], 0)
		}
	}
	minimax := slices.Min(tops)
	switch {
	case minimax/2 > maximin/2:
		return max(minimax/2-maximin/2, 1e-9*math.Abs(minimax)) // a narrower width is mostly rounding
	case largest/2 > 0: // a saddle point leaves no width
		return largest / 2
	}
	return 1
}
