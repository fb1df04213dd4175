// Package source opens input, compressed or not, as text that can be read at any offset.
package source

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

// Text is input that several goroutines may read at once.
type Text interface {
	io.ReaderAt
	Size() int64
}

const magicLength = 10

// Open returns the text of r. A plain regular file is read in place, so it must
// stay open; anything else is decompressed into memory. gzip, bzip2, xz and zstd
// are known by their first bytes.
func Open(ctx context.Context, r io.Reader) (Text, error) {
	if text := inPlace(r); text != nil {
		return text, nil
	}
	buffered := bufio.NewReaderSize(r, blockSize)
	magic, err := buffered.Peek(magicLength)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	format := compression(magic)
	text, err := decompress(ctx, buffered, format)
	if err != nil && format != "" && ctx.Err() == nil {
		return nil, fmt.Errorf("the %s data is damaged or cut short: %w", format, err)
	}
	return text, err
}

func inPlace(r io.Reader) Text {
	if part, ok := r.(*io.SectionReader); ok {
		if magic, err := Head(part, magicLength); err == nil && compression(magic) == "" {
			at, _ := part.Seek(0, io.SeekCurrent) // which cannot fail
			return io.NewSectionReader(part, at, part.Size()-at)
		}
	}
	file, ok := r.(*os.File)
	if !ok {
		return nil
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	at, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil
	}
	magic := make([]byte, magicLength)
	if _, err := file.ReadAt(magic, at); err != nil || compression(magic) != "" {
		return nil
	}
	return io.NewSectionReader(file, at, info.Size()-at)
}

func compression(magic []byte) string {
	switch {
	case bytes.HasPrefix(magic, []byte("\x1f\x8b")):
		return "gzip"
	case bytes.HasPrefix(magic, []byte("BZh")) && bytes.HasSuffix(magic, []byte("1AY&SY")):
		return "bzip2"
	case bytes.HasPrefix(magic, []byte("\xfd7zXZ\x00")):
		return "xz"
	case bytes.HasPrefix(magic, []byte("\x28\xb5\x2f\xfd")), bytes.HasPrefix(magic, []byte("\x50\x2a\x4d\x18")):
		return "zstd"
	}
	return ""
}

func decompress(ctx context.Context, r io.Reader, format string) (Text, error) {
	var err error
	switch format {
	case "gzip":
		r, err = gzip.NewReader(r)
	case "bzip2":
		r = bzip2.NewReader(r)
	case "xz":
		r, err = xz.NewReader(&xzStream{r: r})
	case "zstd":
		var decoder *zstd.Decoder
		if decoder, err = zstd.NewReader(r); err == nil {
			defer decoder.Close()
			r = decoder
		}
	}
	if err != nil {
		return nil, err
	}
	return Gather(ctx, r)
}

// xzStream insists on the stream's footer, since the xz package takes a cut between two blocks for the end.
type xzStream struct {
	r    io.Reader
	last [2]byte // that are not padding
}

func (s *xzStream) Read(p []byte) (int, error) {
	n, err := s.r.Read(p)
	data := bytes.TrimRight(p[:n], "\x00")
	for _, b := range data[max(len(data)-2, 0):] {
		s.last = [2]byte{s.last[1], b}
	}
	if errors.Is(err, io.EOF) && s.last != [2]byte{'Y', 'Z'} {
		err = errors.New("the footer is missing")
	}
	return n, err
}

const blockSize = 1 << 18

// blocks is text in memory. Unlike one slice it grows without being copied.
type blocks struct {
	list [][]byte
	size int64
}

// Gather reads r to its end, into memory.
func Gather(ctx context.Context, r io.Reader) (Text, error) {
	text := new(blocks)
	for {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if text.size == int64(len(text.list))*blockSize {
			text.list = append(text.list, make([]byte, blockSize))
		}
		n, err := r.Read(text.list[len(text.list)-1][text.size%blockSize:])
		text.size += int64(n)
		if err == io.EOF { // a wrapped EOF is a stream cut short
			return text, nil
		} else if err != nil {
			return nil, err
		}
	}
}

func (b *blocks) Size() int64 { return b.size }

func (b *blocks) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		if offset >= b.size {
			return n, io.EOF
		}
		block := b.list[offset/blockSize][offset%blockSize:]
		copied := copy(p[n:], block[:min(int64(len(block)), b.size-offset)])
		n, offset = n+copied, offset+int64(copied)
	}
	return n, nil
}
