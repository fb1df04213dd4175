//go:build !mpi

package mpi

// Run returns [ErrNotBuilt].
func Run(func(Communicator) error) error { return ErrNotBuilt }
