package dataset

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/stagger-opt/stagger/internal/parallel"
	"github.com/stagger-opt/stagger/internal/source"
)

const (
	maxLevels, maxTextLabels = 1 << 20, 1 << 16
	// fewLevels is the most levels of a column that may be nearly as many as its rows.
	fewLevels = 30
)

// csvReader makes up to three parallel passes: for what each column holds, for
// the levels of those that hold text, and for the matrix.
type csvReader struct {
	options ReadOptions
	like    *Schema // of a CSV file, or nil
	policy  Missing

	names      []string
	headless   bool
	headerLine int // or that of the first row
	runs       []csvRun
	features   []*csvColumn
	label      *csvColumn // nil if a file to predict on has none

	notes  []string
	faults []*InputError // gathered, so that the user learns of all at once
}

// csvRun is the records that one goroutine reads.
type csvRun struct {
	records
	rows, firstRow int
	kept, entries  int
	dropped        []int
}

func (c *csvReader) notef(format string, args ...any) {
	c.notes = append(c.notes, fmt.Sprintf(format, args...))
}

func (c *csvReader) faultf(line int, format string, args ...any) {
	c.faults = append(c.faults, &InputError{Line: line, Err: fmt.Errorf(format, args...)})
}

func readCSV(ctx context.Context, file source.Text, options ReadOptions) (*Table, error) {
	c := &csvReader{options: options, policy: cmp.Or(options.Missing, MissingError)}
	if options.Like != nil && options.Like.Format == CSV {
		c.like, c.policy = options.Like, cmp.Or(options.Missing, options.Like.Missing, MissingError)
	}
	text, err := source.Head(file, file.Size())
	if err != nil {
		return nil, err
	}
	if text, err = c.decode(text); err != nil {
		return nil, err
	}
	body, err := c.readLayout(findDelimiter(text, options.Delimiter))
	if err != nil {
		return nil, err
	}
	size := cmp.Or(int(options.chunkBytes), max(len(body.text)/options.Threads+1, defaultChunkBytes))
	for _, run := range c.withoutTotals(body).split(size) {
		c.runs = append(c.runs, csvRun{records: run})
	}
	if err := c.readColumns(ctx, body.delimiter); err != nil {
		return nil, err
	}
	return c.readTable(ctx)
}

// eachRecord calls visit for every record, with the runs side by side, and returns the first fault.
func (c *csvReader) eachRecord(ctx context.Context, visit func(run int, r *records)) error {
	faults := make([]error, len(c.runs))
	parallel.Ranges(min(c.options.Threads, len(c.runs)), len(c.runs), func(_, lo, hi int) {
		for k := lo; k < hi; k++ {
			r := c.runs[k].records
			for n := 0; (n%256 != 0 || ctx.Err() == nil) && r.next() && c.checkWidth(&r); n++ {
				visit(k, &r)
			}
			faults[k] = r.err
		}
	})
	return cmp.Or(ctx.Err(), cmp.Or(faults...))
}

func (c *csvReader) readProfiles(ctx context.Context) ([]profile, error) {
	byRun := make([][]profile, len(c.runs))
	err := c.eachRecord(ctx, func(run int, r *records) {
		if byRun[run] == nil {
			byRun[run] = make([]profile, len(c.names))
		}
		for j := range byRun[run] {
			byRun[run][j][kindOf(r.cells[j])].add(sighting{1, r.line, r.cells[j]})
		}
		c.runs[run].rows++
	})
	var all []profile
	rows := 0
	for k, profiles := range byRun {
		if c.runs[k].firstRow, rows = rows, rows+c.runs[k].rows; all == nil {
			all = profiles
			continue
		}
		for j := range profiles {
			for kind, s := range profiles[j] {
				all[j][kind].add(s)
			}
		}
	}
	switch {
	case err != nil:
		return nil, err
	case rows == 0:
		return nil, errors.New("there is a header, and no rows")
	case rows >= math.MaxInt32:
		return nil, errors.New("there are more rows than the limit of 2,147,483,646")
	}
	return all, nil
}

