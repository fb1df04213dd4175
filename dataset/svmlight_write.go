package dataset

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
)

// WriteSVMLight writes a table's labels and rows as svmlight text, with the
// table's own column indices and every digit that reading them back needs.
func WriteSVMLight(ctx context.Context, w io.Writer, table *Table) error {
	if table == nil || table.Data == nil {
		return errors.New("the table has no data")
	}
	rows, columns := table.Data.Dims()
	switch {
	case len(table.Labels) != rows:
		return fmt.Errorf("there are %d labels for %d rows", len(table.Labels), rows)
	case table.Indices != nil && len(table.Indices) != columns:
		return fmt.Errorf("there are %d indices for %d columns", len(table.Indices), columns)
	case table.Base < 0:
		return fmt.Errorf("the first column's index is %d; it must not be negative", table.Base)
	}
	for i, label := range table.Labels {
		if math.IsNaN(label) || math.IsInf(label, 0) {
			return fmt.Errorf("the label of row %d is %g", i+1, label)
		}
	}
	out := bufio.NewWriterSize(w, 1<<16)
	var line []byte
	for i, label := range table.Labels {
		if err := ctx.Err(); err != nil {
			return err
		}
		line = strconv.AppendFloat(line[:0], label, 'g', -1, 64)
		index, value := table.Data.Row(i)
		for k, j := range index {
			name := int64(j) + int64(table.Base)
			if table.Indices != nil {
				name = int64(table.Indices[j])
			}
			line = strconv.AppendInt(append(line, ' '), name, 10)
			line = strconv.AppendFloat(append(line, ':'), value[k], 'g', -1, 64)
		}
		line = append(line, '\n')
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
	return out.Flush()
}
