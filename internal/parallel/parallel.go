// Package parallel runs the parts of one pass side by side.
package parallel

import (
	"sync"
	"sync/atomic"
)

// Do calls work for each part in [0, parts), each on its own goroutine, and
// waits. A panic in a part is raised again on the caller's goroutine.
func Do(parts int, work func(part int)) {
	if parts <= 1 {
		work(0)
		return
	}
	var (
		group sync.WaitGroup
		first atomic.Pointer[any]
	)
	for part := range parts {
		group.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					first.CompareAndSwap(nil, &cause)
				}
			}()
			work(part)
		})
	}
	group.Wait()
	if cause := first.Load(); cause != nil {
		panic(*cause)
	}
}

// Ranges splits [0, n) evenly into parts and calls work on each, as Do does.
// The split depends on n and parts alone, so sums merged by part repeat exactly.
func Ranges(parts, n int, work func(part, lo, hi int)) {
	parts = max(parts, 1)
	Do(parts, func(part int) { work(part, n*part/parts, n*(part+1)/parts) })
}

// grain is about how many multiply-adds it takes to repay waking a thread.
const grain = 1 << 16

// Worth returns how many of the threads a pass of so many multiply-adds keeps busy.
func Worth(threads, operations int) int {
	return max(1, min(threads, operations/grain))
}
