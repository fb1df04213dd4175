// Package shard holds what the public packages do for a model whose rows are
// spread over several ranks. Each sets its function here, in its file
// sharded.go, so that none of this becomes part of a public interface.
package shard

import "context"

// Widen gives a *dataset.Sparse that nobody else holds so many columns, and moves
// column j to places[j], in place. The places must rise. Package dataset sets it.
var Widen func(matrix any, columns int, places []int32)

// Fit is stagger.Fit for the rows of all ranks, given an mpi.Communicator, this
// rank's *dataset.Table and the stagger.Options. It returns a *stagger.Result,
// which may be nil, and the rounds and bytes of the solves. The root package sets it.
var Fit func(ctx context.Context, comm, table, options any) (result any, rounds, bytes int64, err error)

// Whole is what one rank knows of the whole problem. Its functions are collective.
type Whole struct {
	// Shares has each local row's share of the whole loss.
	Shares []float64
	// Null is the loss of the best model with w = 0, and Slope the root mean square of Loss′ there.
	Null, Slope float64
	// Sum replaces each slice by its sum over the ranks, in one round.
	Sum func(parts ...[]float64)
	// Spread returns the size of each column, as a residual needs it.
	Spread func() []float64
}

// Certify returns the problem.Certificate of the whole problem, given this rank's
// rows as a *problem.Linear or *problem.Multinomial, the common primal point, and
// the local rows' dual or nil. Every rank gets the same. Package problem sets it.
var Certify func(rows any, whole *Whole, primal, dual []float64, threads int) any
