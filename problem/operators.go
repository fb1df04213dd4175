package problem

import (
	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/internal/kernel"
)

// Operators is a family of maps S₀, …, Sₙ₋₁ from vectors to vectors of the same
// length. Its methods are called from many goroutines at once, and should not allocate.
type Operators interface {
	// Dims returns n and the length of the vectors.
	Dims() (operators, dimension int)
	// Apply sets dst, which arrives as zeros, to Sᵢ(x). It must not change x or keep either slice.
	Apply(i int, dst, x []float64)
}

// SparseOperators each read and change only a few coordinates, and an update pays
// only for those. Their Apply gets short vectors: dst[k] and x[k] stand for the
// coordinate Support(i)[k].
type SparseOperators interface {
	Operators
	// Support lists the coordinates of operator i, once each. It must always give the same list.
	Support(i int) []int32
}

// BlockOperators can compute a few coordinates of an operator for less than the
// whole, which makes coordinate updates cheap. They cannot also be [SparseOperators].
type BlockOperators interface {
	Operators
	// ApplyBlock sets dst[k] to coordinate start+k of Sᵢ(x). The range is one block of the problem.
	ApplyBlock(i int, dst []float64, start int, x Reader)
}

// Reader reads coordinates of a vector that other workers may be changing, so two
// reads of one coordinate can differ.
type Reader interface {
	// Load returns coordinate j.
	Load(j int) float64
	// Read fills dst with the coordinates from start on.
	Read(dst []float64, start int)
	// Dot returns the sum of value[k] times coordinate index[k].
	Dot(index []int32, value []float64) float64
}

// RowOperators are the [SparseOperators] Sᵢ(x) = Slope(i, aᵢ·x)·aᵢ, such as the
// gradients of a linear model's losses. A method remembers one number for each.
type RowOperators struct {
	// Rows has the aᵢ.
	Rows *dataset.Sparse
	// Slope must be safe for concurrent use.
	Slope func(i int, z float64) float64
}

// Dims implements [Operators].
func (r RowOperators) Dims() (operators, dimension int) {
	if r.Rows == nil {
		return 0, 0
	}
	return r.Rows.Dims()
}

// Support implements [SparseOperators].
func (r RowOperators) Support(i int) []int32 {
	index, _ := r.Rows.Row(i)
	return index
}

// Apply implements [Operators].
func (r RowOperators) Apply(i int, dst, x []float64) {
	_, row := r.Rows.Row(i)
	kernel.AddScaled(dst, r.Slope(i, kernel.DotDense(row, x)), row)
}
