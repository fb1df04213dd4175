package problem

import (
	"fmt"
	"math"

	"github.com/stagger-opt/stagger/dataset"
)

const (
	// rayAccuracy is the relative change in the program's numbers that may be needed to make a ray exact.
	rayAccuracy = 1e-9
	// sumRounding bounds the error of a sum, relative to its terms.
	sumRounding = 1e-14
)

// products holds Ax and Aᵀy, and the sums of their terms' magnitudes.
type products struct{ ax, axSize, aty, atySize []float64 }

// multiply does not touch the matrix if y is empty.
func multiply(a *dataset.Sparse, x, y []float64) products {
	s := products{make([]float64, len(y)), make([]float64, len(y)), make([]float64, len(x)), make([]float64, len(x))}
	for i, price := range y {
		index, value := a.Row(i)
		var sum, size float64
		for k, j := range index {
			term, pull := value[k]*x[j], value[k]*price
			sum, size = sum+term, size+math.Abs(term)
			s.aty[j] += pull
			s.atySize[j] += math.Abs(pull)
		}
		s.ax[i], s.axSize[i] = sum, size
	}
	return s
}

// violations sums up how far some constraints are from being met.
type violations struct {
	squares, scale float64 // Σ violation² and Σ bound²
	worst          float64 // the largest violation, relative to its own constraint
	effect         float64 // Σ |violation·multiplier|, to first order the error in the objective
}

func (v *violations) add(violation, terms, multiplier float64) {
	if violation != 0 {
		v.squares += violation * violation
		v.worst = max(v.worst, math.Abs(violation)/(1+terms))
		v.effect += math.Abs(violation * multiplier)
	}
}

func (v *violations) residual() float64 {
	return max(v.worst, math.Sqrt(v.squares)/(1+math.Sqrt(v.scale)))
}

// programScore is one evaluation of a program's certificate, as a minimisation.
type programScore struct {
	*LinearProgram
	products
	sense float64   // −1 to maximise
	x, y  []float64 // y has only signs that the rows' bounds allow
}

// Certify implements [Problem], in the program's own units. Each residual is the
// larger of ‖violations‖₂/(1 + ‖bounds or costs‖₂) and the worst violation over
// 1 + the magnitudes in its own constraint, so that one large number hides
// nothing. The gap is the difference of the primal and dual objectives, or the
// violations' effect on them if that is more, over 1 + their magnitudes.
func (p *LinearProgram) Certify(primal, dual []float64, _ int) (Certificate, error) {
	rows, columns := p.Matrix.Dims()
	if len(primal) != columns || dual != nil && len(dual) != rows {
		return Certificate{}, fmt.Errorf("a point of this linear program has %d primal and %d dual entries, not %d and %d",
			columns, rows, len(primal), len(dual))
	}
	if !allFinite(primal) || !allFinite(dual) {
		return Certificate{Kind: Residual, Objective: math.NaN(), Gap: math.NaN()}, nil
	}
	s := programScore{LinearProgram: p, sense: 1, x: primal, y: make([]float64, rows)}
	if p.Maximize {
		s.sense = -1
	}
	for i, price := range dual {
		if _, allowed := s.row(i).pricedAt(s.sense * price); allowed {
			s.y[i] = s.sense * price
		}
	}
	s.products = multiply(p.Matrix, s.x, s.y)
	c := s.optimality()
	c.Infeasible = s.provesInfeasible()
	c.Unbounded = !c.Infeasible && s.provesUnbounded()
	return c, nil
}

func allFinite(values []float64) bool {
	for _, v := range values {
		if !(math.Abs(v) <= math.MaxFloat64) {
			return false
		}
	}
	return true
}

func (s *programScore) row(i int) span     { return spanAt(s.RowLower, s.RowUpper, i) }
func (s *programScore) column(j int) span  { return spanAt(s.Lower, s.Upper, j) }
func (s *programScore) cost(j int) float64 { return s.sense * entryOr(s.Cost, j, 0) }

func (s *programScore) optimality() Certificate {
	var primal, dual violations
	var objective, bound float64
	for i, y := range s.y {
		row := s.row(i)
		inside, size := row.nearest(s.ax[i]), row.size()
		primal.add(s.ax[i]-inside, s.axSize[i]+math.Abs(inside), y)
		primal.scale += size * size
		end, _ := row.pricedAt(y)
		bound += y * end
	}
	for j, x := range s.x {
		column, cost := s.column(j), s.cost(j)
		inside, reduced := column.nearest(x), cost-s.aty[j]
		primal.add(x-inside, math.Abs(inside), reduced)
		objective += cost * x
		dual.scale += cost * cost
		end, finite := column.pricedAt(reduced)
		// A far bound would magnify rounding in the reduced cost, so that counts as a violation too.
		if terms := s.atySize[j] + math.Abs(cost); !finite || math.Abs(reduced) <= 100*sumRounding*terms {
			dual.add(reduced, terms, x)
		} else {
			bound += reduced * end
		}
	}
	shift := s.sense * s.Constant // counts only where it makes the objective smaller
	unit := 1 + min(math.Abs(objective)+math.Abs(bound), math.Abs(objective+shift)+math.Abs(bound+shift))
	return Certificate{
		Kind: Residual, Objective: s.sense*objective + s.Constant,
		Gap:            max(math.Abs(objective-bound), primal.effect, dual.effect) / unit,
		PrimalResidual: primal.residual(), DualResidual: dual.residual(),
	}
}

// provesInfeasible tests y as a Farkas ray: the rows' bounds make y·Ax larger than the variables' bounds allow.
func (s *programScore) provesInfeasible() bool {
	var excess, doubt float64
	exact := true
	for i, y := range s.y {
		row := s.row(i)
		if row.empty() {
			return true
		}
		end, _ := row.pricedAt(y)
		excess, doubt = excess+y*end, doubt+rayAccuracy*math.Abs(y*end)
	}
	for j, pull := range s.aty {
		column := s.column(j)
		if column.empty() {
			return true
		}
		end, finite := column.pricedAt(-pull)
		if finite && math.Abs(pull) > sumRounding*s.atySize[j] {
			excess -= pull * end
			doubt += math.Abs(end) * (rayAccuracy*math.Abs(pull) + sumRounding*s.atySize[j])
		} else if !(math.Abs(pull) <= rayAccuracy*s.atySize[j]) {
			exact = false
		}
	}
	return exact && excess > doubt
}

// provesUnbounded tests x as a direction that lowers the cost and that no bound blocks.
func (s *programScore) provesUnbounded() bool {
	var slope, size float64
	for j, x := range s.x {
		if s.column(j).blocks(x) {
			return false
		}
		slope, size = slope+s.cost(j)*x, size+math.Abs(s.cost(j)*x)
	}
	for i, move := range s.ax {
		if s.row(i).blocks(move) && !(math.Abs(move) <= rayAccuracy*s.axSize[i]) {
			return false
		}
	}
	return slope < -100*rayAccuracy*size
}
