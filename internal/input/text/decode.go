// Package text reads what people save or type, and makes foreign text safe to show.
package text

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
	"unsafe"

	"github.com/rfidctl/rfidctl/internal/fault"
)

const (
	bom        = "\ufeff"
	saveAsUTF8 = `save the file as UTF-8 (in a spreadsheet: "CSV UTF-8")`
)

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Decode returns raw as UTF-8 with LF line ends and no byte-order mark. It takes UTF-8 and UTF-16,
// with or without a mark, and UTF-32 with one. A legacy code page cannot be told from its bytes, so
// it is refused. Errors never quote the text, which may be secret.
func Decode(raw []byte) (string, error) { return decode(bytes.Clone(raw)) }

// decode takes raw over, so that a large file is in memory once.
func decode(raw []byte) (string, error) {
	s, whole := "", true
	order, width := detect(raw)
	if width == 1 {
		s = unsafe.String(unsafe.SliceData(raw), len(raw))
	} else {
		s, whole = decodeWide(raw, order, width)
	}
	s = strings.TrimLeft(s, bom)
	if strings.Contains(s, "\r") {
		s = lineEnds.Replace(s)
	}
	if i := strings.IndexByte(s, 0); i >= 0 {
		return "", fault.New(fault.Input, "line %d holds binary data, not text", lineAt(s, i)).
			Hint("check that this is the right file; if so, %s", saveAsUTF8)
	}
	if !whole {
		return "", fault.New(fault.Input, "line %d is cut short or is not valid UTF-%d", lineAt(s, len(s)), 8*width).
			Hint(saveAsUTF8)
	}
	if !utf8.ValidString(s) {
		return "", fault.New(fault.Input, "line %d is not UTF-8; it may be in a legacy code page such as Windows-1252",
			lineAt(s, firstInvalid(s))).Hint(saveAsUTF8)
	}
	return s, nil
}

// detect returns the byte order and the width in bytes of raw's code units.
func detect(raw []byte) (binary.ByteOrder, int) {
	head := string(raw[:min(len(raw), 4)])
	switch {
	case head == "\xff\xfe\x00\x00":
		return binary.LittleEndian, 4
	case head == "\x00\x00\xfe\xff":
		return binary.BigEndian, 4
	case strings.HasPrefix(head, "\xff\xfe"):
		return binary.LittleEndian, 2
	case strings.HasPrefix(head, "\xfe\xff"):
		return binary.BigEndian, 2
	case bytes.IndexByte(raw, 0) < 0:
		return nil, 1
	}
	// UTF-8 text has no zero bytes. In UTF-16 they are the high half of each ASCII character; a
	// few stray ones must not turn a damaged UTF-8 file into Chinese.
	var zeros [2]int
	for i, b := range raw {
		if b == 0 {
			zeros[i%2]++
		}
	}
	enough := len(raw) / 32
	switch {
	case zeros[1] > enough && zeros[1] > 4*zeros[0]:
		return binary.LittleEndian, 2
	case zeros[0] > enough && zeros[0] > 4*zeros[1]:
		return binary.BigEndian, 2
	}
	return nil, 1
}

// decodeWide decodes UTF-16 or UTF-32 up to the first fault. The decoders of x/text substitute
// U+FFFD instead, which would change a passphrase or a field without a word.
func decodeWide(raw []byte, order binary.ByteOrder, width int) (s string, whole bool) {
	var b strings.Builder
	b.Grow(len(raw) / width)
	for len(raw) >= width {
		r, n := firstWide(raw, order, width)
		if !utf8.ValidRune(r) {
			break
		}
		b.WriteRune(r)
		raw = raw[n:]
	}
	return b.String(), len(raw) == 0
}

// firstWide returns the first character and its bytes. Half a surrogate pair comes back as it is, and is no valid rune.
func firstWide(raw []byte, order binary.ByteOrder, width int) (r rune, size int) {
	if width == 4 {
		return rune(order.Uint32(raw)), 4
	}
	r = rune(order.Uint16(raw))
	if !utf16.IsSurrogate(r) || len(raw) < 4 {
		return r, 2
	}
	pair := utf16.DecodeRune(r, rune(order.Uint16(raw[2:])))
	if pair == utf8.RuneError {
		return r, 2
	}
	return pair, 4
}

func firstInvalid(s string) int {
	for i, r := range s {
		if r == utf8.RuneError && !strings.HasPrefix(s[i:], "\ufffd") {
			return i
		}
	}
	return len(s)
}

func lineAt(s string, offset int) int { return 1 + strings.Count(s[:offset], "\n") }

// ReadFile reads and decodes a file of at most limit bytes.
func ReadFile(path string, limit int64) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", unreadable(path, err)
	}
	defer f.Close()
	info, err := f.Stat()
	switch {
	case err != nil:
		return "", unreadable(path, err)
	case info.IsDir():
		return "", fault.New(fault.Input, "%s is a folder, not a file", Escape(path)).Hint("name a file inside it")
	case info.Size() > limit:
		return "", tooLarge(path, limit)
	}
	return read(f, path, limit, info.Size())
}

// Read reads and decodes at most limit bytes from r, which errors call name.
func Read(r io.Reader, name string, limit int64) (string, error) { return read(r, name, limit, 0) }

func read(r io.Reader, name string, limit, expect int64) (string, error) {
	buf := bytes.NewBuffer(make([]byte, 0, expect+bytes.MinRead))
	// One byte more shows that the limit is passed; max guards against overflow.
	n, err := buf.ReadFrom(io.LimitReader(r, max(limit, limit+1)))
	if err != nil {
		return "", unreadable(name, err)
	}
	if n > limit {
		return "", tooLarge(name, limit)
	}
	s, err := decode(buf.Bytes())
	if err != nil {
		return "", fmt.Errorf("%s: %w", Escape(name), err)
	}
	return s, nil
}

func unreadable(name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fault.New(fault.Input, "cannot read %s: %w", Escape(name), err).Hint("check the path and the file's permissions")
}

func tooLarge(name string, limit int64) error {
	unit := "bytes"
	for _, larger := range []string{"KiB", "MiB"} {
		if limit > 0 && limit%1024 == 0 {
			limit, unit = limit/1024, larger
		}
	}
	return fault.New(fault.Input, "%s is larger than the limit of %d %s", Escape(name), limit, unit).
		Hint("check that this is the right file")
}