func (c *csvReader) readColumns(ctx context.Context, delimiter byte) error {
	profiles, err := c.readProfiles(ctx)
	if err != nil {
		return err
	}
	spare, err := c.nameColumns(profiles)
	switch {
	case err != nil:
	case c.like != nil:
		err = c.matchColumns(profiles)
	default:
		err = c.chooseColumns(profiles, spare)
	}
	if err != nil {
		return err
	}
	c.chooseDecimalMarks(delimiter)
	c.checkMissing()
	if err := c.readLevels(ctx); err != nil {
		return err
	}
	if c.like == nil && c.options.Label == "" {
		c.notef("the label is the last column, %.60q; --label chooses another", c.label.Name)
	}
	return c.allFaults()
}

func (c *csvReader) allFaults() error {
	if len(c.faults) == 0 {
		return nil
	}
	slices.SortStableFunc(c.faults, func(a, b *InputError) int { return a.Line - b.Line })
	lines := []string{c.faults[0].Err.Error()}
	for _, fault := range c.faults[1:min(len(c.faults), 10)] {
		lines = append(lines, fmt.Sprintf("also line %d: %v", fault.Line, fault.Err))
	}
	for _, note := range c.notes {
		lines = append(lines, "note: "+note)
	}
	return &InputError{Line: c.faults[0].Line, Err: errors.New(strings.Join(lines, "\n"))}
}

func (c *csvReader) drops(cells [][]byte) bool {
	if c.policy == MissingError {
		return false
	}
	missing := func(col *csvColumn) bool { return col.isMissing(cells[col.place]) }
	return c.like == nil && missing(c.label) || c.policy == MissingDrop && slices.ContainsFunc(c.features, missing)
}

func (c *csvReader) levelLimit(col *csvColumn) int {
	if col == c.label {
		return maxTextLabels
	}
	return maxLevels
}

func (c *csvReader) readLevels(ctx context.Context) error {
	columns := slices.DeleteFunc(slices.Clone(c.columns()), func(col *csvColumn) bool { return !col.Categorical })
	if len(columns) == 0 {
		return nil
	}
	byRun := make([][]map[string]int32, len(c.runs))
	for run := range byRun {
		for range columns {
			byRun[run] = append(byRun[run], make(map[string]int32))
		}
	}
	err := c.eachRecord(ctx, func(run int, r *records) {
		if c.drops(r.cells) {
			return
		}
		for k, col := range columns {
			cell, levels := r.cells[col.place], byRun[run][k]
			if _, met := levels[string(cell)]; !met && len(levels) <= c.levelLimit(col) && !col.isMissing(cell) {
				levels[string(cell)] = 0
			}
		}
	})
	var identifiers []string
	for k, col := range columns {
		col.ranks = byRun[0][k]
		for _, levels := range byRun[1:] {
			maps.Copy(col.ranks, levels[k])
		}
		switch count := len(col.ranks); {
		case count > c.levelLimit(col):
			c.faultf(c.headerLine, "the column %.60q has more different values than the limit of %d; is it an identifier? Choose with --label and --ignore",
				col.Name, c.levelLimit(col))
		case c.like == nil && col != c.label && !col.Literal && count > max(fewLevels, col.profile.of(doubtfulCell, textCell).count/2):
			identifiers = append(identifiers, col.Name)
		default:
			col.Levels = slices.Sorted(maps.Keys(col.ranks))
			for rank, level := range col.Levels {
				col.ranks[level] = int32(rank)
			}
			c.noteLookalikes(col)
		}
	}
	if len(identifiers) > 0 {
		c.faultf(c.headerLine, "most rows have a text of their own in %s, as with a name, a date or an identifier; pass --ignore %q, or --categorical to make a feature of each text",
			quoteSome(identifiers), strings.Join(identifiers, ","))
	}
	return err
}
