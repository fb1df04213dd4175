package source

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Head returns the first n bytes of text, or all of it if it is shorter.
func Head(text Text, n int64) ([]byte, error) {
	head := make([]byte, min(n, text.Size()))
	if got, err := text.ReadAt(head, 0); got < len(head) {
		return nil, err
	}
	return head, nil
}

// Decode returns text whose lines end in "\n" or "\r\n". It is turned into UTF-8
// if it is UTF-16 or UTF-32, or if its encoding is named. Text that needs
// neither change is returned as it is, and is not read into memory.
func Decode(ctx context.Context, text Text, name string) (Text, error) {
	head, err := Head(text, 512)
	if err != nil {
		return nil, err
	}
	if kind := foreign(head); kind != "" {
		return nil, fmt.Errorf("this is %s; save the data as CSV or svmlight text", kind)
	}
	from := marked(head)
	if from == nil && name != "" {
		if from, err = htmlindex.Get(name); err != nil {
			return nil, fmt.Errorf("there is no encoding %.60q; the names are such as utf-8, windows-1251 and shift_jis", name)
		}
	}
	switch {
	case from != nil:
		if text, err = Gather(ctx, transform.NewReader(whole(text), from.NewDecoder())); err != nil {
			return nil, err
		}
	case bytes.IndexByte(head, 0) >= 0:
		return nil, errors.New("this is not text: it has zero bytes")
	}
	if lone, err := endsLinesWithReturn(text); err != nil || !lone {
		return text, err
	}
	return Gather(ctx, &newlines{r: whole(text)})
}

func whole(text Text) io.Reader { return io.NewSectionReader(text, 0, text.Size()) }

func foreign(head []byte) string {
	switch {
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return "a zip archive, or a spreadsheet such as .xlsx"
	case bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0")):
		return "an .xls spreadsheet"
	case bytes.HasPrefix(head, []byte("PAR1\x15")):
		return "a Parquet file"
	}
	return ""
}

// marked returns the encoding that a byte-order mark gives, or that the zero bytes of ASCII in UTF-16 betray.
func marked(head []byte) encoding.Encoding {
	var zeros [2]int
	for k, b := range head {
		if b == 0 {
			zeros[k%2]++
		}
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), zeros[1] > len(head)/4 && zeros[0] <= zeros[1]/16:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(head, []byte("\xfe\xff")), zeros[0] > len(head)/4 && zeros[1] <= zeros[0]/16:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// endsLinesWithReturn reports whether the first line ends in a carriage return that no newline follows.
func endsLinesWithReturn(text Text) (bool, error) {
	block, returned := make([]byte, overhang), false
	for at := int64(0); at < text.Size(); at += overhang {
		n, err := text.ReadAt(block, at)
		if err != nil && !errors.Is(err, io.EOF) {
			return false, err
		}
		for _, b := range block[:n] {
			if b == '\n' || returned && b != '\r' {
				return b != '\n', nil
			}
			returned = b == '\r'
		}
	}
	return false, nil
}

// newlines turns "\r" and "\r\n" into "\n".
type newlines struct {
	r        io.Reader
	returned bool
}

func (l *newlines) Read(p []byte) (kept int, err error) {
	n, err := l.r.Read(p)
	for _, b := range p[:n] {
		paired := l.returned && b == '\n'
		if l.returned = b == '\r'; l.returned {
			b = '\n'
		}
		if !paired {
			p[kept] = b
			kept++
		}
	}
	return kept, err
}
