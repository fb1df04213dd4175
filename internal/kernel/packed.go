package kernel

// Entry is a non-zero in single precision, for matrices that need only be approximate.
type Entry struct {
	Index int32
	Value float32
}

// DotPacked returns Σ Value·x[Index].
func DotPacked(entries []Entry, x []float64) (sum float64) {
	k := 0
	if accelerated {
		sum, k = dotPackedAVX(entries, x)
	}
	for _, e := range entries[k:] {
		sum += float64(e.Value) * x[e.Index]
	}
	return sum
}

// AxpyPacked adds scale·Value·weights[Index] to x[Index].
func AxpyPacked(scale float64, entries []Entry, weights, x []float64) {
	x = x[:len(weights)]
	k := 0
	if accelerated {
		k = axpyPackedAVX(scale, entries, weights, x)
	}
	for _, e := range entries[k:] {
		x[e.Index] += scale * float64(e.Value) * weights[e.Index]
	}
}

// MomentsPacked returns Σ Value·weights[Index] and Σ Value²·weights[Index].
func MomentsPacked(entries []Entry, weights []float64) (first, second float64) {
	k := 0
	if accelerated {
		first, second, k = momentsPackedAVX(entries, weights)
	}
	for _, e := range entries[k:] {
		weighted := float64(e.Value) * weights[e.Index]
		first += weighted
		second += weighted * float64(e.Value)
	}
	return first, second
}
