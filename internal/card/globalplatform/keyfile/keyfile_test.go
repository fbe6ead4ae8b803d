package keyfile

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// In these files, <A> stands for the key of 16 bytes AA, and so on.
var expand = strings.NewReplacer("<A>", strings.Repeat("AA", 16), "<b>", strings.Repeat("bb", 16), "<C>", strings.Repeat("CC", 16)).Replace

func key(b byte, size int) scp.Key { return bytes.Repeat([]byte{b}, size) }

func TestTheFormsThatVendorsSupply(t *testing.T) {
	one, three := scp.Same(key(0xAA, 16)), scp.Keys{key(0xAA, 16), key(0xBB, 16), key(0xCC, 16)}
	for source, want := range map[string]File{
		"<A>":                              {Keys: one},
		"# from the vendor\r\n\r\n0x<A>\r": {Keys: one},
		strings.Repeat("AA ", 16):          {Keys: one},
		strings.Repeat("aa:", 15) + "aa":   {Keys: one},
		strings.Repeat("0xAA, ", 16):       {Keys: one},
		"\u200b<A>\u00a0":                  {Keys: one},
		"Master key: <A> # lot 7":          {Keys: one},
		"<A><A>":                           {Keys: scp.Same(key(0xAA, 32))},
		"kdf3:<A>":                         {Keys: one, Scheme: scp.KDF3},

		"KMC = <A>\ndiversification = EMV\nkey version = 0x20": {Keys: one, Scheme: scp.EMV, Version: 0x20},
		"GP_KEY=<A>\nGP_KEY_KDF=visa2\nGP_KEY_VER=010":         {Keys: one, Scheme: scp.Visa2, Version: 10},

		"<A>\n<b>\n<C>\n":                    {Keys: three},
		"<A>,<b>,<C>":                        {Keys: three},
		"DEK=<C>\nENC=<A>\nMAC=<b>":          {Keys: three},
		"S-ENC\t<A>\nS-MAC\t<b>\nKEK\t<C>":   {Keys: three},
		"ENC key <A>\nMAC key <b>\nDEK, <C>": {Keys: three},

		"export GP_KEY_ENC='<A>'\nexport GP_KEY_MAC=\"<b>\"\nexport GP_KEY_DEK=<C>": {Keys: three},
	} {
		got, err := Parse(expand(source))
		if err != nil || !got.Keys.Equal(want.Keys) || got.Scheme != want.Scheme || got.Version != want.Version {
			t.Errorf("%q: got %+v, %v", source, got, err)
		}
	}
}

func TestABadFileIsRefusedAndNotQuoted(t *testing.T) {
	for source, want := range map[string]string{
		"":                            "0 keys",
		"<A>\n<b>":                    "2 keys",
		"<A> <b>":                     "line 1 is not a key",
		"ENC=<A>\nMAC=<b>":            "2 keys",
		"ENC=<A>\nMAC=<b>\n<C>":       "others not",
		"ENC=<A>\nENC=<b>":            "line 2 names a key that",
		"\n<A>A":                      "line 2 is not a key",
		"<A>AA":                       "line 1 is not a key",
		"ENC=<A>O":                    "line 1 is not a key",
		"<A>\n<b>\n<C><C>":            "differ in length",
		"transport=<A>":               "a name other than",
		"<A>\nkdf=<b>":                "diversification other than",
		"emv:<A>\nkdf=kdf3":           "second diversification",
		"<A>\nversion=256":            "key version",
		"AGE-SECRET-KEY-1AAAAAAAAAAA": "not a key",
	} {
		_, err := Parse(expand(source))
		if fault.ReasonOf(err) != ReasonBadKeyFile || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", source, err, want)
			continue
		}
		if shown := strings.ToUpper(err.Error()); strings.Contains(shown, "AAAA") || strings.Contains(shown, "BBBB") {
			t.Errorf("%q is quoted: %v", source, err)
		}
	}
}

func TestRead(t *testing.T) {
	// As Windows PowerShell saves it: UTF-16, with a byte order mark.
	path := filepath.Join(t.TempDir(), "vendor.key")
	if err := os.WriteFile(path, []byte("\xFF\xFE"+strings.Repeat("A\x00", 32)+"\r\x00\n\x00"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := Read(path); err != nil || !got.Keys.Equal(scp.Same(key(0xAA, 16))) {
		t.Errorf("got %v, %v", got, err)
	}
	for _, typed := range []string{"<A>", "emv:<A>", "<A>A"} {
		if _, err := Read(expand(typed)); fault.KindOf(err) != fault.Input || strings.Contains(err.Error(), "AAAA") {
			t.Errorf("%s in the place of a file's name: %v", typed, err)
		}
	}
}

func TestFor(t *testing.T) {
	repeated := &File{Keys: scp.Same(key(0xAA, 24))}
	if got, ok := repeated.For(scp.SCP02, scp.Diversification{}); !ok || !got.Equal(scp.Same(key(0xAA, 16))) {
		t.Error("a DES key with its first half again is not shortened")
	}
	if got, ok := repeated.For(scp.SCP03, scp.Diversification{}); !ok || !got.Equal(repeated.Keys) {
		t.Error("an AES-192 key is changed")
	}
	if _, ok := (&File{Keys: scp.Same(key(0xAA, 32))}).For(scp.SCP02, scp.Diversification{}); ok {
		t.Error("SCP02 took a key of 32 bytes")
	}
}

func FuzzParse(f *testing.F) {
	f.Add(expand("ENC=<A>\nmac: <b>\nDEK <C>\nkdf=emv\nversion=1"))
	f.Fuzz(func(t *testing.T, source string) {
		file, err := Parse(source)
		if err == nil && !file.Keys.Suit(scp.SCP03) || err != nil && fault.KindOf(err) != fault.Input {
			t.Errorf("got %v, %v", file, err)
		}
	})
}
