package ready

import (
	"fmt"
	"math"

	"github.com/stagger-opt/stagger/dataset"
)

func oneForEachRow(name string, values []float64, matrix *dataset.Sparse) error {
	if rows, _ := matrix.Dims(); len(values) != rows {
		return fmt.Errorf("%s has %d entries, and the matrix %d rows", name, len(values), rows)
	}
	for i, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return fmt.Errorf("entry %d of %s is %g", i+1, name, v)
		}
	}
	return nil
}
