package dataset

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/stagger-opt/stagger/internal/hugepage"
)

// value returns a cell's number, or its level's rank, or NaN if it is missing.
func (col *csvColumn) value(cell []byte) float64 {
	if col.Categorical {
		if rank, known := col.ranks[string(cell)]; known {
			return float64(rank)
		}
	} else if value, ok := parseNumber(cell, col.DecimalComma); ok {
		return value
	}
	return math.NaN()
}

func (c *csvReader) readTable(ctx context.Context) (*Table, error) {
	width, last := 0, &c.runs[len(c.runs)-1]
	for _, col := range c.features {
		col.first, width = int32(width), width+col.width()
	}
	if width >= math.MaxInt32 {
		return nil, errors.New("there are more features than the limit of 2,147,483,646")
	}
	rows, stride := last.firstRow+last.rows, len(c.features)
	all := rawRows{
		labels: make([]float64, rows), ends: make([]int, rows+1),
		index: hugepage.Make[int32](rows * stride), value: hugepage.Make[float64](rows * stride),
	}
	if err := c.eachRecord(ctx, func(run int, r *records) { c.readRow(&c.runs[run], r.cells, &all) }); err != nil {
		return nil, err
	}
	table := &Table{Schema: Schema{Format: CSV, Header: c.names, Headless: c.headless, Missing: c.policy}}
	kept, entries := 0, 0
	for _, run := range c.runs {
		all.close(run.firstRow, run.firstRow*stride, run.kept, run.entries, kept, entries)
		kept, entries, table.Dropped = kept+run.kept, entries+run.entries, append(table.Dropped, run.dropped...)
	}
	if kept == 0 && c.like == nil {
		return nil, fmt.Errorf("no row is left, as each lacks a value; see to --label, which is %.60q, and --ignore any empty column", c.label.Name)
	}
	all.labels, all.ends, all.index, all.value = all.labels[:kept], all.ends[:kept+1], all.index[:entries], all.value[:entries]
	c.fillMissing(&all, width)
	table.Data = assemble(width, all.ends, all.index, all.value)
	if c.label != nil {
		table.Labels, table.LabelNames, table.Label = all.labels, c.label.Levels, c.label.Field
		table.Label.Levels = nil
	}
	c.describe(table)
	return table, nil
}

// readRow appends a record to its run's rows. A missing number is a NaN for now.
func (c *csvReader) readRow(run *csvRun, cells [][]byte, all *rawRows) {
	if c.drops(cells) {
		run.dropped = append(run.dropped, run.firstRow+run.kept+len(run.dropped))
		return
	}
	first := run.firstRow * len(c.features)
	at := first + run.entries
	for _, col := range c.features {
		switch v := col.value(cells[col.place]); {
		case col.Categorical && !math.IsNaN(v):
			all.index[at], all.value[at] = col.first+int32(v), 1
			at++
		case !col.Categorical && v != 0:
			all.index[at], all.value[at] = col.first, v
			at++
		}
	}
	if c.label != nil {
		all.labels[run.firstRow+run.kept] = c.label.value(cells[c.label.place])
	}
	run.kept, run.entries = run.kept+1, at-first
	all.ends[run.firstRow+run.kept] = run.entries
}

// fillMissing finds the means, in one order whatever the threads, and replaces each NaN.
func (c *csvReader) fillMissing(all *rawRows, width int) {
	rows := float64(len(all.labels))
	fill, absent, missing := make([]float64, width), make([]float64, width), 0
	for k, j := range all.index {
		if v := all.value[k]; math.IsNaN(v) {
			absent[j]++
			missing++
		} else {
			fill[j] += v / 0x1p32 // exact, and the sum cannot overflow
		}
	}
	for _, col := range c.features {
		if col.Categorical {
			continue
		}
		if c.like == nil && absent[col.first] < rows {
			col.Mean = fill[col.first] / (rows - absent[col.first]) * 0x1p32
		}
		if fill[col.first] = 0; c.policy == MissingMean {
			fill[col.first] = col.Mean
		}
	}
	if missing == 0 {
		return
	}
	c.notef("missing numbers filled in by --missing %s: %d", c.policy, missing)
	kept, k := 0, 0
	for i := range all.labels {
		for ; k < all.ends[i+1]; k++ {
			if all.index[kept], all.value[kept] = all.index[k], all.value[k]; math.IsNaN(all.value[k]) {
				all.value[kept] = fill[all.index[k]]
			}
			if all.value[kept] != 0 {
				kept++
			}
		}
		all.ends[i+1] = kept
	}
	all.index, all.value = all.index[:kept], all.value[:kept]
}

func (c *csvReader) describe(table *Table) {
	var encoded []string
	for _, col := range c.features {
		if table.Fields = append(table.Fields, col.Field); col.Categorical {
			encoded = append(encoded, col.Name)
		}
	}
	if len(encoded) > 0 && c.like == nil {
		c.notef("each text in %s became a feature of its own", quoteSome(encoded))
	}
	if len(table.Dropped) > 0 {
		c.notef("rows left out for a missing value: %d", len(table.Dropped))
	}
	table.Notes = c.notes
}
