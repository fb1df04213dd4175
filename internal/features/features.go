// Package features finds a schema's columns by name, and matches them with another table's.
package features

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/stagger-opt/stagger/dataset"
)

// column is the inverse of the schema's Index, or −1.
func column(s *dataset.Schema, index int64, columns int) int {
	if s.Format == dataset.SVMLight && s.Indices != nil {
		if j, found := slices.BinarySearch(s.Indices, uint32(index)); found && index == int64(s.Indices[j]) {
			return j
		}
	} else if j := index - s.Index(0); j >= 0 && j < int64(columns) {
		return int(j)
	}
	return -1
}

// Lookup returns the columns [lo, hi) that have a name, among so many. The name
// of a categorical column stands for all its indicators. If there are none, lo is hi.
func Lookup(s *dataset.Schema, name string, columns int) (lo, hi int) {
	if s.Format != dataset.CSV {
		if index, err := strconv.ParseInt(name, 10, 64); err == nil {
			if j := column(s, index, columns); j >= 0 {
				return j, j + 1
			}
		}
		return 0, 0
	}
	at := 0
	for k := range s.Fields {
		field := &s.Fields[k]
		if field.Name == name {
			return at, at + fieldWidth(field)
		}
		if level, ok := strings.CutPrefix(name, field.Name+"="); ok {
			if j, found := slices.BinarySearch(field.Levels, level); found {
				lo, hi = at+j, at+j+1
			}
		}
		at += fieldWidth(field)
	}
	return lo, hi
}

// Match returns, for each column of a valid table, the same feature's place
// among the schema's columns, or −1. Files are matched by index or by name, and
// a bare matrix by position.
func Match(s *dataset.Schema, columns int, table *dataset.Table) ([]int32, error) {
	_, width := table.Data.Dims()
	places := make([]int32, 0, width)
	switch {
	case table.Format == "" || table.Format == dataset.CSV && s.Format == "":
		if width != columns {
			return nil, fmt.Errorf("the data has %d columns, and the model has %d", width, columns)
		}
		for j := range width {
			places = append(places, int32(j))
		}
	case (table.Format == dataset.CSV) != (s.Format == dataset.CSV):
		return nil, errors.New("CSV columns have names and svmlight features have indices, so the data and the model must be of one format")
	case table.Format == dataset.SVMLight:
		for j := range width {
			places = append(places, int32(column(s, table.Index(j), columns)))
		}
	default:
		return matchFields(s, places, table.Fields)
	}
	return places, nil
}

func matchFields(s *dataset.Schema, places []int32, fields []dataset.Field) ([]int32, error) {
	type placed struct {
		*dataset.Field
		first int
	}
	known, at := make(map[string]placed, len(s.Fields)), 0
	for k := range s.Fields {
		known[s.Fields[k].Name] = placed{&s.Fields[k], at}
		at += fieldWidth(&s.Fields[k])
	}
	for _, field := range fields {
		same, found := known[field.Name]
		delete(known, field.Name)
		switch {
		case !found:
			places = append(places, slices.Repeat([]int32{-1}, fieldWidth(&field))...)
		case same.Categorical != field.Categorical:
			return nil, fmt.Errorf("the column %.60q holds numbers in one of the data and the model, and text in the other", field.Name)
		case !field.Categorical:
			places = append(places, int32(same.first))
		default:
			for _, level := range field.Levels {
				j, found := slices.BinarySearch(same.Levels, level)
				if places = append(places, int32(same.first+j)); !found {
					places[len(places)-1] = -1
				}
			}
		}
	}
	for _, field := range s.Fields {
		if _, absent := known[field.Name]; absent {
			return nil, fmt.Errorf("the data lacks the model's column %.60q", field.Name)
		}
	}
	return places, nil
}

// fieldWidth returns the number of columns that a field becomes.
func fieldWidth(f *dataset.Field) int {
	if f.Categorical {
		return len(f.Levels)
	}
	return 1
}
