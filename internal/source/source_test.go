package source_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/stagger-opt/stagger/internal/source"
)

const sample = "1 1:2\n-1 2:3\n"

func compressed() map[string][]byte {
	var gz, x, z bytes.Buffer
	xzWriter, _ := xz.WriterConfig{DictCap: 1 << 12, BlockSize: 6}.NewWriter(&x)
	zstdWriter, _ := zstd.NewWriter(&z)
	for _, w := range []io.WriteCloser{gzip.NewWriter(&gz), xzWriter, zstdWriter} {
		_, _ = io.WriteString(w, sample)
		w.Close()
	}
	bz, _ := hex.DecodeString("425a6839314159265359b6c39eae000002d800001040023810200021a68da4218080b9056e5f177245385090b6c39eae")
	return map[string][]byte{"gzip": gz.Bytes(), "xz": x.Bytes(), "zstd": z.Bytes(), "bzip2": bz}
}

func read(t *testing.T, r io.Reader, encoding string) (string, error) {
	text, err := source.Open(t.Context(), r)
	if err == nil {
		text, err = source.Decode(t.Context(), text, encoding)
	}
	if err != nil {
		return "", err
	}
	all, err := source.Head(text, text.Size())
	return string(all), err
}

func TestEveryCompressionFromAFileAndAPipe(t *testing.T) {
	forms := compressed()
	forms["plain"] = []byte(sample)
	for name, data := range forms {
		path, twice := filepath.Join(t.TempDir(), "data"), bytes.Repeat(data, 2) // as cat joins them
		if err := os.WriteFile(path, twice, 0o600); err != nil {
			t.Fatal(err)
		}
		file, _ := os.Open(path)
		for _, r := range []io.Reader{file, iotest.OneByteReader(bytes.NewReader(twice))} {
			if got, err := read(t, r, ""); got != sample+sample || err != nil {
				t.Errorf("%s: got %q, error %v", name, got, err)
			}
		}
		file.Close()
	}
}

func TestACutStreamIsAnError(t *testing.T) {
	for name, data := range compressed() {
		for cut := 12; cut < len(data); cut++ {
			if got, err := read(t, bytes.NewReader(data[:cut]), ""); got != sample && (err == nil || !strings.Contains(err.Error(), name)) {
				t.Errorf("%s cut to %d of %d bytes: got %q, error %v", name, cut, len(data), got, err)
			}
		}
	}
}

func TestEncodingsAndLineEnds(t *testing.T) {
	const want = "é,b\n1,2\n"
	forms := []string{want, "é,b\r1,2\r", "é,b\r1,2\r\n"}
	for _, e := range []encoding.Encoding{
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		wide, _ := e.NewEncoder().String(forms[1])
		forms = append(forms, wide)
	}
	for _, form := range forms {
		if got, err := read(t, strings.NewReader(form), ""); got != want || err != nil {
			t.Errorf("%q: got %q, error %v", form, got, err)
		}
	}
	if got, _ := read(t, strings.NewReader("\xe4\xe0"), "windows-1251"); got != "да" {
		t.Errorf("got %q", got)
	}
	for text, want := range map[string]string{"PK\x03\x04": "spreadsheet", "abc\x00defg": "not text"} {
		if _, err := read(t, strings.NewReader(text), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v", text, err)
		}
	}
}

func TestRangesThatTileGiveEachLineOnce(t *testing.T) {
	all := "a\n\nbc\n" + strings.Repeat("long", 100_000) + "\n\nlast"
	text, _ := source.Gather(t.Context(), strings.NewReader(all))
	for _, size := range []int64{5, 7, 4096, 1 << 18, 1 << 20} {
		var got, buffer []byte
		for lo := int64(0); lo < text.Size(); lo += size {
			lines, err := source.Lines(text, lo, lo+size, &buffer)
			if got = append(got, lines...); err != nil || len(lines) > 0 && len(got) < len(all) && got[len(got)-1] != '\n' {
				t.Fatalf("size %d, offset %d: a line is cut, or error %v", size, lo, err)
			}
		}
		if string(got) != all {
			t.Errorf("size %d: got %d bytes of %d", size, len(got), len(all))
		}
	}
}

func TestGatherStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := source.Gather(ctx, strings.NewReader(sample)); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
}
