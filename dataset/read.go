package dataset

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"runtime"

	"github.com/stagger-opt/stagger/internal/source"
)

// Table is a matrix of examples with their labels, as read from a file.
type Table struct {
	Data *Sparse
	// Labels has one number for each row.
	Labels []float64
	// Base is the file's index of column 0, if Indices is nil: 0 if the file uses the index 0, and otherwise 1.
	Base int
	// Indices, if not nil, has each column's index in the file, in rising order. It is used
	// when the indices are far apart, as hashed ones are, so that memory follows the non-zeros.
	Indices []uint32
}

// ReadOptions configures reading. The zero value is a sound default.
type ReadOptions struct {
	// Threads is the number of goroutines that parse. Zero means GOMAXPROCS.
	Threads int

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

// Read reads svmlight text, which may be compressed with gzip, bzip2, xz or zstd.
// A fault in the input is returned as an [*InputError] that calls it by name.
func Read(ctx context.Context, r io.Reader, name string, options ReadOptions) (*Table, error) {
	options.Threads = cmp.Or(max(options.Threads, 0), runtime.GOMAXPROCS(0))
	text, err := source.Open(ctx, r)
	if err != nil {
		return nil, inputError(ctx, name, err)
	}
	table, err := readSVMLight(ctx, text, 0, text.Size(), options)
	if err != nil {
		return nil, inputError(ctx, name, err)
	}
	return table, nil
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
