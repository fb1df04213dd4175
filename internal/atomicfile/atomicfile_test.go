package atomicfile_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stagger-opt/stagger/internal/atomicfile"
)

func writing(text string, failure error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return errors.Join(err, failure)
	}
}

func TestAFailedWriteLeavesTheOldFileAndNoOther(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "model")
	if err := errors.Join(atomicfile.Check(path), atomicfile.Write(path, writing("old", nil))); err != nil {
		t.Fatal(err)
	}
	err := atomicfile.Write(path, writing(strings.Repeat("new", 1<<16), syscall.ENOSPC))
	if !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), path) {
		t.Errorf("the error is %v", err)
	}
	got, _ := os.ReadFile(path)
	if files, _ := os.ReadDir(dir); string(got) != "old" || len(files) != 1 {
		t.Errorf("the file holds %.10q, among %d files", got, len(files))
	}
}

func TestLinksAndPermissionsSurvive(t *testing.T) {
	dir := t.TempDir()
	path, link := filepath.Join(dir, "model"), filepath.Join(dir, "link")
	if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Symlink(path, link)); err != nil {
		t.Skip(err)
	}
	if err := atomicfile.Write(link, writing("new", nil)); err != nil {
		t.Fatal(err)
	}
	got, _ := os.ReadFile(path)
	if info, _ := os.Stat(path); string(got) != "new" || info.Mode().Perm() != 0o600 {
		t.Errorf("the file holds %q, with mode %v", got, info.Mode())
	}
}

func TestImpossiblePathsAreFoundEarly(t *testing.T) {
	dir := t.TempDir()
	for _, path := range []string{"", dir, filepath.Join(dir, "absent", "model")} {
		if atomicfile.Check(path) == nil || atomicfile.Write(path, writing("", nil)) == nil {
			t.Errorf("%q was accepted", path)
		}
	}
}
