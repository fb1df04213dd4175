package dataset

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"sort"

	"github.com/stagger-opt/stagger/internal/scan"
)

// svmChunk is a run of whole lines that one goroutine parses.
type svmChunk struct {
	lines, colons         int // upper bounds on its rows and entries
	firstLine, firstEntry int // the same, summed over the chunks before
	labelsOptional        bool

	rows, entries int
	largest       uint32
	usesZero      bool
	err           error
}

var errChanged = errors.New("the file changed while it was read")

func (c *svmChunk) parse(text []byte, all *rawRows) {
	index, value := all.index[c.firstEntry:][:c.colons], all.value[c.firstEntry:][:c.colons]
	for number := 1; len(text) > 0; number++ {
		var line []byte
		line, text, _ = bytes.Cut(text, []byte{'\n'})
		line = bytes.TrimPrefix(line, []byte("\ufeff")) // on any line, as files are joined with cat
		at := skipBlanks(line, 0)
		if at == len(line) || line[at] == '#' {
			continue
		}
		label, entries, err := c.parseLine(line, at, index[c.entries:], value[c.entries:])
		if number > c.lines {
			err = errChanged
		}
		if err != nil {
			c.err = &InputError{Line: c.firstLine + number, Err: err}
			return
		}
		c.entries += entries
		all.labels[c.firstLine+c.rows], all.ends[c.firstLine+c.rows+1] = label, c.entries
		c.rows++
	}
}

func (c *svmChunk) parseLine(line []byte, at int, index []int32, value []float64) (label float64, entries int, err error) {
	label, end := scan.Float(line, at)
	if end == at || !endsToken(line, end) {
		if !c.labelsOptional || !bytes.ContainsRune(token(line, at), ':') {
			return 0, 0, labelError(token(line, at))
		}
		label, end = math.NaN(), at
	}
	previous, largest, ascending, zeros := int64(-1), int64(c.largest), true, false
	for at = skipBlanks(line, end); at < len(line) && line[at] != '#'; at = skipBlanks(line, end) {
		colon, j := at, int64(0)
		for ; colon < len(line) && line[colon]-'0' <= 9 && j <= math.MaxUint32; colon++ {
			j = 10*j + int64(line[colon]-'0')
		}
		if colon == at || colon == len(line) || line[colon] != ':' || j > math.MaxUint32 {
			if pair := token(line, at); bytes.HasPrefix(pair, []byte("qid:")) {
				end = at + len(pair)
				continue
			}
			return 0, 0, indexError(token(line, at))
		}
		var v float64
		if v, end = scan.Float(line, colon+1); end == colon+1 || !endsToken(line, end) {
			return 0, 0, fmt.Errorf("the value in %.60q is not a finite number", token(line, at))
		}
		if entries == len(index) {
			return 0, 0, errChanged
		}
		if j <= previous || j == 0 || v == 0 {
			ascending, zeros, c.usesZero = ascending && j > previous, zeros || v == 0, c.usesZero || j == 0
		}
		index[entries], value[entries] = int32(j-1), v
		previous, largest, entries = j, max(largest, j), entries+1
	}
	c.largest = uint32(largest)
	row := svmRow{index[:entries], value[:entries]}
	if !ascending {
		err = row.sort()
	}
	if zeros {
		entries = row.dropZeros()
	}
	return label, entries, err
}

func blank(b byte) bool { return b == ' ' || b == '\t' || b == '\r' }

func skipBlanks(line []byte, at int) int {
	for at < len(line) && blank(line[at]) {
		at++
	}
	return at
}

func endsToken(line []byte, at int) bool {
	return at == len(line) || blank(line[at]) || line[at] == '#'
}

func token(line []byte, at int) []byte {
	end := at
	for !endsToken(line, end) {
		end++
	}
	return line[at:end]
}

func labelError(label []byte) error {
	switch {
	case bytes.ContainsRune(label, ':'):
		return fmt.Errorf("the line starts with %.60q, and has no label", label)
	case bytes.ContainsRune(label, ','):
		return fmt.Errorf("the label %.60q has a comma: a row has one label, written with a decimal point", label)
	}
	return fmt.Errorf("the label %.60q is not a finite number", label)
}

func indexError(pair []byte) error {
	if !bytes.ContainsRune(pair, ':') {
		return fmt.Errorf("%.60q is not an index:value pair", pair)
	}
	return fmt.Errorf("the index in %.60q is not a whole number from 0 to %d", pair, uint32(math.MaxUint32))
}

// svmRow is one row's entries, with the indices as rawRows stores them.
type svmRow struct {
	index []int32
	value []float64
}

func (r svmRow) Len() int           { return len(r.index) }
func (r svmRow) Less(a, b int) bool { return uint32(r.index[a]+1) < uint32(r.index[b]+1) }
func (r svmRow) Swap(a, b int) {
	r.index[a], r.index[b] = r.index[b], r.index[a]
	r.value[a], r.value[b] = r.value[b], r.value[a]
}

func (r svmRow) sort() error {
	sort.Sort(r)
	for k := 1; k < len(r.index); k++ {
		if r.index[k] == r.index[k-1] {
			return fmt.Errorf("the index %d occurs twice", uint32(r.index[k]+1))
		}
	}
	return nil
}

func (r svmRow) dropZeros() (kept int) {
	for k, v := range r.value {
		if v != 0 {
			r.index[kept], r.value[kept] = r.index[k], v
			kept++
		}
	}
	return kept
}
