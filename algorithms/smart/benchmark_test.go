package smart_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/testkit"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/loss"
)

// logistic is a user's sparse operator: a row's logistic gradient, written plainly.
type logistic struct {
	rows   *dataset.Sparse
	labels []float64
}

func (l logistic) Dims() (int, int) { return l.rows.Dims() }

func (l logistic) Support(i int) []int32 {
	index, _ := l.rows.Row(i)
	return index
}

func (l logistic) slope(i int, z float64) float64 {
	return -l.labels[i] / (1 + math.Exp(l.labels[i]*z))
}

func (l logistic) Apply(i int, dst, x []float64) {
	_, row := l.rows.Row(i)
	z := 0.0
	for k, v := range row {
		z += v * x[k]
	}
	slope := l.slope(i, z)
	for k, v := range row {
		dst[k] = slope * v
	}
}

// textLike returns rows of about unit length whose columns' frequencies fall off as words' do.
func textLike(rows, columns, length int) logistic {
	random, labels := testkit.Rand(1), make([]float64, rows)
	var entries []dataset.Entry
	for i := range rows {
		labels[i] = float64(2*random.IntN(2) - 1)
		for range length {
			column := int(math.Pow(float64(columns), random.Float64()))
			entries = append(entries, dataset.Entry{Row: i, Column: column - 1, Value: random.NormFloat64() / math.Sqrt(float64(length))})
		}
	}
	return logistic{must(dataset.FromEntries(rows, columns, entries)), labels}
}

// epochTime returns the time of an epoch, without the setting up and the certificates.
func epochTime(b *testing.B, p problem.Problem, algorithm string, workers int) time.Duration {
	var marks []engine.Progress
	_, err := algorithms.Solve(b.Context(), p, algorithms.Options{Algorithm: algorithm, Options: engine.Options{
		Workers: workers, MaxEpochs: 10, CheckEvery: 5, Tolerance: 1e-300,
		Progress: func(now engine.Progress) error { marks = append(marks, now); return nil },
	}})
	if err != nil {
		b.Fatal(err)
	}
	first, last := marks[0], marks[len(marks)-1]
	return time.Duration(float64(last.Elapsed-last.Scoring-first.Elapsed+first.Scoring) / (last.Epochs - first.Epochs))
}

// BenchmarkUserOperator reports the median ratio of an epoch on a user's operator to one of the tuned saga, run in turns.
func BenchmarkUserOperator(b *testing.B) {
	data := textLike(20_000, 50_000, 100)
	tuned := &problem.Linear{Data: data.rows, Targets: data.labels, Loss: loss.Logistic()}
	for _, operators := range []problem.Operators{data, problem.RowOperators{Rows: data.rows, Slope: data.slope}} {
		for _, workers := range []int{1, 2} {
			b.Run(fmt.Sprintf("%T/workers=%d", operators, workers), func(b *testing.B) {
				var ratios []float64
				for b.Loop() {
					own := epochTime(b, &problem.Roots{Operators: operators, Lipschitz: []float64{0.5}}, "smart-saga", workers)
					ratios = append(ratios, own.Seconds()/epochTime(b, tuned, "saga", workers).Seconds())
				}
				slices.Sort(ratios)
				b.ReportMetric(ratios[len(ratios)/2], "x-saga")
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}
