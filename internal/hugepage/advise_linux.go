package hugepage

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

func advise(memory []byte) {
	skip := -uintptr(unsafe.Pointer(&memory[0])) % uintptr(os.Getpagesize())
	// Only a hint: a kernel without huge pages refuses, and the memory still works.
	_ = unix.Madvise(memory[skip:], unix.MADV_HUGEPAGE)
}
