//go:build !purego

package kernel

// Prefetch asks the processor to start loading a row. It changes nothing.
//
//go:noescape
func Prefetch(index []int32, value []float64)
