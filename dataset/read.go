package dataset

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/stagger-opt/stagger/internal/source"
)

// ReadOptions configures reading. The zero value is a sound default.
type ReadOptions struct {
	// Threads is the number of goroutines that parse. Zero means GOMAXPROCS.
	Threads int
	// Like is the schema of a model's training data. It makes this a file to
	// predict on: its labels may be absent, and its columns are read as those were.
	Like *Schema
	// Format is found from the name and the text if it is empty.
	Format Format
	// Encoding is a name such as "windows-1251". UTF-8, UTF-16 and UTF-32 are known
	// without it, and any other CSV file is read as Windows-1252, with a note.
	Encoding string

	// The rest is for CSV, where a column is given by its name or its number from 1.

	// Label is the column of labels. Empty means the last.
	Label string
	// Ignore lists columns to leave out.
	Ignore []string
	// Categorical lists columns to read as text, whatever they hold.
	Categorical []string
	// Missing is what a blank cell gets. Empty means Like's policy, or else [MissingError].
	Missing Missing
	// Delimiter, Decimal (a point or a comma) and Header, which says whether a
	// row names the columns, are found from the text if they are zero.
	Delimiter, Decimal byte
	Header             *bool

	chunkBytes int64 // tests move the chunks' edges with this
}

// InputError says what is wrong with a file, and where.
type InputError struct {
	File string
	Line int // from 1, or 0 if the fault is not on one line
	Err  error
}

func (e *InputError) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.File, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err)
}

func (e *InputError) Unwrap() error { return e.Err }

// ReadFile reads a file as [Read] does.
func ReadFile(ctx context.Context, path string, options ReadOptions) (*Table, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, inputError(ctx, path, err)
	}
	defer file.Close()
	return Read(ctx, file, path, options)
}

// Read reads svmlight or CSV text, which may be compressed with gzip, bzip2, xz or zstd.
// A fault in the input is returned as an [*InputError] that calls it by name.
func Read(ctx context.Context, r io.Reader, name string, options ReadOptions) (*Table, error) {
	table, err := read(ctx, r, name, options)
	if err != nil {
		return nil, inputError(ctx, name, err)
	}
	return table, nil
}

func read(ctx context.Context, r io.Reader, name string, options ReadOptions) (*Table, error) {
	options.Threads = cmp.Or(max(options.Threads, 0), runtime.GOMAXPROCS(0))
	if err := options.validate(); err != nil {
		return nil, err
	}
	text, err := source.Open(ctx, r)
	if err != nil {
		return nil, err
	}
	if text, err = source.Decode(ctx, text, options.Encoding); err != nil {
		return nil, err
	}
	head, err := source.Head(text, 1<<14)
	switch {
	case err != nil:
		return nil, err
	case cmp.Or(options.Format, sniff(head, name, &options)) == CSV:
		return readCSV(ctx, text, options)
	case options.Label != "" || len(options.Ignore)+len(options.Categorical) > 0:
		return nil, errors.New("this is svmlight, and --label, --ignore and --categorical are for CSV")
	}
	return readSVMLight(ctx, text, 0, text.Size(), options)
}

func (o *ReadOptions) validate() error {
	switch {
	case !slices.Contains([]Format{"", SVMLight, CSV}, o.Format):
		return fmt.Errorf("the format is %.60q; it must be svmlight or csv", o.Format)
	case !slices.Contains([]Missing{"", MissingError, MissingMean, MissingZero, MissingDrop}, o.Missing):
		return fmt.Errorf("the policy for missing values is %.60q; it must be error, mean, zero or drop", o.Missing)
	case o.Decimal != 0 && o.Decimal != '.' && o.Decimal != ',':
		return fmt.Errorf("the decimal mark is %q; it must be a point or a comma", o.Decimal)
	case o.Delimiter == '"' || o.Delimiter == '\n' || o.Delimiter == '\r' || o.Delimiter >= utf8.RuneSelf:
		return fmt.Errorf("%q cannot be a delimiter", o.Delimiter)
	}
	return nil
}

// sniff tells the formats apart by their first lines, and failing that by the name.
func sniff(head []byte, name string, options *ReadOptions) Format {
	var paired, delimited int
	for line := range bytes.Lines(head) {
		line, _, _ = bytes.Cut(line, []byte("#"))
		if holdsPairs(bytes.Fields(line)) {
			paired++
		} else if bytes.ContainsAny(bytes.TrimSpace(line), delimiters) {
			delimited++
		}
		if paired+delimited == 20 {
			break
		}
	}
	name = strings.ToLower(filepath.Base(name)) + "."
	named := strings.Contains(name, ".csv.") || strings.Contains(name, ".tsv.")
	expected := options.Like != nil && options.Like.Format == CSV
	if options.Delimiter != 0 || delimited > paired || paired == 0 && (named || expected) {
		return CSV
	}
	return SVMLight
}

// holdsPairs reports whether a line's words are a label, if any, and then index:value pairs.
func holdsPairs(words [][]byte) bool {
	if len(words) > 1 {
		if bytes.ContainsAny(words[0], ";|/") || bytes.Count(words[0], []byte("-")) > 1 { // a date before a time
			return false
		}
		words = words[1:]
	}
	for _, word := range words[:min(len(words), 2)] {
		index, value, found := bytes.Cut(word, []byte(":"))
		if !found || len(bytes.TrimLeft(index, "0123456789qid")) > 0 || bytes.ContainsAny(value, ":;|") || bytes.Count(value, []byte(",")) > 1 {
			return false
		}
	}
	return len(words) > 0
}

// inputError gives err the file's name, unless the context has ended.
func inputError(ctx context.Context, name string, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if located, ok := errors.AsType[*InputError](err); ok {
		return &InputError{File: name, Line: located.Line, Err: located.Err}
	}
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		err = path.Err
	}
	return &InputError{File: name, Err: err}
}
