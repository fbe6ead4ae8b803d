package envelope

import (
	"crypto/ed25519"
	"encoding/json"
	"encoding/pem"
	"errors"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var sender, recipient, thief = must(keystore.NewDomain("sender")), must(keystore.NewDomain("recipient")), must(keystore.NewDomain("thief"))

func sample() string {
	return string(must(New(Token, sender, must(recipient.Card()), "open", "hidden")))
}

// signed wraps any body as a sender with no scruples could.
func signed(by *keystore.Contents, kind Kind, body []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: kind.label(1), Bytes: append(ed25519.Sign(by.Signer(), protocol.Hash("file", body)), body...)}))
}

func wantDamaged(t *testing.T, what string, err error) {
	t.Helper()
	if !errors.Is(err, ErrDamaged) {
		t.Errorf("%s: got %v", what, err)
	}
}

func TestOnlyTheRecipientReadsTheSecret(t *testing.T) {
	f := must(Parse(sample()))[0]
	var public, secret string
	if err := errors.Join(f.ReadPublic(&public), f.ReadSecret(recipient, &secret)); err != nil || public != "open" || secret != "hidden" {
		t.Errorf("got %q, %q, %v", public, secret, err)
	}
	if f.From.ID() != must(sender.Card()).ID() || f.To != must(recipient.Card()).ID() || strings.Contains(string(f.Sealed), "hidden") {
		t.Errorf("got %+v", f)
	}
	wantDamaged(t, "the sender", f.ReadSecret(sender, &secret))
	wantDamaged(t, "a thief", f.ReadSecret(thief, &secret))
}

func TestEveryChangedOrMissingByteIsNoticed(t *testing.T) {
	file := sample()
	block, _ := pem.Decode([]byte(file))
	for i := range block.Bytes {
		block.Bytes[i] ^= 0x20
		_, err := Parse(string(pem.EncodeToMemory(block)))
		wantDamaged(t, "a changed byte", err)
		block.Bytes[i] ^= 0x20
	}
	lines := strings.SplitAfter(strings.TrimSpace(file), "\n")
	for i := range lines {
		_, err := Parse(file + strings.Join(lines[:i], "") + strings.Join(lines[i+1:], ""))
		wantDamaged(t, "a missing line in a second file", err)
	}
	_, err := Parse(strings.ReplaceAll(file, "RFIDCTL TOKEN", "RFIDCTL GRANT"))
	wantDamaged(t, "another label", err)
}

func TestSealedPartCannotBeMoved(t *testing.T) {
	for what, edit := range map[string]func(*File) *keystore.Contents{
		"another sender":      func(f *File) *keystore.Contents { f.From = must(thief.Card()); return thief },
		"another kind":        func(f *File) *keystore.Contents { f.Kind = Grant; return sender },
		"another public part": func(f *File) *keystore.Contents { f.Public = []byte(`"other"`); return sender },
	} {
		f := must(Parse(sample()))[0]
		by := edit(f)
		wantDamaged(t, what, must(Parse(signed(by, f.Kind, must(json.Marshal(f)))))[0].ReadSecret(recipient, new(string)))
	}
}

