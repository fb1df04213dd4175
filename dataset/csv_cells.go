package dataset

import (
	"bytes"
	"errors"
	"strconv"
	"unicode"
	"unicode/utf8"

	"github.com/stagger-opt/stagger/internal/scan"
)

// cellKind is what a cell looks like, before its column is known.
type cellKind int

const (
	blankCell       cellKind = iota
	absentCell               // NA and the like
	doubtfulCell             // ? and the like: missing among numbers, and text among text
	plainCell                // a number under either decimal mark, and the same one
	pointCell                // 1.5 or 1,234.5
	commaCell                // 1,5 or 1.234,5
	eitherPointCell          // 1.234, which under a decimal comma is 1234
	eitherCommaCell          // 1,234
	dressedCell              // $5, 5%, 5 kg, or a number that is not finite
	textCell
	cellKinds
)

func (k cellKind) isNumber() bool { return k >= plainCell && k <= eitherCommaCell }
func (k cellKind) isText() bool   { return k >= dressedCell }

func kindOf(cell []byte) cellKind {
	if len(cell) == 0 {
		return blankCell
	}
	if _, end := scan.Float(cell, 0); end == len(cell) {
		switch point := bytes.IndexByte(cell, '.'); {
		case point < 0:
			return plainCell
		case point == len(cell)-4 && grouped(bytes.TrimLeft(cell, "+-"), '.'):
			return eitherPointCell
		}
		return pointCell
	}
	if kind := missingKind(cell); kind != textCell {
		return kind
	}
	if letter := cell[0] | 0x20; letter >= 'a' && letter <= 'z' && letter != 'i' { // inf goes on
		return textCell
	}
	asPoint, point := parseNumber(cell, false)
	asComma, comma := parseNumber(cell, true)
	switch {
	case point && comma && asPoint == asComma:
		return plainCell
	case point && comma && bytes.IndexByte(cell, ',') >= 0:
		return eitherCommaCell
	case point && comma:
		return eitherPointCell
	case point:
		return pointCell
	case comma:
		return commaCell
	case dressed(cell):
		return dressedCell
	}
	return textCell
}

func missingKind(cell []byte) cellKind {
	switch string(cell) {
	case "":
		return blankCell
	case "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN", "NULL", "null", `\N`:
		return absentCell
	case "?", "-", "--", "–", "—", ".", "None", "none", "na", "n.a.":
		return doubtfulCell
	}
	return textCell
}

func dressed(cell []byte) bool {
	if _, end := scan.Float(cell, 0); end > 0 && end < len(cell) && !bytes.ContainsAny(cell[end:], "0123456789") &&
		(cell[end] == ' ' || bytes.IndexByte(cell[:end], '.') > 0) { // a unit follows; 1st and 4wd are text
		return true
	}
	bare := bytes.TrimFunc(cell, func(r rune) bool {
		return unicode.Is(unicode.Sc, r) || unicode.IsSpace(r) || bytes.ContainsRune([]byte("%()+-='"), r)
	})
	_, point := parseNumber(bare, false)
	_, comma := parseNumber(bare, true)
	_, err := strconv.ParseFloat(string(bare), 64)
	return point || comma || err == nil || errors.Is(err, strconv.ErrRange)
}

// grouped reports whether digits are in thousands: 1,234,567, or 12,34,567 as in India.
func grouped(digits []byte, mark byte) bool {
	run, groups := 0, 0
	for _, b := range digits {
		switch {
		case b-'0' <= 9:
			run++
		case b != mark || run == 0 || run > 3 || groups > 0 && (run == 1 || run == 2 && mark != ','):
			return false
		default:
			run, groups = 0, groups+1
		}
	}
	return groups > 0 && run == 3 && digits[0] != '0'
}

// parseNumber reads a whole cell under one decimal mark. The other mark, a space or an apostrophe may group thousands.
func parseNumber(cell []byte, decimalComma bool) (value float64, ok bool) {
	if !decimalComma {
		if value, end := scan.Float(cell, 0); end == len(cell) {
			return value, end > 0
		}
	}
	var room [64]byte
	spelled := room[:0] // with a decimal point, and commas between thousands
	for len(cell) > 0 {
		r, size := utf8.DecodeRune(cell)
		switch cell = cell[size:]; {
		case r == '−':
			r = '-'
		case r == ',' && decimalComma:
			r = '.'
		case r == '.' && decimalComma, r == ' ', r == '\u00a0', r == '\u202f', r == '\u2009', r == '\'', r == '’':
			r = ','
		case r >= utf8.RuneSelf:
			return 0, false
		}
		spelled = append(spelled, byte(r))
	}
	if whole, _, _ := bytes.Cut(spelled, []byte{'.'}); bytes.IndexByte(whole, ',') >= 0 {
		if digits := bytes.TrimLeft(whole, "+-"); !grouped(digits, ',') || decimalComma && len(digits)-bytes.IndexByte(digits, ',') != 4*bytes.Count(digits, []byte{','}) {
			return 0, false
		}
		spelled = append(bytes.ReplaceAll(whole, []byte{','}, nil), spelled[len(whole):]...)
	}
	value, end := scan.Float(spelled, 0)
	return value, end > 0 && end == len(spelled)
}

// sighting is how many cells of a kind a column has, and the first.
type sighting struct {
	count, line int
	cell        []byte
}

// add takes in sightings from anywhere in the file.
func (s *sighting) add(other sighting) {
	if other.count > 0 && (s.count == 0 || other.line < s.line) {
		s.line, s.cell = other.line, other.cell
	}
	s.count += other.count
}

// profile is what a column holds.
type profile [cellKinds]sighting

// of returns the sightings of the kinds from first to last together.
func (p *profile) of(first, last cellKind) (all sighting) {
	for _, s := range p[first : last+1] {
		all.add(s)
	}
	return all
}
