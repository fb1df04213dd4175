package hugepage

import "golang.org/x/sys/unix"

const pageBytes = 2 << 20

// advise widens the range to whole huge pages, which its neighbours on the heap then share.
func advise(start, size uintptr) {
	first, end := start&^(pageBytes-1), (start+size+pageBytes-1)&^(pageBytes-1)
	// Only a hint: a kernel without huge pages refuses, and the memory still works.
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, first, end-first, unix.MADV_HUGEPAGE)
}