func TestSenderMustBeWhoItSays(t *testing.T) {
	for what, edit := range map[string]func(*keystore.Card){
		"another's key":      func(c *keystore.Card) { *c = must(sender.Card()) },
		"a short key":        func(c *keystore.Card) { c.SigningKey = c.SigningKey[1:] },
		"an escape":          func(c *keystore.Card) { c.Name = "\x1b[2J" },
		"a second spelling":  func(c *keystore.Card) { c.Recipient = strings.ToUpper(c.Recipient) },
		"a broken recipient": func(c *keystore.Card) { c.Recipient += "q" },
	} {
		f := File{Kind: Card, From: must(thief.Card())}
		edit(&f.From)
		_, err := Parse(signed(thief, Card, must(json.Marshal(f))))
		wantDamaged(t, what, err)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	file := sample()
	crlf := strings.ReplaceAll(file, "\n", "\r\n")
	var little, big []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + crlf)) {
		little, big = append(little, byte(unit), byte(unit>>8)), append(big, byte(unit>>8), byte(unit))
	}
	for what, saved := range map[string]string{
		"a mark": "\ufeff" + file, "CRLF": crlf, "UTF-16LE": string(little), "UTF-16BE": string(big), "UTF-16 without a mark": string(little[2:]),
		"blank lines": "\n\n" + strings.ReplaceAll(file, "\n", " \n\n"), "no last line end": strings.TrimSpace(file),
		"quoted mail": "Here it is:\n> > " + strings.ReplaceAll(file, "\n", "\n> > ") + "Regards",
		"indents":     "\u00a0 " + strings.ReplaceAll(file, "\n", "\u200b\n\t"),
	} {
		if got, err := Parse(must(text.Decode([]byte(saved)))); err != nil || !reflect.DeepEqual(got, must(Parse(file))) {
			t.Errorf("%s: %v", what, err)
		}
	}
	// cat joins files whether or not an editor left them a last line end or a mark.
	card := string(must(NewCard(sender)))
	for _, joined := range []string{card + file, card + "\ufeff" + file, strings.TrimSpace(card) + file} {
		if files, err := Parse(joined); len(files) != 2 {
			t.Errorf("two files in one give %d, %v", len(files), err)
		}
	}
}

func TestOtherText(t *testing.T) {
	for _, source := range []string{"", "hello", "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n"} {
		if _, err := Parse(source); !errors.Is(err, ErrNotOurs) {
			t.Errorf("%q: %v", source, err)
		}
	}
	for _, newer := range []string{"-----BEGIN RFIDCTL VOUCHER V3-----\nAAAA\n-----END RFIDCTL VOUCHER V3-----\n", "-----BEGIN RFIDCTL CARD V3-----\nnot base64!"} {
		if _, err := Parse(newer); err == nil || !strings.Contains(err.Error(), "newer") {
			t.Errorf("%q: %v", newer, err)
		}
	}
}

func TestANewMemberMakesAFileThatCannotPassForVersion1(t *testing.T) {
	type part struct {
		Added int `json:"added,omitempty" since:"2"`
	}
	write := func(public, secret part) string {
		return string(must(New(Token, sender, must(recipient.Card()), public, secret)))
	}
	if version := must(Parse(write(part{}, part{})))[0].Version; version != 1 {
		t.Errorf("a file without new members has version %d", version)
	}
	for _, file := range []string{write(part{1}, part{}), write(part{}, part{1})} {
		if version := must(Parse(file))[0].Version; version != 2 {
			t.Errorf("a file with a new member has version %d", version)
		}
		_, err := Parse(strings.ReplaceAll(file, " V2-", " V1-"))
		wantDamaged(t, "an edited version", err)
	}
}

func TestNoFileIsWrittenThatCannotBeRead(t *testing.T) {
	if _, err := New(StationKeys, sender, must(recipient.Card()), strings.Repeat("x", maxWritten), nil); err == nil {
		t.Error("a file over the limit was written")
	}
}

func parsesOrIsInput(t *testing.T, source string) {
	files, err := Parse(source)
	if err != nil && (fault.KindOf(err) != fault.Input || fault.HintOf(err) == "") {
		t.Fatalf("unexplained: %v", err)
	}
	for _, f := range files {
		if err := f.ReadSecret(recipient, new(any)); keystore.CheckName(f.From.Name) != nil || (err != nil && !errors.Is(err, ErrDamaged)) {
			t.Fatalf("from %q: %v", f.From.Name, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample())
	f.Add("> " + string(must(NewCard(sender))) + "-----BEGIN RFIDCTL CARD V2-----\n")
	f.Fuzz(parsesOrIsInput)
}

// FuzzSignedBody gets past the signature. Each process has its own keys, so the sender is filled in.
func FuzzSignedBody(f *testing.F) {
	from := string(must(json.Marshal(must(sender.Card()))))
	f.Add(strings.Replace(string(must(json.Marshal(must(Parse(sample()))[0]))), from, "FROM", 1))
	f.Fuzz(func(t *testing.T, body string) {
		parsesOrIsInput(t, signed(sender, Token, []byte(strings.Replace(body, "FROM", from, 1))))
	})
}
