package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// csvColumn is a column of the file that is a feature or the label.
type csvColumn struct {
	Field
	place   int // in a record
	profile *profile
	first   int32            // its first column in the matrix
	ranks   map[string]int32 // of its levels
}

// isMissing is for a column whose type is settled.
func (col *csvColumn) isMissing(cell []byte) bool {
	switch missingKind(cell) {
	case blankCell:
		return true
	case absentCell:
		return !col.Literal
	case doubtfulCell:
		return !col.Categorical
	}
	return false
}

func (col *csvColumn) missing() sighting {
	switch {
	case col.Literal:
		return col.profile[blankCell]
	case col.Categorical:
		return col.profile.of(blankCell, absentCell)
	}
	return col.profile.of(blankCell, doubtfulCell)
}

// nameColumns names the nameless by number, and returns those that are no part of the table.
func (c *csvReader) nameColumns(profiles []profile) (spare []bool, err error) {
	spare, width := make([]bool, len(c.names)), len(c.names)
	for j, name := range c.names {
		spare[j] = name == "" && profiles[j].of(absentCell, textCell).count == 0 && !c.headless
	}
	if c.headless && c.like == nil && width > 1 && profiles[width-1].of(absentCell, textCell).count == 0 {
		spare[width-1] = true // the rows end in a delimiter
	}
	if c.names[0] == "" && !c.headless && !spare[0] && c.options.Label != "1" {
		spare[0] = true
		c.notef("the first column has no name, so it was taken for row names and left out")
	}
	if c.headless && c.like != nil {
		return spare, c.nameLikeTraining()
	}
	for j, name := range c.names {
		c.names[j] = cmp.Or(name, strconv.Itoa(j+1))
	}
	if c.headless {
		c.notef("line %d looks like data, so the columns are named by number; --header yes says otherwise", c.headerLine)
	}
	return spare, nil
}

// nameLikeTraining matches a file that has no header by position.
func (c *csvReader) nameLikeTraining() error {
	unlabelled := slices.DeleteFunc(slices.Clone(c.like.Header), func(name string) bool { return name == c.like.Label.Name })
	var features []string
	for _, field := range c.like.Fields {
		features = append(features, field.Name)
	}
	for _, names := range [][]string{c.like.Header, unlabelled, features} {
		if len(names) == len(c.names) {
			if c.names = names; !c.like.Headless {
				c.notef("line %d looks like data, so the columns were taken in the order of the training file", c.headerLine)
			}
			return nil
		}
	}
	return &InputError{Line: c.headerLine, Err: fmt.Errorf("there is no header to match the columns by, and there are %d where the training file had %d",
		len(c.names), len(c.like.Header))}
}

// find returns the place of the column with a name, or failing that with the name in another case, or the number.
func (c *csvReader) find(name string) (int, error) {
	name = norm.NFC.String(name)
	j := slices.Index(c.names, name)
	if j < 0 {
		j = slices.IndexFunc(c.names, func(own string) bool { return strings.EqualFold(own, strings.TrimSpace(name)) })
	}
	if number, err := strconv.Atoi(name); j < 0 && err == nil && number >= 1 && number <= len(c.names) {
		j = number - 1
	}
	if j < 0 {
		return 0, c.lacks(name)
	}
	return j, nil
}

func (c *csvReader) lacks(name string) error {
	return &InputError{Line: c.headerLine, Err: fmt.Errorf("there is no column %.60q; the columns are %s", name, quoteSome(c.names))}
}

