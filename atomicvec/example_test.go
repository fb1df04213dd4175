package atomicvec_test

import (
	"fmt"
	"sync"

	"github.com/stagger-opt/stagger/atomicvec"
)

// Four goroutines add to private copies, and nothing is lost.
func Example() {
	vector := atomicvec.New(3)
	buffers, err := atomicvec.NewBuffers(vector, atomicvec.BufferOptions{Views: 4, Hot: []int32{0}})
	if err != nil {
		fmt.Println(err)
		return
	}
	var group sync.WaitGroup
	for k := range 4 {
		group.Go(func() {
			buffers.Open(k)
			for step := range 1000 {
				buffers.View(k).Axpy(1, []int32{0, 2}, []float64{1, 0.5})
				if step%100 == 0 {
					buffers.Exchange(k)
				}
			}
		})
	}
	group.Wait()
	buffers.Settle(1)
	fmt.Println(vector.Snapshot(nil))
	// Output: [4000 0 2000]
}
