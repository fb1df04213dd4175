//go:build mpi

package mpi

/*
#cgo pkg-config: ompi-c
#include <mpi.h>

// MPI's handles are macros, which cgo cannot name.
static int start(int *rank, int *size) {
	int provided, status = MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
	if (status != MPI_SUCCESS) return status;
	MPI_Comm_rank(MPI_COMM_WORLD, rank);
	return MPI_Comm_size(MPI_COMM_WORLD, size);
}
static int sum(double *values, int count) {
	return MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}
static int broadcast(void *bytes, int count, int root) { return MPI_Bcast(bytes, count, MPI_BYTE, root, MPI_COMM_WORLD); }
static void stop(void) { MPI_Abort(MPI_COMM_WORLD, 1); }
*/
import "C"

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"unsafe"
)

// longestCall keeps a count within a C int, and MPI's scratch space small.
const longestCall = 1 << 24

// Run joins the job that started this process, calls body, and leaves the job.
// body must use the communicator from its own goroutine. A process can call Run once.
func Run(body func(Communicator) error) error {
	runtime.LockOSThread() // MPI is called from the thread that started it
	defer runtime.UnlockOSThread()
	var rank, size C.int
	if err := check("start", C.start(&rank, &size)); err != nil {
		return err
	}
	err := body(world{int(rank), int(size)})
	if failure := check("finish", C.MPI_Finalize()); err == nil {
		err = failure
	}
	return err
}

func check(action string, status C.int) error {
	if status != C.MPI_SUCCESS {
		return fmt.Errorf("MPI could not %s: error %d", action, int(status))
	}
	return nil
}

type world struct{ rank, size int }

func (w world) Rank() int { return w.rank }
func (w world) Size() int { return w.size }

func (world) Sum(values []float64) error {
	for part := range slices.Chunk(values, longestCall) {
		if err := check("sum", C.sum((*C.double)(&part[0]), C.int(len(part)))); err != nil {
			return err
		}
	}
	return nil
}

func (w world) Gather(message []byte) ([][]byte, error) {
	lengths, all := make([]float64, w.size), make([][]byte, w.size)
	lengths[w.rank] = float64(len(message))
	if err := w.Sum(lengths); err != nil {
		return nil, err
	}
	for rank, length := range lengths {
		if all[rank] = message; rank != w.rank {
			all[rank] = make([]byte, int(length))
		}
		for part := range slices.Chunk(all[rank], longestCall) {
			if err := check("broadcast", C.broadcast(unsafe.Pointer(&part[0]), C.int(len(part)), C.int(rank))); err != nil {
				return nil, err
			}
		}
	}
	return all, nil
}

// Abort prints the cause, since the process ends before any caller could.
func (w world) Abort(cause error) {
	fmt.Fprintf(os.Stderr, "stagger: rank %d: %v\n", w.rank, cause)
	C.stop()
}
