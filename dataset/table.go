package dataset

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"
)

// Table is a matrix of examples with their labels.
type Table struct {
	Data *Sparse
	// Labels has one number for each row, or is nil if no row has a label. It is
	// NaN for a row without one, which only a table read for prediction can have.
	Labels []float64
	// LabelNames is set if the labels are text. It is sorted, and Labels holds positions in it.
	LabelNames []string
	// Schema says what the columns of Data are.
	Schema
	// Dropped lists the file's rows that were left out for a missing value, counted from 0.
	Dropped []int
	// Notes are what the reader assumed or left out, for the user to see.
	Notes []string
}

// NewTable returns a table of any gonum matrix. labels may be nil, for prediction.
func NewTable(matrix mat.Matrix, labels []float64) (*Table, error) {
	data, err := FromMatrix(matrix)
	if err != nil {
		return nil, err
	}
	table := &Table{Data: data, Labels: labels}
	if err := table.Validate(); err != nil {
		return nil, err
	}
	return table, nil
}

// Validate returns an error if the table's parts do not fit together.
func (t *Table) Validate() error {
	if t == nil || t.Data == nil {
		return errors.New("the table has no data")
	}
	rows, columns := t.Data.Dims()
	if t.Labels != nil && len(t.Labels) != rows {
		return fmt.Errorf("there are %d labels for %d rows", len(t.Labels), rows)
	}
	if t.LabelNames != nil {
		for i, y := range t.Labels {
			if y < 0 || y >= float64(len(t.LabelNames)) || y-float64(int(y)) > 0 {
				return fmt.Errorf("the label of row %d is %g, which is no position among %d names", i+1, y, len(t.LabelNames))
			}
		}
	}
	return t.Schema.Validate(columns)
}
