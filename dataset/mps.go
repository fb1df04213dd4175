package dataset

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/stagger-opt/stagger/internal/source"
)

// MPS is a linear program as read from a file: minimise or maximise
// Cost·x + Constant, with RowLower ≤ Matrix·x ≤ RowUpper and Lower ≤ x ≤ Upper.
type MPS struct {
	Name                  string
	RowNames, ColumnNames []string
	Matrix                *Sparse
	Cost                  []float64
	Constant              float64
	Maximize              bool
	RowLower, RowUpper    []float64
	Lower, Upper          []float64
	// Warnings name what was ignored, and what other readers take differently.
	Warnings []string
}

// MPSOptions configures [ReadMPS]. The zero value is a sound default.
type MPSOptions struct {
	// Relax reads integer variables as continuous ones. Without it they are refused with [ErrInteger].
	Relax bool
}

// ErrInteger is wrapped by the error for a program that has integer variables.
var ErrInteger = errors.New("the program has integer variables")

const (
	longestMPSLine  = 1 << 16
	mostMPSWarnings = 10
)

// ReadMPS reads a linear program in free or fixed MPS format, which may be
// compressed as for [Read]. A fault in the input is returned as an
// [*InputError] that calls it by name.
func ReadMPS(ctx context.Context, r io.Reader, name string, options MPSOptions) (*MPS, error) {
	text, err := source.Open(ctx, r)
	if err == nil {
		text, err = source.Decode(ctx, text, "")
	}
	if err != nil {
		return nil, inputError(ctx, name, err)
	}
	// Nothing in a file names its format. Most fixed files are valid free ones, and
	// the others soon fail as such. The reading that got further knows the fault.
	free := &mpsReader{MPSOptions: options}
	if err = free.read(ctx, text); err == nil {
		return free.program, nil
	}
	fixed := &mpsReader{MPSOptions: options, fixed: true}
	if fixedErr := fixed.read(ctx, text); fixedErr == nil {
		return fixed.program, nil
	} else if fixed.line > free.line {
		err = fixedErr
	}
	return nil, inputError(ctx, name, err)
}

// Rows of type N have these in place of an index.
const objectiveRow, ignoredRow = -1, -2

type mpsReader struct {
	MPSOptions
	fixed   bool
	program *MPS

	line    int
	section string
	seen    []string          // the sections so far
	sets    map[string]string // the vector that RHS, RANGES and BOUNDS each use
	set     string            // the vector of the last line

	objective    string
	rowIndex     map[string]int
	kinds        []byte
	sides, spans []float64 // NaN until given
	hasConstant  bool

	columnIndex map[string]int
	lastColumn  []int // the last column with an entry in the objective and in each row, from 1
	start       []int
	index       []int32
	value       []float64
	inMarker    bool
	binary      []bool // marked as integer, and in no bound so far
	hasLower    []bool
}

