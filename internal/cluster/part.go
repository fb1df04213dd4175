package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/internal/mpi"
	"github.com/stagger-opt/stagger/internal/shard"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/loss"
)

// part is one rank's rows of a problem, with the figures of the whole that methods need.
type part struct {
	*group
	source problem.Problem

	data      *dataset.Sparse
	weights   []float64
	targets   []float64 // nil for a multinomial model
	labels    []int
	loss      loss.Loss
	penalty   problem.Penalty
	intercept bool

	rows, columns, outputs int
	threads                int

	whole             shard.Whole
	share             float64   // of these rows in the whole loss
	allRows, entries  float64   // over all ranks
	centre            []float64 // the null model's intercepts
	squares           []float64 // each column's weighted mean square, and 1 for the intercept
	unit, curvature   float64   // the null model's loss, and a typical Loss″
	rowSquare, epochs float64   // the mean squared length of a row; the passes so far
}

// newPart checks what a rank can check alone. A rank may have no rows.
func newPart(g *group, p problem.Problem) (*part, error) {
	s := &part{group: g, source: p, outputs: 1}
	switch p := p.(type) {
	case *problem.Linear:
		s.data, s.weights, s.targets, s.loss, s.intercept, s.penalty = p.Data, p.Weights, p.Targets, p.Loss, p.Intercept, p.Penalty
	case *problem.Multinomial:
		s.data, s.weights, s.labels, s.outputs, s.intercept, s.penalty = p.Data, p.Weights, p.Labels, p.Classes, p.Intercept, p.Penalty
	default:
		return nil, fmt.Errorf("a %T cannot be distributed", p)
	}
	s.rows, s.columns = s.data.Dims()
	blank, err := dataset.FromEntries(1, s.columns, nil)
	if err == nil { // a rank's own problem may have no rows, so one of a blank row checks the penalty
		err = (&problem.Linear{Data: blank, Targets: []float64{0}, Penalty: s.penalty}).Validate()
	}
	switch {
	case err != nil:
		return nil, err
	case len(s.targets)+len(s.labels) != s.rows || s.weights != nil && len(s.weights) != s.rows:
		return nil, fmt.Errorf("rank %d has %d rows, %d labels and %d weights", g.Rank(), s.rows, len(s.targets)+len(s.labels), len(s.weights))
	case slices.ContainsFunc(s.weights, func(w float64) bool { return !(w >= 0) }):
		return nil, errors.New("a sample weight is negative or not a number")
	}
	if err := s.loss.Validate(s.targets); err != nil {
		return nil, fmt.Errorf("among the rows of rank %d, %w", g.Rank(), err)
	}
	return s, nil
}

func (s *part) multinomial() bool { return s.outputs > 1 }

// variables is the length of the primal vector.
func (s *part) variables() int { return (s.columns + 1) * s.outputs }

// survey finds the figures of the whole problem. Its error is the same on all ranks.
func (s *part) survey() error {
	shares, own := slices.Repeat([]float64{1}, s.rows), 0.0
	copy(shares, s.weights)
	for _, weight := range shares {
		own += weight
	}
	sums := s.totals(own, float64(s.rows), float64(s.data.NonZeros()))
	if total := sums[0]; !(total > 0 && total <= math.MaxFloat64) {
		return fmt.Errorf("the weights of the %.0f rows sum to %g; the sum must be positive and finite", sums[1], total)
	}
	s.share, s.allRows, s.entries = own/sums[0], sums[1], sums[2]
	s.squares = make([]float64, s.columns+1)
	for i := range shares {
		shares[i] /= sums[0]
		index, value := s.data.Row(i)
		for k, j := range index {
			s.squares[j] += shares[i] * value[k] * value[k]
		}
	}
	s.sum(s.squares)
	for _, square := range s.squares {
		s.rowSquare += square
	}
	s.squares[s.columns] = 1
	s.whole = shard.Whole{Shares: shares, Sum: s.sum, Spread: s.spread}
	s.centre = make([]float64, s.outputs)
	if s.multinomial() {
		return s.surveyClasses()
	}
	s.surveyTargets()
	return nil
}

func (s *part) surveyClasses() error {
	byClass := make([]float64, s.outputs)
	for i, label := range s.labels {
		byClass[label] += s.whole.Shares[i]
	}
	s.sum(byClass)
	s.unit, s.curvature = math.Log(float64(s.outputs)), 1/float64(s.outputs)
	if s.intercept {
		s.unit = 0
		for class, share := range byClass {
			if share == 0 {
				return fmt.Errorf("class %d has no rows with any weight, so its intercept has no finite optimum", class)
			}
			s.centre[class] = math.Log(share)
			s.unit -= share * s.centre[class]
		}
	}
	s.whole.Null = s.unit
	return nil
}

