package idlist

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// decode returns a list's text. Unicode is recognised; a legacy code page has to be named, as the WHATWG
// Encoding Standard does. If it is not, all but ASCII becomes U+FFFD, which is allowed in titles and
// ignored columns and refused in ids and values.
func decode(source Source) (string, error) {
	raw, err := fromCodePage([]byte(source.Content), source.Encoding)
	if err != nil {
		return "", err
	}
	return text.Read(bytes.NewReader(raw), source.Name, int64(len(raw)))
}

func fromCodePage(raw []byte, codePage string) ([]byte, error) {
	wide := bytes.IndexByte(raw, 0) >= 0 // UTF-16 or UTF-32
	if codePage == "" {
		if wide || utf8.Valid(raw) {
			return raw, nil
		}
		return bytes.Map(func(r rune) rune {
			if r >= utf8.RuneSelf {
				return utf8.RuneError
			}
			return r
		}, bytes.TrimPrefix(raw, []byte("\ufeff"))), nil
	}
	encoding, err := htmlindex.Get(codePage)
	if err != nil {
		return nil, fault.New(fault.Input, "unknown encoding %s", text.Quote(codePage)).Hint("give a name such as windows-1252, windows-1251, gbk or shift_jis")
	}
	proper, _ := htmlindex.Name(encoding) // Get found it
	switch {
	case strings.HasPrefix(proper, "utf-"):
		return raw, nil
	case wide || utf8.Valid(raw) && utf8.RuneCount(raw) < len(raw):
		return nil, fault.New(fault.Input, "the list is in Unicode, not %s", proper).Because(ReasonEncoding).With(true)
	}
	return encoding.NewDecoder().Bytes(raw)
}

// checkCharacters keeps a character that was not understood off a tag.
func checkCharacters(cell string) error {
	if !strings.ContainsRune(cell, utf8.RuneError) {
		return nil
	}
	return fault.New(fault.Input, "a character is not UTF-8; the file may be in a legacy code page").Because(ReasonEncoding).With(false)
}
