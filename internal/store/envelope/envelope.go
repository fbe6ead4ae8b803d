// Package envelope reads and writes the files that pass between domains: text, versioned, signed by
// the sender and, when secret, sealed to the recipient. docs/formats.md has the format.
package envelope

import (
	"bytes"
	"crypto/ed25519"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"strconv"
	"strings"

	"filippo.io/age"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/since"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// Version is the newest version of the format. A file is written in the lowest version that holds
// it, which package since works out from its two parts. An older release then refuses a file
// whose new members it would otherwise ignore.
const Version = 2

// MaxSize is the size of the largest file that is read.
const MaxSize = 4 << 20

// maxWritten leaves room for UTF-16 and mail quoting. Station keys with thousands of epochs fit.
const maxWritten = 1 << 20

// MaxStationKeys stands for both limits for station keys in version 2, which can hold a long list of
// blocks and a key for each object.
const MaxStationKeys = 128 << 20

// Kind says what a file is for.
type Kind string

// The kinds.
const (
	Card        Kind = "card"
	Token       Kind = "token"
	Transfer    Kind = "transfer"
	Grant       Kind = "grant"
	StationKeys Kind = "station-keys"
	Journal     Kind = "journal"
	Description Kind = "class-description"
)

// firstVersions has each kind, with the version of the format that brought it.
var firstVersions = map[Kind]int{
	Card:        1,
	Token:       1,
	Transfer:    1,
	Grant:       1,
	StationKeys: 1,
	Journal:     2,
	Description: 2,
}

// Noun returns what messages call a file of this kind.
func (k Kind) Noun() string {
	switch k {
	case Card:
		return "domain card"
	case Transfer:
		return "hand-over of ownership"
	case Grant:
		return "hand-over of access"
	case Description:
		return "class description"
	case StationKeys:
		return "file of station keys"
	}
	return string(k)
}

const labelPrefix = "RFIDCTL "

func (k Kind) label(version int) string {
	return fmt.Sprintf("%s%s V%d", labelPrefix, strings.ToUpper(string(k)), version)
}

// A File is one envelope whose signature holds under the key in From. Whether to trust From is for
// the caller to decide.
type File struct {
	Version int `json:"-"` // stated in the first line

	Kind   Kind            `json:"kind"`
	From   keystore.Card   `json:"from"`
	To     keystore.ID     `json:"to,omitzero"`
	Public json.RawMessage `json:"public,omitempty"`
	Sealed []byte          `json:"sealed,omitempty"`
}

// binding goes inside the seal, so that nobody can lift another's sealed part into a file of their own.
func (f *File) binding() []byte {
	from := f.From.ID()
	return protocol.Hash("sealed", from[:], f.To[:], []byte(f.Kind), []byte{0}, f.Public)
}

// digest is what the sender signs. From version 2 it covers the version, so that nobody can make an
// older release take the file by editing its first line.
func digest(version int, body []byte) []byte {
	if version == 1 {
		return protocol.Hash("file", body)
	}
	return protocol.Hash("file "+strconv.Itoa(version), body)
}

// NewCard returns the file that introduces a domain or a station.
func NewCard(from *keystore.Contents) ([]byte, error) { return NewPublic(Card, from, nil) }

// NewPublic returns a file for anyone, which has no secret part.
func NewPublic(kind Kind, from *keystore.Contents, public any) ([]byte, error) {
	f, err := begin(kind, from, public)
	if err != nil {
		return nil, err
	}
	return f.sign(from)
}

// New returns a file for one recipient. Anyone can read public, and only the recipient secret.
func New(kind Kind, from *keystore.Contents, to keystore.Card, public, secret any) ([]byte, error) {
	f, err := begin(kind, from, public)
	if err != nil {
		return nil, err
	}
	if err := f.seal(to, secret); err != nil {
		return nil, err
	}
	return f.sign(from)
}

func begin(kind Kind, from *keystore.Contents, public any) (*File, error) {
	card, err := from.Card()
	if err != nil {
		return nil, err
	}
	f := &File{Version: max(firstVersions[kind], since.Version(public)), Kind: kind, From: card}
	if public == nil {
		return f, nil
	}
	f.Public, err = json.Marshal(public)
	return f, err
}

func (f *File) seal(to keystore.Card, secret any) error {
	f.To, f.Version = to.ID(), max(f.Version, since.Version(secret))
	recipient, err := age.ParseX25519Recipient(to.Recipient)
	if err != nil {
		return err
	}
	plain, err := json.Marshal(secret)
	if err != nil {
		return err
	}
	sealed, err := age.EncryptReader(bytes.NewReader(append(f.binding(), plain...)), recipient)
	if err != nil {
		return err
	}
	f.Sealed, err = io.ReadAll(sealed)
	return err
}

func (f *File) sign(from *keystore.Contents) ([]byte, error) {
	body, err := json.Marshal(f)
	if err != nil {
		return nil, err
	}
	signature := ed25519.Sign(from.Signer(), digest(f.Version, body))
	file := pem.EncodeToMemory(&pem.Block{Type: f.Kind.label(f.Version), Bytes: append(signature, body...)})
	limit := maxWritten
	if f.Kind == StationKeys && f.Version > 1 {
		limit = MaxStationKeys
	}
	if len(file) > limit {
		return nil, fault.New(fault.Input, "this %s would be larger than the limit of %d MiB", f.Kind.Noun(), limit>>20).
			Hint("retire old epochs, or permit fewer classes")
	}
	return file, nil
}

var (
	// ErrDamaged reports a file that was cut or changed on its way.
	ErrDamaged = fault.New(fault.Input, "the file is damaged").
			Hint("ask its sender for it again, and copy it whole, from the BEGIN line to the END line")
	// ErrNotOurs reports text with no envelope in it.
	ErrNotOurs = fault.New(fault.Input, "not a domain card, token, hand-over or station keys").
			Hint("such a file has a line that starts with -----BEGIN RFIDCTL")
)

// Parse returns every envelope in source. Text around them, indents, blank lines and the quote marks
// of mail are ignored.
func Parse(source string) ([]*File, error) {
	const begin, end = "-----BEGIN " + labelPrefix, "-----END " + labelPrefix
	var clean []byte
	// A file that lost its last line end may have another joined to it.
	for line := range strings.Lines(strings.ReplaceAll(source, begin, "\n"+begin)) {
		line = text.Trim(strings.TrimLeft(text.Trim(line), "> \t"))
		// A later version keeps only this line's form.
		if strings.HasPrefix(line, begin) && versionIn(line) > Version {
			return nil, fault.Newer("file", versionIn(line), Version)
		}
		if line != "" {
			clean = append(append(clean, line...), '\n')
		}
	}
	var files []*File
	for block, rest := pem.Decode(clean); block != nil; block, rest = pem.Decode(rest) {
		if strings.HasPrefix(block.Type, labelPrefix) {
			f, err := parseBlock(block)
			if err != nil {
				return nil, err
			}
			files = append(files, f)
		}
	}
	// pem.Decode passes over a block that it cannot read.
	for _, mark := range []string{begin, end} {
		if bytes.Count(clean, []byte(mark)) != len(files) {
			return nil, ErrDamaged
		}
	}
	if len(files) == 0 {
		return nil, ErrNotOurs
	}
	return files, nil
}

// versionIn returns the version in a block's label or first line, or 0.
func versionIn(label string) int {
	number := label[strings.LastIndex(label, "V")+1:]
	version, _ := strconv.Atoi(strings.TrimRight(number, "-"))
	return version
}

func parseBlock(block *pem.Block) (*File, error) {
	if len(block.Bytes) < ed25519.SignatureSize {
		return nil, ErrDamaged
	}
	signature, body := block.Bytes[:ed25519.SignatureSize], block.Bytes[ed25519.SignatureSize:]
	f := &File{Version: versionIn(block.Type)}
	if json.Unmarshal(body, f) != nil {
		return nil, ErrDamaged
	}
	first, known := firstVersions[f.Kind]
	if !known || f.Version < first || f.Kind.label(f.Version) != block.Type {
		return nil, ErrDamaged
	}
	if !Verify(f.From, digest(f.Version, body), signature) {
		return nil, ErrDamaged
	}
	return f, nil
}

// Verify reports whether card is well formed and its key made the signature.
func Verify(card keystore.Card, message, signature []byte) bool {
	recipient, err := age.ParseX25519Recipient(card.Recipient)
	return err == nil && recipient.String() == card.Recipient && keystore.CheckName(card.Name) == nil &&
		len(card.SigningKey) == ed25519.PublicKeySize && ed25519.Verify(card.SigningKey, message, signature)
}

// ReadPublic decodes the part that anyone can read.
func (f *File) ReadPublic(into any) error {
	if json.Unmarshal(f.Public, into) != nil {
		return ErrDamaged
	}
	return nil
}

// ReadSecret decodes the part that is sealed to the recipient.
func (f *File) ReadSecret(recipient *keystore.Contents, into any) error {
	identity, err := recipient.Identity()
	if err != nil {
		return err
	}
	r, err := age.Decrypt(bytes.NewReader(f.Sealed), identity)
	if err != nil {
		return ErrDamaged
	}
	plain, err := io.ReadAll(r)
	plain, bound := bytes.CutPrefix(plain, f.binding())
	if err != nil || !bound || json.Unmarshal(plain, into) != nil {
		return ErrDamaged
	}
	return nil
}
