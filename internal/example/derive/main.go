// Command derive makes the built-in example from the mail corpus; see ../README.md.
package main

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stagger-opt/stagger/internal/atomicfile"
)

const buckets = 1 << 15

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: derive CORPUS-DIRECTORY OUTPUT")
	}
	if err := atomicfile.Write(os.Args[2], func(w io.Writer) error { return derive(w, os.Args[1]) }); err != nil {
		log.Fatal(err)
	}
}

func derive(w io.Writer, corpus string) error {
	paths, err := filepath.Glob(filepath.Join(corpus, "*", "*.txt"))
	if err != nil || len(paths) == 0 {
		return errors.Join(err, fmt.Errorf("there are no mails under %s", corpus))
	}
	var numbers []int
	entries := 0
	for _, path := range paths {
		mail, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		label, columns, previous := 0, hashWords(subjectAndBody(mail)), 0
		if strings.HasPrefix(filepath.Base(filepath.Dir(path)), "spam") {
			label = 1
		}
		numbers, entries = append(numbers, label, len(columns)), entries+len(columns)
		for _, column := range columns {
			numbers, previous = append(numbers, column-previous), column
		}
	}
	var packed []byte
	for _, n := range append([]int{len(paths), buckets, entries}, numbers...) {
		packed = binary.AppendUvarint(packed, uint64(n))
	}
	zipper, err := gzip.NewWriterLevel(w, gzip.BestCompression)
	if err != nil {
		return err
	}
	_, err = zipper.Write(packed)
	return errors.Join(err, zipper.Close())
}

// subjectAndBody leaves out the other headers, whose routes would give the label away.
func subjectAndBody(mail []byte) []byte {
	headers, body, _ := bytes.Cut(mail, []byte("\n\n"))
	_, subject, _ := bytes.Cut(headers, []byte("\nSubject:"))
	subject, _, _ = bytes.Cut(subject, []byte("\n"))
	return bytes.ToLower(slices.Concat(subject, []byte("\n"), body))
}

// hashWords returns the sorted buckets of the runs of 2 to 20 letters, skipping the long strings that encode attachments.
func hashWords(text []byte) (columns []int) {
	for field := range bytes.FieldsSeq(text) {
		if len(field) > 40 {
			continue
		}
		for word := range bytes.FieldsFuncSeq(field, func(r rune) bool { return r < 'a' || r > 'z' }) {
			if len(word) >= 2 && len(word) <= 20 {
				hash := fnv.New32a()
				hash.Write(word)
				columns = append(columns, int(hash.Sum32()%buckets))
			}
		}
	}
	slices.Sort(columns)
	return slices.Compact(columns)
}
