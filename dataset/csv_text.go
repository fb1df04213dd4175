package dataset

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// decode returns text as UTF-8 in one normal form, so that texts that look alike
// are equal. Other text is taken for Windows-1252 only if it looks Western.
func (c *csvReader) decode(text []byte) ([]byte, error) {
	if utf8.Valid(text) {
		return norm.NFC.Bytes(text), nil
	}
	var sound, stray, firstStray, run, longestRun int
	for at := 0; at < len(text); {
		r, size := utf8.DecodeRune(text[at:])
		switch run += size; {
		case r < utf8.RuneSelf:
			run = 0
		case size > 1:
			sound++
		default:
			if stray++; stray == 1 {
				firstStray = at
			}
		}
		at, longestRun = at+size, max(longestRun, run)
	}
	line := 1 + bytes.Count(text[:firstStray], []byte{'\n'})
	switch {
	case sound > stray:
		return nil, &InputError{Line: line, Err: errors.New("this line is not UTF-8, though the rest is; correct it, or pass --encoding")}
	case longestRun > 3:
		return nil, &InputError{Line: line, Err: errors.New("the text is neither UTF-8 nor Western; pass its --encoding, such as windows-1251, gbk or shift_jis")}
	}
	c.notef("the text is not UTF-8, and was read as Windows-1252; --encoding names another")
	return charmap.Windows1252.NewDecoder().Bytes(text)
}

// withoutTotals cuts off a last row that a spreadsheet's user has named as a summary.
func (c *csvReader) withoutTotals(body records) records {
	text := bytes.TrimRight(body.text, " \t\r\n\x1a"+string(body.delimiter))
	begin := bytes.LastIndexByte(text, '\n') + 1
	last := records{text: text[begin:], delimiter: body.delimiter}
	if begin > 0 && last.next() && !bytes.Contains(text[:begin], last.cells[0]) &&
		slices.Contains([]string{"total", "totals", "grand total", "sum"}, strings.ToLower(strings.TrimRight(string(last.cells[0]), ":"))) {
		c.notef("the last row is named %q, so it was taken for a summary and left out", last.cells[0])
		body.text = text[:begin]
	}
	return body
}

// noteLookalikes points out two levels that may be one text typed in two ways.
func (c *csvReader) noteLookalikes(col *csvColumn) {
	spellings := make(map[string]string, len(col.Levels))
	for _, level := range col.Levels {
		key := strings.ToLower(strings.Join(strings.Fields(strings.TrimRight(norm.NFKC.String(level), ".")), " "))
		if other, met := spellings[key]; met {
			c.notef("the column %.60q has both %.60q and %.60q, which are taken as different", col.Name, other, level)
			return
		}
		spellings[key] = level
	}
}
