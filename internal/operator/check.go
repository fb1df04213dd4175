// Package operator measures linear operators, and checks what users' operators return.
package operator

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// overflowing is the size from which a point, and not the operator, takes the blame for a NaN.
const overflowing = 1e100

// Check returns an error if operator i gave a NaN at a point of ordinary size.
// At other points the run has diverged, which is for the engine's guard to mend.
func Check(i int, value, x []float64) error {
	if !math.IsNaN(floats.Sum(value)) || !floats.HasNaN(value) {
		return nil
	}
	if floats.HasNaN(x) || floats.Norm(x, math.Inf(1)) >= overflowing {
		return nil
	}
	return fmt.Errorf("operator %d returned NaN at a point whose largest entry is %g", i, floats.Norm(x, math.Inf(1)))
}
