// Package mpi connects the ranks of a job. Under the build tag mpi it binds Open
// MPI; [Local] stands in for that within one process.
package mpi

import "errors"

// Communicator is one rank's end of a job. Every rank must make the same calls in the same order.
type Communicator interface {
	Rank() int
	Size() int
	// Sum replaces values by their sum over the ranks. Every rank gets the same bits.
	Sum(values []float64) error
	// Gather returns every rank's message, in the order of the ranks.
	Gather(message []byte) ([][]byte, error)
	// Abort ends the job, for a rank that cannot make its next call. Under MPI it does not return.
	Abort(cause error)
}

// ErrNotBuilt is what [Run] returns in a build without MPI.
var ErrNotBuilt = errors.New("this build has no MPI; install Open MPI (on Debian, libopenmpi-dev and openmpi-bin) " +
	"and build with 'go install -tags mpi ./cmd/stagger'")
