// Package kernel holds the inner loops over non-zeros. They work on memory
// that the calling goroutine owns, or that nobody writes meanwhile.
package kernel

// Dot returns Σ value[k]·x[index[k]].
func Dot(index []int32, value, x []float64) float64 {
	value = value[:len(index)]
	var s0, s1, s2, s3 float64
	k := 0
	for ; k+4 <= len(index); k += 4 {
		i, v := index[k:k+4:k+4], value[k:k+4:k+4]
		s0 += v[0] * x[i[0]]
		s1 += v[1] * x[i[1]]
		s2 += v[2] * x[i[2]]
		s3 += v[3] * x[i[3]]
	}
	for ; k < len(index); k++ {
		s0 += value[k] * x[index[k]]
	}
	return (s0 + s1) + (s2 + s3)
}

// Axpy adds scale·value[k] to x[index[k]].
func Axpy(scale float64, index []int32, value, x []float64) {
	value = value[:len(index)]
	for k, j := range index {
		x[j] += scale * value[k]
	}
}

// Shrink moves x towards zero by threshold, stopping there.
func Shrink(x, threshold float64) float64 {
	switch {
	case x > threshold:
		return x - threshold
	case x >= -threshold:
		return 0
	}
	return x + threshold // NaN lands here, and stays NaN
}

// DotShrunk returns Σ value[k]·Shrink(x[index[k]], threshold).
func DotShrunk(index []int32, value, x []float64, threshold float64) float64 {
	value = value[:len(index)]
	sum := 0.0
	for k, j := range index {
		sum += value[k] * Shrink(x[j], threshold)
	}
	return sum
}

// WeightedSquares returns Σ value[k]²·x[index[k]].
func WeightedSquares(index []int32, value, x []float64) float64 {
	value = value[:len(index)]
	sum := 0.0
	for k, j := range index {
		sum += value[k] * value[k] * x[j]
	}
	return sum
}
