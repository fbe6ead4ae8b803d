package class

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/input/timespec"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

const (
	digitsHint = "write a whole number in decimal digits, with no sign, separator, point or exponent"
	fitHint    = "give a value that fits, or raise the field's size in the class"
)

// A timeReader turns text into a time.
type timeReader func(string) (protocol.Time, error)

func timesFrom(now time.Time) timeReader {
	return func(s string) (protocol.Time, error) { return timespec.Parse(s, now) }
}

// encode reads s as a value of f, or as one entry if f is a log. Only a text keeps its outer spaces.
func encode(f protocol.Field, s string, readTime timeReader) ([]byte, error) {
	switch f.Kind {
	case protocol.Bytes:
		b, err := text.Hex(s)
		if err != nil {
			return nil, err
		}
		if !f.Fits(b) {
			return nil, fault.New(fault.Input, "%s is %d bytes, over the limit of %d", text.Quote(s), len(b), f.Size).Hint(fitHint)
		}
		return b, nil
	case protocol.Uint:
		return encodeUint(s, f.Size)
	case protocol.Bool:
		yes, err := parseBool(s)
		if yes {
			return []byte{1}, nil
		}
		return []byte{0}, err
	case protocol.Instant:
		t, err := readTime(s)
		return t.Append(nil), err
	}
	switch {
	case !utf8.ValidString(s):
		return nil, notUTF8(s)
	case len(s) > f.Size:
		return nil, fault.New(fault.Input, "%s is %d bytes in UTF-8, over the limit of %d", text.Quote(s), len(s), f.Size).Hint(fitHint)
	}
	return []byte(s), nil
}

func notUTF8(s string) error {
	return fault.New(fault.Input, "%s is not UTF-8", text.Quote(s)).Hint("set the terminal or the locale to UTF-8")
}

// encodeUint uses the fewest bytes, so that an argument also fits an older object with a narrower field.
func encodeUint(s string, size int) ([]byte, error) {
	limit := uint64(math.MaxUint64) >> (8 * (maxUintSize - size))
	n, err := strconv.ParseUint(text.Trim(s), 10, 64)
	switch {
	case errors.Is(err, strconv.ErrSyntax):
		return nil, fault.New(fault.Input, "%s is not a whole number from 0 to %d", text.Quote(s), limit).Hint(digitsHint)
	case err != nil || n > limit:
		return nil, fault.New(fault.Input, "%s is over the limit of %d for a uint of size %d", text.Quote(s), limit, size).Hint(fitHint)
	}
	return binary.BigEndian.AppendUint64(nil, n)[bits.LeadingZeros64(n|1)/8:], nil
}

func parseBool(s string) (bool, error) {
	switch strings.ToLower(text.Trim(s)) {
	case "true", "yes", "1":
		return true, nil
	case "false", "no", "0":
		return false, nil
	}
	return false, fault.New(fault.Input, "%s is not a bool", text.Quote(s)).Hint("write true or false")
}

// logEntries reads what is given for a log: nothing, one entry, or a JSON list of entries. What only
// looks like a list is refused, because a shell may have eaten its quotes.
func logEntries(s string) ([]string, error) {
	bare := text.Trim(s)
	looksLikeList := strings.HasPrefix(bare, `["`) || strings.HasPrefix(bare, "[") && strings.HasSuffix(bare, "]")
	switch {
	case s == "":
		return nil, nil
	case !looksLikeList:
		return []string{s}, nil
	case !utf8.ValidString(s):
		return nil, notUTF8(s)
	}
	var list []*string
	if err := json.Unmarshal([]byte(bare), &list); err != nil || slices.Contains(list, nil) {
		return nil, fault.New(fault.Input, "%s looks like a list, but is not a JSON list of texts", text.Quote(s)).
			Hint(`write '["first", "second"]'; an entry in brackets goes inside such a list`)
	}
	return texts(list, func(entry *string) string { return *entry }), nil
}

// decode returns an item's value as a Value holds it, and reports whether it is well formed.
func decode(item protocol.Item) (any, bool) {
	fits := protocol.Field{Kind: item.Kind, Size: maxUintSize}.Fits(item.Value)
	in := protocol.NewCursor(item.Value)
	switch item.Kind {
	case protocol.Text:
		return string(item.Value), true
	case protocol.Bytes:
		return hex.EncodeToString(item.Value), true
	case protocol.Uint:
		return in.Uint(in.Len()), fits
	case protocol.Bool:
		return in.Byte() == 1, fits
	case protocol.Instant:
		return in.Time().String(), fits
	case protocol.Log:
		lines, ok := item.Lines()
		return texts(lines, func(line []byte) string { return string(line) }), ok
	}
	return nil, false
}
