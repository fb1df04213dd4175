package kernel

// Entry is a non-zero in single precision, for matrices that need only be approximate.
type Entry struct {
	Index int32
	Value float32
}

// DotPacked returns Σ Value·x[Index].
func DotPacked(entries []Entry, x []float64) float64 {
	sum := 0.0
	for _, e := range entries {
		sum += float64(e.Value) * x[e.Index]
	}
	return sum
}

// AxpyPacked adds scale·Value·weights[Index] to x[Index].
func AxpyPacked(scale float64, entries []Entry, weights, x []float64) {
	for _, e := range entries {
		x[e.Index] += scale * float64(e.Value) * weights[e.Index]
	}
}

// MomentsPacked returns Σ Value·weights[Index] and Σ Value²·weights[Index].
func MomentsPacked(entries []Entry, weights []float64) (first, second float64) {
	for _, e := range entries {
		weighted := float64(e.Value) * weights[e.Index]
		first += weighted
		second += weighted * float64(e.Value)
	}
	return first, second
}

// PrefetchPacked is Prefetch for entries.
func PrefetchPacked(entries []Entry) {}

// AddOuter adds scale·v·vᵀ, for a sparse v whose indices ascend, to the lower
// triangle of a matrix whose rows are stride apart.
func AddOuter(scale float64, index []int32, value, matrix []float64, stride int) {
	for k, j := range index {
		Axpy(scale*value[k], index[:k+1], value, matrix[int(j)*stride:])
	}
}
