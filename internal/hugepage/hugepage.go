// Package hugepage allocates large slices on huge pages where the system
// offers them. That spares most page faults on first touch, and most TLB misses
// when rows are visited in random order.
package hugepage

import "unsafe"

const pageBytes = 2 << 20

// Make returns a zeroed slice of n elements.
func Make[T any](n int) []T {
	s := make([]T, n)
	if n == 0 {
		return s
	}
	if size := n * int(unsafe.Sizeof(s[0])); size >= pageBytes {
		advise(unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), size))
	}
	return s
}
