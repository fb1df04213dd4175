package dataset

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"

	"github.com/stagger-opt/stagger/internal/hugepage"
	"github.com/stagger-opt/stagger/internal/parallel"
	"github.com/stagger-opt/stagger/internal/source"
)

// defaultChunkBytes keeps a chunk's text in the second-level cache while it is parsed.
const defaultChunkBytes = 1 << 18

// readSVMLight reads the lines that begin in the bytes [lo, hi) of text. A first
// pass counts each chunk's lines and colons, so the second can parse straight
// into the matrix, and the text of a plain file is never all in memory.
func readSVMLight(ctx context.Context, text source.Text, lo, hi int64, options ReadOptions) (*Table, error) {
	size := cmp.Or(options.chunkBytes, defaultChunkBytes)
	chunks := make([]svmChunk, (hi-lo+size-1)/size)
	eachChunk := func(work func(c *svmChunk, lines []byte)) error {
		var next atomic.Int64
		parallel.Do(min(options.Threads, len(chunks)), func(int) {
			var buffer, lines []byte
			for k := next.Add(1) - 1; k < int64(len(chunks)) && ctx.Err() == nil; k = next.Add(1) - 1 {
				c := &chunks[k]
				if lines, c.err = source.Lines(text, lo+k*size, min(lo+(k+1)*size, hi), &buffer); c.err == nil {
					work(c, lines)
				}
				if c.err != nil {
					next.Store(int64(len(chunks))) // the earlier chunks are in hand, and may hold an earlier fault
				}
			}
		})
		for k := range chunks {
			if chunks[k].err != nil {
				return chunks[k].err
			}
		}
		return ctx.Err()
	}

	if err := eachChunk((*svmChunk).count); err != nil {
		return nil, err
	}
	var lines, entries int
	for k := range chunks {
		c := &chunks[k]
		c.firstLine, c.firstEntry, c.labelsOptional = lines, entries, options.Like != nil
		lines, entries = lines+c.lines, entries+c.colons
	}
	if lines >= math.MaxInt32 {
		return nil, errors.New("there are more lines than the limit of 2,147,483,646")
	}
	all := rawRows{
		labels: make([]float64, lines), ends: make([]int, lines+1),
		index: hugepage.Make[int32](entries), value: hugepage.Make[float64](entries),
	}
	if err := eachChunk(func(c *svmChunk, lines []byte) { c.parse(lines, &all) }); err != nil {
		return nil, err
	}
	return all.table(chunks)
}

// rawRows is a table under construction, with a place for every row and entry that the text may hold.
type rawRows struct {
	labels []float64
	ends   []int   // ends[i+1] is where row i's entries end
	index  []int32 // the file's index less 1, wrapping
	value  []float64
}

func (c *svmChunk) count(lines []byte) {
	c.lines, c.colons = bytes.Count(lines, []byte{'\n'}), bytes.Count(lines, []byte{':'})
	if len(lines) > 0 && lines[len(lines)-1] != '\n' {
		c.lines++
	}
}

// close moves a chunk's rows and entries down to follow those before. Its ends count from its own first entry.
func (all *rawRows) close(firstRow, firstEntry, rows, entries, toRow, toEntry int) {
	if firstEntry != toEntry {
		copy(all.index[toEntry:], all.index[firstEntry:firstEntry+entries])
		copy(all.value[toEntry:], all.value[firstEntry:firstEntry+entries])
	}
	for i := range rows {
		all.labels[toRow+i], all.ends[toRow+i+1] = all.labels[firstRow+i], toEntry+all.ends[firstRow+i+1]
	}
}

// table closes the gaps that comments and zeros have left, and numbers the columns.
func (all *rawRows) table(chunks []svmChunk) (*Table, error) {
	var rows, entries int
	var largest uint32
	table := &Table{Schema: Schema{Format: SVMLight, Base: 1}}
	for k := range chunks {
		c := &chunks[k]
		all.close(c.firstLine, c.firstEntry, c.rows, c.entries, rows, entries)
		rows, entries, largest = rows+c.rows, entries+c.entries, max(largest, c.largest)
		if c.usesZero {
			table.Base = 0
		}
	}
	index := all.index[:entries]
	width := int64(largest) + 1 - int64(table.Base)
	switch {
	case width > spareColumns+2*int64(entries) || width >= math.MaxInt32:
		table.Indices = renumber(index)
		width = int64(len(table.Indices))
	case table.Base == 0:
		for k := range index {
			index[k]++
		}
	}
	table.Labels, table.Data = all.labels[:rows], assemble(int(width), all.ends[:rows+1], index, all.value[:entries])
	return table, nil
}

// spareColumns is how many empty columns cost too little to be worth renumbering.
const spareColumns = 1 << 16

// renumber replaces each index by its rank among those in use, and returns the file's index for each rank.
func renumber(index []int32) []uint32 {
	ranks := make(map[int32]int32)
	used := []uint32{}
	for _, j := range index {
		if _, known := ranks[j]; !known {
			ranks[j], used = 0, append(used, uint32(j)+1)
		}
	}
	slices.Sort(used)
	for rank, j := range used {
		ranks[int32(j-1)] = int32(rank)
	}
	for k, j := range index {
		index[k] = ranks[j]
	}
	return used
}