func quoteSome(names []string) string {
	const most = 20
	quoted := make([]string, min(len(names), most))
	for k := range quoted {
		quoted[k] = fmt.Sprintf("%.60q", names[k])
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}

func (c *csvReader) mark(names []string, marks []bool) error {
	for _, name := range names {
		j, err := c.find(name)
		if err != nil {
			return err
		}
		marks[j] = true
	}
	return nil
}

// chooseColumns picks the label and the features of a file to train on.
func (c *csvReader) chooseColumns(profiles []profile, unused []bool) (err error) {
	literal := make([]bool, len(c.names))
	if err := cmp.Or(c.mark(c.options.Ignore, unused), c.mark(c.options.Categorical, literal)); err != nil {
		return err
	}
	label := len(c.names) - 1
	for label > 0 && unused[label] {
		label--
	}
	if c.options.Label != "" {
		if label, err = c.find(c.options.Label); err != nil {
			return err
		}
	}
	if unused[label] {
		return fmt.Errorf("the label column %.60q is empty or ignored", c.names[label])
	}
	seen := make(map[string]bool, len(c.names))
	for j, name := range c.names {
		if unused[j] {
			continue
		}
		if seen[name] {
			return &InputError{Line: c.headerLine, Err: fmt.Errorf("two columns are named %.60q; rename one, or pass --ignore %d", name, j+1)}
		}
		col := &csvColumn{Field: Field{Name: name, Categorical: literal[j], Literal: literal[j]}, place: j, profile: &profiles[j]}
		if seen[name] = true; j == label {
			c.label = col
		} else {
			c.features = append(c.features, col)
		}
		c.chooseType(col)
	}
	if len(c.features) == 0 {
		return errors.New("there is no column but the label; if the delimiter was missed, pass --delimiter")
	}
	return nil
}

func (c *csvReader) chooseType(col *csvColumn) {
	text := col.profile.of(dressedCell, textCell)
	if col.Categorical || text.count == 0 {
		return
	}
	if col.Categorical = true; col.profile.of(plainCell, dressedCell).count >= col.profile[textCell].count {
		col.Literal = true // so that it is not also called an identifier
		c.faultf(text.line, "the column %.60q is mostly numbers, but %.60q is not a plain, finite one; correct it, or pass --ignore %[1]s or --categorical %[1]s",
			col.Name, text.cell)
	}
}

// matchColumns picks the columns that a model was trained on, and the label if it is there.
func (c *csvReader) matchColumns(profiles []profile) error {
	places := make(map[string]int, len(c.names))
	for j, name := range slices.Backward(c.names) {
		places[name] = j
	}
	counts := make(map[string]int, len(c.names))
	for _, name := range c.names {
		counts[name]++
	}
	for _, name := range c.like.Header {
		counts[name]--
	}
	for _, field := range c.like.Fields {
		j, found := places[field.Name]
		if !found {
			j = slices.IndexFunc(c.names, func(own string) bool { return strings.EqualFold(own, field.Name) })
		}
		if j < 0 {
			return c.lacks(field.Name)
		} else if counts[field.Name] > 0 {
			return &InputError{Line: c.headerLine, Err: fmt.Errorf("two columns are named %.60q", field.Name)}
		}
		if text := profiles[j].of(dressedCell, textCell); text.count > 0 && !field.Categorical {
			c.faultf(text.line, "the column %.60q held numbers in training, and %.60q is not a plain, finite one", field.Name, text.cell)
		}
		c.features = append(c.features, &csvColumn{Field: field, place: j, profile: &profiles[j]})
	}
	j, found := places[c.like.Label.Name]
	if c.options.Label != "" {
		var err error
		if j, err = c.find(c.options.Label); err != nil {
			return err
		}
	} else if !found {
		return nil
	}
	c.label = &csvColumn{Field: c.like.Label, place: j, profile: &profiles[j]}
	c.label.Categorical = c.label.Categorical || profiles[j].of(dressedCell, textCell).count > 0
	return nil
}

func (c *csvReader) columns() []*csvColumn {
	if c.label == nil {
		return c.features
	}
	return append(slices.Clip(c.features), c.label)
}

// chooseDecimalMarks settles each column's mark by its own cells, and where those allow both, by the other columns'.
func (c *csvReader) chooseDecimalMarks(delimiter byte) {
	numeric := slices.DeleteFunc(slices.Clone(c.columns()), func(col *csvColumn) bool { return col.Categorical })
	var points, commas bool
	for _, col := range numeric {
		points, commas = points || col.profile[pointCell].count > 0, commas || col.profile[commaCell].count > 0
	}
	for _, col := range numeric {
		point, comma, either := col.profile[pointCell], col.profile[commaCell], col.profile.of(eitherPointCell, eitherCommaCell)
		switch {
		case c.options.Decimal != 0:
			against := comma
			if col.DecimalComma = c.options.Decimal == ','; col.DecimalComma {
				against = point
			}
			if against.count > 0 {
				c.faultf(against.line, "%.60q in the column %.60q is not a number with the decimal mark %q", against.cell, col.Name, c.options.Decimal)
			}
		case point.count > 0 && comma.count > 0:
			c.faultf(max(point.line, comma.line), "the column %.60q has both decimal marks, in %.60q and %.60q", col.Name, point.cell, comma.cell)
		case point.count+comma.count > 0:
			col.DecimalComma = comma.count > 0
		case points != commas:
			col.DecimalComma = commas
		case c.like != nil || either.count == 0: // as in training, or it does not matter
		case delimiter == ';' || commas || col.profile[eitherCommaCell].count > 0:
			c.faultf(either.line, "%.60q in the column %.60q may have a decimal mark or a thousands mark; pass --decimal point or --decimal comma", either.cell, col.Name)
		}
	}
}

// checkMissing refuses the first missing value, unless there is a policy for them.
func (c *csvReader) checkMissing() {
	var all sighting
	var names []string
	first := ""
	for _, col := range c.columns() {
		if missing := col.missing(); missing.count > 0 && (col != c.label || c.like == nil) {
			if all.count == 0 || missing.line < all.line {
				first = col.Name
			}
			all.add(missing)
			names = append(names, col.Name)
		}
	}
	if all.count > 0 && c.policy == MissingError {
		c.faultf(all.line, "the column %.60q is %s; pass --missing mean, zero or drop (missing cells: %d, in %s)",
			first, cmp.Or(string(all.cell), "blank"), all.count, quoteSome(names))
	}
}
