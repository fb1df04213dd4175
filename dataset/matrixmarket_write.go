package dataset

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"

	"gonum.org/v1/gonum/mat"
)

// WriteMatrixMarket writes a [*Sparse] in the coordinate format, and any other
// matrix or vector as an array. The values read back exactly; all must be finite.
func WriteMatrixMarket(w io.Writer, m mat.Matrix) error {
	sparse, isSparse := m.(*Sparse)
	if m == nil || isSparse && sparse == nil {
		return errors.New("the matrix is nil")
	}
	out := bufio.NewWriter(w) // it keeps the first error for Flush
	rows, columns := m.Dims()
	if isSparse {
		fmt.Fprintf(out, "%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n", rows, columns, sparse.NonZeros())
		sparse.DoNonZero(func(i, j int, v float64) { fmt.Fprintf(out, "%d %d %g\n", i+1, j+1, v) })
		return out.Flush()
	}
	fmt.Fprintf(out, "%%%%MatrixMarket matrix array real general\n%d %d\n", rows, columns)
	for j := range columns {
		for i := range rows {
			v := m.At(i, j)
			if math.IsNaN(v) || math.IsInf(v, 0) {
				return fmt.Errorf("row %d, column %d is %g", i+1, j+1, v)
			}
			fmt.Fprintf(out, "%g\n", v)
		}
	}
	return out.Flush()
}
