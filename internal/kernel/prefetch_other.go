//go:build !amd64 || purego

package kernel

// Prefetch does nothing on this platform.
func Prefetch([]int32, []float64) {}
