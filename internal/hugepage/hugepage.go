// Package hugepage allocates large slices on huge pages where the system
// offers them, and lends out scratch vectors. Touching fresh memory costs more
// than a pass over it, above all in a virtual machine; huge pages also spare most
// TLB misses when rows are visited in random order.
package hugepage

import (
	"slices"
	"sync"
	"unsafe"
	"weak"
)

// large is the size in bytes from which a slice is worth a system call, or lending again.
const large = 128 << 10

// Make returns a zeroed slice of n elements.
func Make[T any](n int) []T {
	s := make([]T, n)
	if size := uintptr(n) * unsafe.Sizeof(s[0]); size >= large {
		advise(uintptr(unsafe.Pointer(unsafe.SliceData(s))), size)
	}
	return s
}

// idle holds returned vectors weakly, so the garbage collector frees them as if they had been dropped.
var idle struct {
	sync.Mutex
	vectors []returned
}

type returned struct {
	first  weak.Pointer[float64]
	length int
}

// Borrow returns a vector of n entries with any contents.
func Borrow(n int) []float64 {
	if n*8 >= large {
		idle.Lock()
		defer idle.Unlock()
		for k, r := range slices.Backward(idle.vectors) {
			if first := r.first.Value(); first != nil && r.length >= n && r.length <= n+n/8 {
				idle.vectors = slices.Delete(idle.vectors, k, k+1)
				return unsafe.Slice(first, r.length)[:n]
			}
		}
	}
	return Make[float64](n + 8)[:n] // the slack lets a vector serve with or without an intercept
}

// Return gives back a vector from Borrow, which must not be used again.
func Return(vector []float64) {
	if len(vector)*8 < large {
		return
	}
	idle.Lock()
	defer idle.Unlock()
	idle.vectors = slices.DeleteFunc(idle.vectors, func(r returned) bool { return r.first.Value() == nil })
	idle.vectors = append(idle.vectors, returned{weak.Make(&vector[0]), cap(vector)})
}
