// Package mix turns counters into random bits, so that any goroutine can
// compute any position of a seeded sequence without shared state.
package mix

import "math/bits"

// At returns the bits at a position of the sequence named by seed. It is the
// SplitMix64 generator of Steele, Lea and Flood, "Fast Splittable Pseudorandom
// Number Generators".
func At(seed, position uint64) uint64 {
	z := seed + (position+1)*0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Below maps random bits to an integer in [0, n).
func Below(random uint64, n int) int {
	high, _ := bits.Mul64(random, uint64(n))
	return int(high)
}

// Unit maps random bits to a number in [0, 1).
func Unit(random uint64) float64 { return float64(random>>11) / (1 << 53) }
