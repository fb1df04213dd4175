package kernel

// AddScaled adds scale·x to dst.
func AddScaled(dst []float64, scale float64, x []float64) {
	dst = dst[:len(x)]
	for k, v := range x {
		dst[k] += scale * v
	}
}

// AddDifference adds scale·(x − y) to dst.
func AddDifference(dst []float64, scale float64, x, y []float64) {
	dst, y = dst[:len(x)], y[:len(x)]
	for k, v := range x {
		dst[k] += scale * (v - y[k])
	}
}

// DotDense returns Σ x[k]·y[k].
func DotDense(x, y []float64) float64 {
	y = y[:len(x)]
	var s0, s1 float64
	k := 0
	for ; k+2 <= len(x); k += 2 {
		s0 += x[k] * y[k]
		s1 += x[k+1] * y[k+1]
	}
	if k < len(x) {
		s0 += x[k] * y[k]
	}
	return s0 + s1
}

// ShrinkScaled sets dst[k] to scale·Shrink(x[k], threshold).
func ShrinkScaled(dst, x []float64, threshold, scale float64) {
	dst = dst[:len(x)]
	if threshold == 0 {
		for k, v := range x {
			dst[k] = scale * v
		}
		return
	}
	for k, v := range x {
		dst[k] = scale * Shrink(v, threshold)
	}
}