func (m *mpsReader) read(ctx context.Context, text source.Text) error {
	m.program = new(MPS)
	m.sets, m.rowIndex, m.columnIndex, m.lastColumn = map[string]string{}, map[string]int{}, map[string]int{}, []int{0}
	lines := bufio.NewScanner(io.NewSectionReader(text, 0, text.Size()))
	lines.Buffer(nil, longestMPSLine)
	for lines.Scan() {
		if m.line++; m.line%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := m.readLine(strings.Trim(lines.Text(), "\ufeff\x1a")); err != nil {
			return &InputError{Line: m.line, Err: err}
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return &InputError{Line: m.line + 1, Err: errors.New("the line is too long for an MPS file")}
	case err != nil:
		return err
	case m.section == "":
		return errors.New("the file is empty")
	case m.section != "ENDATA":
		return &InputError{Line: m.line, Err: errors.New("the file ends without ENDATA, so it may be cut short")}
	}
	return m.finish()
}

var (
	mpsSections = []string{"NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
	// mpsExtensions change the problem, so that skipping one would give a wrong answer.
	mpsExtensions = []string{
		"QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "SOS", "SETS", "INDICATORS",
		"LAZYCONS", "USERCUTS", "GENCONS", "PWLOBJ",
	}
)

func (m *mpsReader) readLine(line string) error {
	words := strings.Fields(line)
	if len(words) == 0 || line[0] == '*' || words[0] == "*" && !m.fixed {
		return nil
	}
	if first := strings.ToUpper(words[0]); strings.HasPrefix(line, words[0]) {
		if first == "OBJSENS" {
			first = "OBJSENSE"
		}
		switch {
		case slices.Contains(mpsExtensions, first) && len(words) <= 2:
			return fmt.Errorf("the %s section is not part of a linear program", first)
		case m.section == "ENDATA":
		case slices.Contains(mpsSections, first) && (len(words) <= 2 || first == "NAME" && m.section == ""):
			return m.openSection(first, words[1:])
		case m.section == "" || len(words) == 1 && m.section != "OBJSENSE":
			return fmt.Errorf("%.40q is not a section of an MPS file", words[0])
		}
	}
	switch m.section {
	case "", "NAME":
		return fmt.Errorf("%.40q comes before the ROWS section", words[0])
	case "ENDATA":
		m.warnf("the text after ENDATA is ignored")
		return nil
	case "OBJSENSE", "OBJNAME":
		return m.readSetting(words)
	}
	card, err := m.split(line, words)
	if err != nil || card == (mpsCard{}) {
		return err
	}
	switch m.section {
	case "ROWS":
		return m.readRow(card)
	case "COLUMNS":
		return m.readColumn(card)
	case "BOUNDS":
		return m.readBound(card)
	}
	return m.readSides(card)
}

func (m *mpsReader) openSection(section string, words []string) error {
	after := func(other string) bool { return slices.Contains(m.seen, other) }
	switch order := slices.Index(mpsSections, section); {
	case after(section):
		return fmt.Errorf("there is a second %s section", section)
	case order > slices.Index(mpsSections, "ROWS") && !after("ROWS"):
		return fmt.Errorf("%s comes before the ROWS section", section)
	case order > slices.Index(mpsSections, "COLUMNS") && !after("COLUMNS"):
		return fmt.Errorf("%s comes before the COLUMNS section", section)
	case section == "OBJNAME" && after("ROWS"):
		return errors.New("OBJNAME must come before the ROWS section")
	}
	if _, found := m.rowIndex[m.objective]; section == "COLUMNS" && m.objective != "" && !found {
		return fmt.Errorf("the objective %.40q is not among the rows", m.objective)
	}
	m.section, m.seen, m.set = section, append(m.seen, section), ""
	switch {
	case section == "NAME":
		m.program.Name = strings.Join(words, " ")
	case len(words) > 0 && strings.HasPrefix(section, "OBJ"):
		return m.readSetting(words)
	}
	return nil
}

func (m *mpsReader) readSetting(words []string) error {
	setting := strings.Join(words, " ")
	if m.section == "OBJNAME" {
		m.objective = setting
		return nil
	}
	switch strings.ToUpper(setting) {
	case "MAX", "MAXIMIZE", "MAXIMISE":
		m.program.Maximize = true
	case "MIN", "MINIMIZE", "MINIMISE":
		m.program.Maximize = false
	default:
		return fmt.Errorf("the objective's sense is %.40q; it must be MIN or MAX", setting)
	}
	return nil
}

func (m *mpsReader) warnf(format string, args ...any) {
	p, warning := m.program, fmt.Sprintf(format, args...)
	if len(p.Warnings) < mostMPSWarnings && !slices.Contains(p.Warnings, warning) {
		p.Warnings = append(p.Warnings, warning)
	}
}

func (m *mpsReader) finish() error {
	p := m.program
	p.RowLower, p.RowUpper = make([]float64, len(m.kinds)), make([]float64, len(m.kinds))
	for i, kind := range m.kinds {
		p.RowLower[i], p.RowUpper[i] = rowBounds(kind, m.sides[i], m.spans[i])
	}
	for j, name := range p.ColumnNames {
		if m.binary[j] {
			p.Upper[j] = 1
			m.warnf("integer variables that have no bound are taken to lie between 0 and 1")
		}
		if p.Upper[j] < 0 && !m.hasLower[j] {
			p.Lower[j] = math.Inf(-1)
			m.warnf("%.40q has a negative upper bound and no lower one, which is taken as minus infinity", name)
		}
	}
	if len(p.ColumnNames) >= math.MaxInt32 || len(m.kinds) >= math.MaxInt32 {
		return fmt.Errorf("a matrix cannot have %d rows and %d columns", len(m.kinds), len(p.ColumnNames))
	}
	// A column's entries come in any order; transposing sorts them.
	p.Matrix = assemble(len(m.kinds), append(m.start, len(m.index)), m.index, m.value).Transpose(1)
	return nil
}

// rowBounds applies a right-hand side and a range, either NaN if absent, to a row of type E, L or G.
func rowBounds(kind byte, side, span float64) (lower, upper float64) {
	if math.IsNaN(side) {
		side = 0
	}
	if math.IsNaN(span) || math.IsInf(side, 0) {
		if span = math.Inf(1); kind == 'E' {
			return side, side
		}
	}
	below := kind == 'L' || kind == 'E' && span < 0
	switch {
	case below && math.IsInf(span, 0):
		return math.Inf(-1), side
	case below:
		return side - math.Abs(span), side
	case math.IsInf(span, 0):
		return side, math.Inf(1)
	}
	return side, side + math.Abs(span)
}
