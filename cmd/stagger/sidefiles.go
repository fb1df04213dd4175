package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/internal/features"
	"github.com/stagger-opt/stagger/internal/source"
)

// eachSideLine calls visit with each trimmed line of a small file, but for blank ones and comments.
func eachSideLine(ctx context.Context, path string, visit func(line string) error) error {
	text, err := readSideFile(ctx, path)
	if ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		if inner, ok := errors.AsType[*fs.PathError](err); ok {
			err = inner.Err
		}
		return &dataset.InputError{File: path, Err: err}
	}
	number, empty := 0, true
	for line := range bytes.Lines(bytes.TrimPrefix(text, []byte("\ufeff"))) {
		if number, line = number+1, bytes.TrimSpace(line); len(bytes.Trim(line, ",;")) == 0 || line[0] == '#' {
			continue
		}
		if err := visit(string(line)); err != nil {
			return &dataset.InputError{File: path, Line: number, Err: err}
		}
		empty = false
	}
	if empty {
		return &dataset.InputError{File: path, Err: errors.New("the file is empty")}
	}
	return nil
}

func readSideFile(ctx context.Context, path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := source.Open(ctx, file)
	if err == nil {
		text, err = source.Decode(ctx, text, "")
	}
	if err != nil {
		return nil, err
	}
	return source.Head(text, text.Size())
}

// readRowValues reads a line for each row of the data file, and keeps the values of the table's rows.
func readRowValues[T any](ctx context.Context, path string, table *dataset.Table, parse func(string) (T, error)) (values []T, err error) {
	rows := 0
	err = eachSideLine(ctx, path, func(line string) error {
		value, err := parse(strings.Trim(line, `"`))
		if _, dropped := slices.BinarySearch(table.Dropped, rows); !dropped {
			values = append(values, value)
		}
		rows++
		return err
	})
	if want := len(table.Labels) + len(table.Dropped); err == nil && rows != want {
		err = &dataset.InputError{File: path, Err: fmt.Errorf("there are %d values for %d rows", rows, want)}
	}
	return values, err
}

func parseWeight(text string) (float64, error) {
	weight, err := strconv.ParseFloat(text, 64)
	if err != nil || !(weight >= 0) || math.IsInf(weight, 0) {
		return 0, fmt.Errorf("%.60q is not a weight: a finite number such as 2.5, and not negative", text)
	}
	return weight, nil
}

// readFeatureValues reads lines of a feature's name and a number for each list,
// and sets the feature's entries. A blank number leaves its entry as it is.
func readFeatureValues(ctx context.Context, path, layout string, table *dataset.Table, lists ...[]float64) error {
	return eachSideLine(ctx, path, func(line string) error {
		cells := splitSideLine(line)
		for len(cells) > 1+len(lists) && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if len(cells) != 1+len(lists) {
			return fmt.Errorf("expected %s, and found %d cells", layout, len(cells))
		}
		lo, hi := features.Lookup(&table.Schema, cells[0], len(lists[0]))
		switch _, notIndex := strconv.ParseUint(cells[0], 10, 32); {
		case lo == hi && strings.EqualFold(cells[0], "feature"): // a header
			return nil
		case lo == hi && (table.Format == dataset.CSV || notIndex != nil): // an index may well be unused
			return fmt.Errorf("the data has no feature %.60q", cells[0])
		}
		for k, cell := range cells[1:] {
			if cell == "" {
				continue
			}
			value, err := strconv.ParseFloat(cell, 64)
			if err != nil || math.IsNaN(value) {
				return fmt.Errorf("%.60q is not a number such as 2.5", cell)
			}
			for j := lo; j < hi; j++ {
				lists[k][j] = value
			}
		}
		return nil
	})
}

func splitSideLine(line string) []string {
	for _, delimiter := range "\t;," {
		reader := csv.NewReader(strings.NewReader(line))
		reader.Comma = delimiter
		if cells, err := reader.Read(); err == nil && len(cells) > 1 {
			for k := range cells {
				cells[k] = strings.TrimSpace(cells[k])
			}
			return cells
		}
	}
	return strings.Fields(line)
}
