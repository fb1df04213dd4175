// Package example holds the built-in training data: hashed words of the
// SpamAssassin public mail corpus. README.md has its credit and derivation.
package example

import (
	"bufio"
	"compress/gzip"
	_ "embed" // for the data
	"encoding/binary"
	"io"
	"math"
	"strings"

	"github.com/stagger-opt/stagger/dataset"
)

// packed is gzipped varints: the numbers of rows, columns and entries, and for
// each row its label, its length, and the gaps between its columns.
//
//go:embed spam.bin.gz
var packed string

// Description says what [Table] returns.
const Description = "6,046 mails of the SpamAssassin public corpus, as hashed words"

// Table returns the mails, labelled ham and spam. Each row marks its words, and has length 1.
func Table() (*dataset.Table, error) {
	unzipped, err := gzip.NewReader(strings.NewReader(packed))
	if err != nil {
		return nil, err
	}
	var in io.ByteReader = bufio.NewReader(unzipped)
	next := func() int {
		n, readErr := binary.ReadUvarint(in)
		if readErr != nil {
			err = readErr
		}
		return int(n)
	}
	rows, columns, entries := next(), next(), next()
	labels, start := make([]float64, rows), make([]int, rows+1)
	index, value := make([]int32, 0, entries), make([]float64, 0, entries)
	for i := range rows {
		labels[i] = float64(next())
		length, column := next(), 0
		entry := 1 / math.Sqrt(float64(length))
		for range length {
			column += next()
			index, value = append(index, int32(column)), append(value, entry)
		}
		start[i+1] = len(index)
	}
	if err != nil {
		return nil, err
	}
	data, err := dataset.NewSparse(columns, start, index, value)
	if err != nil {
		return nil, err
	}
	return &dataset.Table{
		Data: data, Labels: labels, LabelNames: []string{"ham", "spam"}, Schema: dataset.Schema{Format: dataset.SVMLight, Base: 1},
	}, nil
}