func (s *part) surveyTargets() {
	if s.intercept {
		s.centre[0] = s.bestConstant()
	}
	var null, slopes, curves float64
	for i, share := range s.whole.Shares {
		if share > 0 {
			slope, curve := s.loss.Derivatives(s.targets[i], s.centre[0])
			null += share * s.loss.Value(s.targets[i], s.centre[0])
			slopes, curves = slopes+share*slope*slope, curves+share*curve
		}
	}
	sums := s.totals(null, slopes, curves)
	s.whole.Null, s.whole.Slope, s.unit = sums[0], math.Sqrt(sums[1]), cmp.Or(sums[0], 1)
	switch s.curvature = s.loss.Smoothness(); {
	case !s.loss.Differentiable():
		s.curvature = 1 / s.unit
	case math.IsInf(s.curvature, 1):
		s.curvature = sums[2]
	}
}

// bestConstant is [loss.Loss.Center] over all ranks.
func (s *part) bestConstant() float64 {
	least, most, mean := math.Inf(1), math.Inf(-1), 0.0
	for i, y := range s.targets {
		least, most, mean = min(least, y), max(most, y), mean+s.whole.Shares[i]*y
	}
	least, most = slices.Min(s.each(least)), slices.Max(s.each(most))
	if s.loss.Parameter() == 0 || least == most { // only Huber's and the quantile loss depend on more than the mean
		return s.loss.Center([]float64{min(max(s.totals(mean)[0], least), most)}, nil)
	}
	const cuts, rounds = 15, 14 // 16¹⁴ passes the precision of a float64
	rounding := 1e-15 * max(-least, most)
	for range rounds {
		slopes := make([]float64, cuts)
		at := func(cut int) float64 { return least + (most-least)*float64(cut+1)/(cuts+1) }
		for cut := range slopes {
			z := at(cut)
			for i, y := range s.targets {
				slope, _ := s.loss.Derivatives(y, z)
				slopes[cut] += s.whole.Shares[i] * slope
			}
		}
		s.sum(slopes)
		above := slices.IndexFunc(append(slopes, 0), func(slope float64) bool { return slope >= 0 })
		least, most = at(above-1), at(above)
	}
	nearest := math.Inf(1) // a quantile is one of the targets, exactly
	for _, y := range s.targets {
		if math.Abs(y-most) <= rounding {
			nearest = min(nearest, y)
		}
	}
	if nearest = slices.Min(s.each(nearest)); !math.IsInf(nearest, 1) {
		return nearest
	}
	return most
}

// Moments is [dataset.Sparse.Moments] over all ranks. share is this rank's part of the total weight.
func Moments(ctx context.Context, comm mpi.Communicator, data *dataset.Sparse, weights []float64, share float64) (mean, deviation []float64, err error) {
	g := group{Communicator: comm, ctx: ctx}
	mean, deviation = g.moments(data, weights, share)
	return mean, deviation, g.err
}

func (g *group) moments(data *dataset.Sparse, weights []float64, share float64) (mean, deviation []float64) {
	own, deviation := data.Moments(weights)
	mean = make([]float64, len(own))
	for j, m := range own {
		mean[j] = share * m
	}
	g.sum(mean)
	for j, m := range mean {
		deviation[j] = share * (deviation[j]*deviation[j] + (own[j]-m)*(own[j]-m))
	}
	g.sum(deviation)
	for j, variance := range deviation {
		deviation[j] = math.Sqrt(variance)
	}
	return mean, deviation
}

// spread returns each column's root mean square, about its mean if there is an intercept, as package problem takes it.
func (s *part) spread() []float64 {
	mean, deviation := s.moments(s.data, s.weights, s.share)
	return shard.Spread(mean, deviation, s.intercept)
}

func (s *part) certify(primal, dual []float64) problem.Certificate {
	return shard.Certify(s.source, &s.whole, primal, dual, s.threads).(problem.Certificate)
}

// startingPoint returns a copy of primal, or the null model if that is nil.
func (s *part) startingPoint(primal []float64) []float64 {
	w := make([]float64, s.variables())
	copy(w[s.columns*s.outputs:], s.centre)
	if copy(w, primal); !s.intercept {
		clear(w[s.columns*s.outputs:])
	}
	for v := range w {
		term := s.term(v)
		w[v] = min(max(w[v], term.Lower), term.Upper)
	}
	return w
}

// term returns the penalty of a variable.
func (s *part) term(v int) problem.PenaltyTerm {
	if j := v / s.outputs; j < s.columns {
		return s.penalty.At(j)
	}
	return problem.PenaltyTerm{Lower: math.Inf(-1), Upper: math.Inf(1)}
}
