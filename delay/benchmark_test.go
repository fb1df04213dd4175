package delay_test

import (
	"testing"

	"github.com/stagger-opt/stagger/delay"
)

// BenchmarkMeasure is the cost of measuring one batch of updates, while every core does nothing else.
func BenchmarkMeasure(b *testing.B) {
	var clock delay.Clock
	b.RunParallel(func(pb *testing.PB) {
		var histogram delay.Histogram
		for pb.Next() {
			seen := clock.Read()
			histogram.Add(clock.Admit(100)-seen, 100)
			clock.Publish(100)
		}
	})
}
