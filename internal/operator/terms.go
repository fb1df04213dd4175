package operator

// IsAffine reports whether a function of package prox is known to be an affine set: one from
// Affine or Hyperplane, a box whose coordinates are each fixed or free, or a Shift of these.
func IsAffine(f any) bool {
	set, ok := f.(interface{ IsAffine() bool })
	return ok && set.IsAffine()
}

// TermSize returns the length of the argument of a proximable term with this
// support and row, in a problem with so many coordinates.
func TermSize(support []int32, row []float64, dimension int) int {
	switch {
	case row != nil:
		return 1
	case support == nil:
		return dimension
	}
	return len(support)
}

// FullSupport lists every coordinate.
func FullSupport(dimension int) []int32 {
	all := make([]int32, dimension)
	for k := range all {
		all[k] = int32(k)
	}
	return all
}
