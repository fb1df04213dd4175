// Package atomicfile replaces a file whole or not at all.
package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// Write gives write a buffered writer, and puts what it wrote at path once that
// is safely on disk. After an error, or a crash, the old file is as it was. A
// link is followed, permissions are kept, and a device or a pipe is written directly.
func Write(path string, write func(io.Writer) error) error {
	return describe(path, replace(path, write))
}

// Check reports whether Write could create a file at path, so that a long run can fail at its start.
func Check(path string) error {
	target, old, err := resolve(path)
	if err != nil || old != nil && !old.Mode().IsRegular() {
		return describe(path, err)
	}
	file, err := createBeside(target)
	if err == nil {
		err = errors.Join(file.Close(), os.Remove(file.Name()))
	}
	return describe(path, err)
}

func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	if inner, ok := err.(*fs.PathError); ok { //nolint:errorlint // only to drop the temporary name
		err = inner.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

// resolve returns the file that path leads to, and its details if it exists.
func resolve(path string) (target string, old fs.FileInfo, err error) {
	old, err = os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && path != "":
		return path, nil, nil
	case err != nil:
		return "", nil, err
	case old.IsDir():
		return "", nil, errors.New("it is a directory")
	case !old.Mode().IsRegular():
		return path, old, nil
	}
	target, err = filepath.EvalSymlinks(path)
	return target, old, err
}

func createBeside(target string) (*os.File, error) {
	name := filepath.Join(filepath.Dir(target), fmt.Sprintf(".stagger-%016x.tmp", rand.Uint64()))
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

func fill(file *os.File, write func(io.Writer) error) error {
	buffered := bufio.NewWriterSize(file, 1<<16)
	if err := write(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}

func replace(path string, write func(io.Writer) error) error {
	target, old, err := resolve(path)
	if err != nil {
		return err
	}
	if old != nil && !old.Mode().IsRegular() {
		file, err := os.OpenFile(target, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		defer file.Close()
		return fill(file, write)
	}
	file, err := createBeside(target)
	if err != nil {
		return err
	}
	defer os.Remove(file.Name()) // it is gone already if the rename took place
	defer file.Close()
	if old != nil {
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	if err := fill(file, write); err != nil {
		return err
	}
	if err := file.Sync(); err != nil {
		return err
	}
	if err := file.Close(); err != nil {
		return err
	}
	return os.Rename(file.Name(), target)
}
