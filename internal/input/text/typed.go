package text

import (
	"encoding/hex"
	"errors"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/rfidctl/rfidctl/internal/fault"
)

// Passphrase normalises a passphrase, so that the keyboard, the environment and a decoded file all
// give the same bytes: the one line that is not blank, with its spaces, in Unicode form NFC. Errors
// never quote the text.
func Passphrase(s string) (string, error) {
	if !utf8.ValidString(s) {
		return "", fault.New(fault.Input, "the passphrase is not UTF-8").
			Hint("set the terminal or the locale to UTF-8, or use a passphrase file")
	}
	found := ""
	for line := range strings.FieldsFuncSeq(s, func(r rune) bool { return r == '\n' || r == '\r' }) {
		line = strings.TrimLeft(line, bom)
		if strings.TrimSpace(line) == "" {
			continue
		}
		if found != "" {
			return "", fault.New(fault.Input, "the passphrase has more than one line").
				Hint("give the passphrase alone, on a single line")
		}
		found = line
	}
	if found == "" {
		return "", fault.New(fault.Input, "the passphrase is empty").Hint("give a passphrase with more than spaces in it")
	}
	return norm.NFC.String(found), nil
}

// ErrOddHex is in the chain of the error that Hex returns for digits that do not pair up.
var ErrOddHex = errors.New("an odd number of hex digits")

// Hex decodes hex in any letter case, with an optional 0x, and with spaces, colons or dashes between
// bytes. A blank string gives no bytes. Errors quote s, so it must not be a secret.
func Hex(s string) ([]byte, error) {
	const hint = "write each byte as two digits from 0-9 and a-f, such as 0a1b or 0A:1B"
	bare := Trim(s)
	if bare != strings.TrimFunc(bare, betweenBytes) {
		return nil, fault.New(fault.Input, "%s is not hex: it starts or ends with a separator", Quote(s)).Hint(hint)
	}
	out, odd := make([]byte, 0, len(s)/2), false
	for group := range strings.FieldsFuncSeq(s, betweenBytes) {
		if len(group) > 2 && strings.EqualFold(group[:2], "0x") {
			group = group[2:]
		}
		rest := strings.TrimLeft(group, "0123456789abcdefABCDEF")
		if rest != "" {
			_, n := utf8.DecodeRuneInString(rest)
			return nil, fault.New(fault.Input, "%s is not hex: it holds %s", Quote(s), Quote(rest[:n])).Hint(hint)
		}
		var err error
		out, err = hex.AppendDecode(out, []byte(group))
		odd = odd || err != nil
	}
	if odd {
		where := ""
		if strings.ContainsFunc(bare, betweenBytes) {
			where = " between separators"
		}
		return nil, fault.New(fault.Input, "%s has %w%s", Quote(s), ErrOddHex, where).Hint(hint)
	}
	return out, nil
}

func betweenBytes(r rune) bool { return r == ':' || isBlank(r) || unicode.Is(unicode.Dash, r) }

// Trim removes white space from both ends of s, and the invisible marks that pasted text carries.
func Trim(s string) string { return strings.TrimFunc(s, isBlank) }

func isBlank(r rune) bool {
	return unicode.IsSpace(r) || r >= utf8.RuneSelf && unicode.Is(unicode.Cf, r)
}
