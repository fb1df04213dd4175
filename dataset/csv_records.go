package dataset

import (
	"bytes"
	"errors"
	"fmt"
	"unicode"
	"unicode/utf8"
)

// delimiters are those that are tried, the least likely to occur by chance first.
const delimiters = "\t;|,"

const maxCSVColumns = 1 << 22

// records splits CSV text as RFC 4180 says, and also allows blanks around a
// quoted cell and quotes inside a bare one. Unlike encoding/csv it does not
// copy, starts anywhere, and does not pay for that leniency by swallowing the
// rest of the file after an unclosed quote.
type records struct {
	text      []byte // what is left
	delimiter byte   // a space stands for any run of blanks
	consumed  int    // lines

	cells [][]byte // of the present record, trimmed
	line  int      // where it begins
	err   error
}

// next moves to the next record that is not blank.
func (r *records) next() bool {
	for len(r.text) > 0 && r.err == nil {
		r.line, r.cells = r.consumed+1, r.cells[:0]
		filled := false
		for more := true; more && r.err == nil; {
			var cell []byte
			cell, more = r.cell()
			if r.cells, filled = append(r.cells, cell), filled || len(cell) > 0; len(r.cells) > maxCSVColumns {
				r.fail(fmt.Errorf("there are more columns than the limit of %d", maxCSVColumns))
			}
		}
		if r.consumed++; filled {
			return r.err == nil
		}
	}
	return false
}

// skip passes a record or a blank line, and only splits it if it has a quote.
func (r *records) skip() {
	line, rest, _ := bytes.Cut(r.text, []byte{'\n'})
	if bytes.IndexByte(line, '"') >= 0 {
		r.next()
		return
	}
	r.text = rest
	r.consumed++
}

func (r *records) fail(err error) { r.err = &InputError{Line: r.line, Err: err} }

func (r *records) skipPadding(at int) int {
	for at < len(r.text) && blank(r.text[at]) && (r.text[at] != r.delimiter || r.delimiter == ' ') {
		at++
	}
	return at
}

// cell returns the next cell, and whether the record has another.
func (r *records) cell() (cell []byte, more bool) {
	text := r.text
	begin := r.skipPadding(0)
	end := begin
	if begin < len(text) && text[begin] == '"' {
		if cell, end = r.quoted(begin + 1); r.err != nil {
			return nil, false
		}
	} else {
		for end < len(text) && text[end] != r.delimiter && text[end] != '\n' && (r.delimiter != ' ' || text[end] != '\t') {
			end++
		}
		cell = text[begin:end]
	}
	switch next := r.skipPadding(end); {
	case next == len(text) || text[next] == '\n':
		r.text = text[min(next+1, len(text)):]
	case text[next] == r.delimiter:
		r.text, more = text[next+1:], true
	case r.delimiter == ' ' && next > end:
		r.text, more = text[next:], true
	default:
		r.fail(errors.New(`text follows a closing quote: a quote is missing, or one inside a cell is not written as ""`))
	}
	return trimCell(cell), more
}

// quoted returns the cell that begins at a position, and where its closing quote ends.
func (r *records) quoted(begin int) (cell []byte, end int) {
	for end = begin; ; end += 2 {
		k := bytes.IndexByte(r.text[end:], '"')
		if k < 0 {
			r.fail(errors.New("a quote is never closed"))
			return nil, 0
		}
		if end += k; end+1 == len(r.text) || r.text[end+1] != '"' {
			break
		}
	}
	cell = r.text[begin:end]
	if bytes.IndexByte(cell, '"') >= 0 {
		cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
	}
	if lines := bytes.Count(cell, []byte{'\n'}); lines > 0 {
		r.consumed, cell = r.consumed+lines, bytes.ReplaceAll(cell, []byte("\r\n"), []byte("\n"))
	}
	return cell, end + 1
}

func trimCell(cell []byte) []byte {
	plain := func(b byte) bool { return b > ' ' && b < utf8.RuneSelf }
	if len(cell) == 0 || plain(cell[0]) && plain(cell[len(cell)-1]) {
		return cell
	}
	return bytes.TrimFunc(cell, func(r rune) bool {
		return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\x1a'
	})
}

// split cuts what is left into runs of whole records, of about so many bytes.
// A fault is left for the last run to meet, after any on earlier lines.
func (r records) split(size int) (runs []records) {
	for r.cells = nil; len(r.text) > 0 && r.err == nil; {
		run := records{text: r.text, delimiter: r.delimiter, consumed: r.consumed}
		for len(r.text) > 0 && len(run.text)-len(r.text) < size && r.err == nil {
			r.skip()
		}
		if r.err == nil {
			run.text = run.text[:len(run.text)-len(r.text)]
		}
		runs = append(runs, run)
	}
	return runs
}
