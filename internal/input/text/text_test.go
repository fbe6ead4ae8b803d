package text_test

import (
	"encoding/hex"
	"errors"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	xunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

func wantInput(t *testing.T, err error, part string) {
	t.Helper()
	if fault.KindOf(err) != fault.Input || fault.HintOf(err) == "" || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want an input error with a hint that says %q", err, part)
	}
}

func TestDecodeGivesOneResultForEveryForm(t *testing.T) {
	const want = "id,note\n01,Zürich 一 😀\n\n"
	for name, enc := range map[string]encoding.Encoding{
		"UTF-8":        xunicode.UTF8,
		"UTF-8 BOM":    xunicode.UTF8BOM,
		"UTF-16LE":     xunicode.UTF16(xunicode.LittleEndian, xunicode.IgnoreBOM),
		"UTF-16BE":     xunicode.UTF16(xunicode.BigEndian, xunicode.IgnoreBOM),
		"UTF-16LE BOM": xunicode.UTF16(xunicode.LittleEndian, xunicode.UseBOM),
		"UTF-16BE BOM": xunicode.UTF16(xunicode.BigEndian, xunicode.UseBOM),
		"UTF-32LE BOM": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE BOM": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			raw, err := enc.NewEncoder().String(strings.ReplaceAll(want, "\n", end))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := text.Decode([]byte(raw)); got != want || err != nil {
				t.Errorf("%s with %q: got %q, %v", name, end, got, err)
			}
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	for raw, want := range map[string]string{
		"a\r\n\ufffd\r\nZ\xfcrich":          "line 3 is not UTF-8",
		"\xff\xfea\x00\n\x00b":              "line 2 is cut short",
		"\xff\xfe\x00\xd8a\x00":             "not valid UTF-16",
		"\xff\xfe\x00\x00\x00\x00\x11\x00":  "not valid UTF-32",
		"PK\x03\x04\x14\x00\x00\x00":        "binary data",
		strings.Repeat("ab\n", 33) + "\x00": "line 34 holds binary data",
	} {
		_, err := text.Decode([]byte(raw))
		wantInput(t, err, want)
	}
}

func TestRead(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "my ids.txt")
	_, err := text.ReadFile(path, 10)
	if wantInput(t, err, path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("%v is not fs.ErrNotExist", err)
	}
	if err := os.WriteFile(path, []byte("ab\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, limit := range []int64{4, math.MaxInt64} {
		if got, err := text.ReadFile(path, limit); got != "ab\n" || err != nil {
			t.Errorf("limit %d: got %q, %v", limit, got, err)
		}
	}
	_, err = text.ReadFile(path, 3)
	wantInput(t, err, "limit of 3 bytes")
	_, err = text.ReadFile(dir, 10)
	wantInput(t, err, "is a folder")
	_, err = text.Read(rand.NewChaCha8([32]byte{}), "endless", 1<<20)
	wantInput(t, err, "endless is larger than the limit of 1 MiB")
	_, err = text.Read(strings.NewReader("\xfc"), "stdin", 10)
	wantInput(t, err, "stdin: line 1")
}

func TestPassphrase(t *testing.T) {
	for _, s := range []string{" café  x ", " cafe\u0301  x \n", "\ufeff café  x \r\n", "\n \t\n café  x \n\n  "} {
		if got, err := text.Passphrase(s); got != " café  x " || err != nil {
			t.Errorf("%q: got %q, %v", s, got, err)
		}
	}
	for s, want := range map[string]string{"": "empty", "\ufeff \n": "empty", "secret\nmore": "one line", "secret\xe9": "UTF-8"} {
		_, err := text.Passphrase(s)
		if wantInput(t, err, want); strings.Contains(err.Error()+fault.HintOf(err), "secret") {
			t.Errorf("%v quotes the passphrase", err)
		}
	}
}

func TestHex(t *testing.T) {
	for _, s := range []string{"0a1bff", "0X0A1BFF", " 0a 1B\u00a0ff\n", "0a:1b:ff", "0a-1b–ff", "0x0a 0x1b 0xff", "\u200e0a1b ff"} {
		if got, err := text.Hex(s); hex.EncodeToString(got) != "0a1bff" || err != nil {
			t.Errorf("%q: got %x, %v", s, got, err)
		}
	}
	for s, want := range map[string]string{
		"abc": "odd number", "a:b": "between separators", "0O": `holds "O"`, "0x": `holds "x"`,
		"-12": "separator", "12:": "separator", "a\x1b": `holds "\x1b"`,
	} {
		_, err := text.Hex(s)
		wantInput(t, err, want)
	}
}

func TestShowing(t *testing.T) {
	known := []string{"retail", "ticket", "purse", "id"}
	for _, c := range [][2]string{
		{text.Escape("é 一\\\x1b[2J\n\u009b\u202e\u2028\xff\x7f"), `é 一\\x1b[2J\n\u009b\u202e\u2028\xff\x7f`},
		{text.Quote("a\n"), `"a\n"`},
		{text.Quote(strings.Repeat("é", 65)), `"` + strings.Repeat("é", 64) + `"...`},
		{text.Suggest("retial", known), ` (did you mean "retail"?)`},
		{text.Suggest("TICKET", known), ` (did you mean "ticket"?)`},
		{text.Suggest("monitor", known), ""},
		{text.Suggest("x", known), ""},
		{text.Suggest("", known), ""},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\nb", "\xff\xfea\x00", "\x00a\x00b", "\x00\x00\xfe\xff\x00\x00\x00a", "\xfe\xff\xd8\x3d\xde\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		s, err := text.Decode(raw)
		if err != nil {
			wantInput(t, err, "line")
		} else if again, err := text.Decode([]byte(s)); again != s || err != nil || !utf8.ValidString(s) {
			t.Errorf("%q decodes again to %q, %v", s, again, err)
		}
	})
}

func FuzzTyped(f *testing.F) {
	for _, seed := range []string{"0x0A:1b", "\ufeff cafe\u0301\r\n", "\x1b\xff\u202e"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if shown := text.Escape(s); strings.ContainsFunc(shown, unicode.IsControl) || text.Escape(shown) != shown {
			t.Errorf("%q is shown as %q", s, shown)
		}
		if p, err := text.Passphrase(s); err == nil {
			if again, err := text.Passphrase(p + "\r\n"); again != p {
				t.Errorf("passphrase %q becomes %q, %v", p, again, err)
			}
		}
		if b, err := text.Hex(s); err != nil {
			wantInput(t, err, "hex")
		} else if want, err := hex.DecodeString(s); err == nil && string(b) != string(want) {
			t.Errorf("%q gives %x", s, b)
		}
	})
}
