package atomicvec

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"go.uber.org/atomic"

	"github.com/stagger-opt/stagger/internal/kernel"
)

// BenchmarkUpdate times a sparse dot and axpy on rows whose columns follow Zipf's
// law, as words do. The buffered figure includes exchanging and settling.
func BenchmarkUpdate(b *testing.B) {
	const size, length, rowCount, hot, interval = 1 << 16, 128, 4096, 256, 128
	zipf := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.05, 2, size-1)
	rows, value := make([][]int32, rowCount), slices.Repeat([]float64{1.0 / length}, length)
	for i := range rows {
		for len(rows[i]) < length {
			if j := int32(zipf.Uint64()); !slices.Contains(rows[i], j) {
				rows[i] = append(rows[i], j)
			}
		}
		slices.Sort(rows[i])
	}
	for _, workers := range []int{1, 2} {
		measure := func(name string, step func(worker, row int), settle func()) {
			b.Run(fmt.Sprintf("%s/workers=%d", name, workers), func(b *testing.B) {
				for b.Loop() {
					concurrently(workers, func(g int) {
						for row := range rowCount / workers {
							step(g, g*rowCount/workers+row)
						}
					})
					settle()
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rowCount), "ns/update")
			})
		}

		hotList := make([]int32, hot)
		for j := range hotList {
			hotList[j] = int32(j)
		}
		buffers := mustBuffers(b, New(size), BufferOptions{Views: workers, Hot: hotList})
		measure("buffered", func(g, row int) {
			buffers.Open(g)
			view := buffers.View(g)
			view.Axpy(1-view.Dot(rows[row], value), rows[row], value)
			if row%interval == 0 {
				buffers.Exchange(g)
			}
		}, func() { buffers.Settle(workers); buffers.Reset() })

		vector := New(size)
		measure("cas", func(_, row int) { vector.Axpy(1-vector.Dot(rows[row], value), rows[row], value) }, func() {})

		cells := make([]atomic.Float64, size)
		measure("uber-atomic", func(_, row int) {
			dot := 0.0
			for k, j := range rows[row] {
				dot += value[k] * cells[j].Load()
			}
			for k, j := range rows[row] {
				cells[j].Add((1 - dot) * value[k])
			}
		}, func() {})

		var mutex sync.Mutex
		plain := make([]float64, size)
		measure("mutex", func(_, row int) {
			mutex.Lock()
			defer mutex.Unlock()
			kernel.Axpy(1-kernel.Dot(rows[row], value, plain), rows[row], value, plain)
		}, func() {})
	}
}
