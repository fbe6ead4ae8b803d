// Package keyfile reads a card manager's keys in the forms in which vendors supply them.
// docs/cards.md describes the file. No error quotes any of it.
package keyfile

import (
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// ReasonBadKeyFile is the reason of every error about a key file's content.
const ReasonBadKeyFile fault.Reason = "bad-key-file"

// MaxSize leaves room for a vendor's comments.
const MaxSize = 64 << 10

// A File is what a key file says.
type File struct {
	Keys    scp.Keys
	Scheme  scp.Scheme // "" if the file does not say
	Version byte       // of the key set on the card; 0 for whichever the card offers
}

// Read reads the file at path.
func Read(path string) (*File, error) {
	if _, err := os.Stat(path); err != nil && looksLikeKey(path) {
		return nil, fault.New(fault.Input, "that is a key, not the name of a file").Because(ReasonBadKeyFile).
			Hint("put the key in a file and name that: other users can see a command line, and the shell keeps it")
	}
	source, err := text.ReadFile(path, MaxSize)
	if err != nil {
		return nil, err
	}
	file, err := Parse(source)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", text.Escape(path), err)
	}
	return file, nil
}

// looksLikeKey also knows a key that was mistyped, which is no less secret.
func looksLikeKey(path string) bool {
	_, err := Parse(path)
	return err == nil || regexp.MustCompile(`^[^/\\.]*[[:xdigit:]]{16}[^/\\.]*$`).MatchString(path)
}

// Parse reads a key file's text.
func Parse(source string) (*File, error) {
	var p parser
	lines := strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(source), "\n")
	for i, line := range lines {
		if err := p.line(line); err != nil {
			return nil, fault.New(fault.Input, "line %d %w", i+1, err).Because(ReasonBadKeyFile)
		}
	}
	if err := p.finish(); err != nil {
		return nil, fault.New(fault.Input, "%w", err).Because(ReasonBadKeyFile)
	}
	return &p.file, nil
}

// For returns the keys that the file gives one card. Without a scheme, those are the file's own.
func (f *File) For(p scp.Protocol, data scp.Diversification) (scp.Keys, bool) {
	scheme := f.Scheme
	if scheme == "" {
		scheme = scp.None
	}
	keys, ok := scheme.Derive(f.Master(p), data)
	return keys, ok && keys.Suit(p)
}

// Master returns the file's keys as the protocol takes them. Some vendors write a double-length DES
// key with its first half again at the end.
func (f *File) Master(p scp.Protocol) scp.Keys {
	keys := f.Keys
	for i, key := range keys {
		if p == scp.SCP02 && len(key) == 24 && slices.Equal(key[:8], key[16:]) {
			keys[i] = key[:16]
		}
	}
	return keys
}

type parser struct {
	file    File
	unnamed []scp.Key
}

// positions gives the place in a key set of each name that vendors use, as normalise leaves it.
var positions = map[string]int{
	"enc": scp.ENC, "senc": scp.ENC, "kenc": scp.ENC, "kic": scp.ENC, "auth": scp.ENC,
	"mac": scp.MAC, "smac": scp.MAC, "kmac": scp.MAC, "cmac": scp.MAC, "kid": scp.MAC,
	"dek": scp.DEK, "sdek": scp.DEK, "kdek": scp.DEK, "kik": scp.DEK, "kek": scp.DEK,
}

var errNoKey = errors.New("is not a key of 32, 48 or 64 hex digits, with or without a name such as ENC, MAC or DEK")

func (p *parser) line(line string) error {
	line, _, _ = strings.Cut(line, "#")
	line = text.Trim(line)
	if line == "" {
		return nil
	}
	if keys := parseKeys(line); keys != nil {
		p.unnamed = append(p.unnamed, keys...)
		return nil
	}
	at := strings.IndexAny(line, "=:")
	if at < 0 {
		at = strings.LastIndexFunc(line, func(r rune) bool { return unicode.IsSpace(r) || r == ',' || r == ';' })
	}
	if at < 0 {
		return errNoKey
	}
	return p.named(normalise(line[:at]), strings.Trim(text.Trim(strings.TrimLeft(line[at:], "=:,;")), `"'`))
}

// normalise makes one name of "ENC", "Enc key" and GlobalPlatformPro's "export GP_KEY_ENC".
func normalise(name string) string {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	fillers := []string{"export", "gp", "isd", "key"}
	return strings.Join(slices.DeleteFunc(words, func(word string) bool { return slices.Contains(fillers, word) }), "")
}

func (p *parser) named(name, value string) error {
	switch name {
	case "diversification", "kdf":
		return p.scheme(value)
	case "version", "ver", "kvn":
		return p.version(value)
	}
	keys := parseKeys(value)
	if len(keys) != 1 || parseKeys(name) != nil {
		return errNoKey
	}
	if at, known := positions[name]; known {
		if p.file.Keys[at] != nil {
			return errors.New("names a key that an earlier line gave")
		}
		p.file.Keys[at] = keys[0]
		return nil
	}
	p.unnamed = append(p.unnamed, keys[0])
	if slices.Contains([]string{"", "master", "kmc"}, name) {
		return nil
	}
	if slices.Contains(scp.Schemes(), scp.Scheme(name)) { // as in kdf3:KEY
		return p.scheme(name)
	}
	return errors.New("gives a key a name other than KEY, ENC, MAC or DEK")
}

func (p *parser) scheme(value string) error {
	scheme := scp.Scheme(strings.ToLower(value))
	if !slices.Contains(scp.Schemes(), scheme) {
		return errors.New("names a diversification other than none, emv, visa2, visa or kdf3")
	}
	if p.file.Scheme != "" && p.file.Scheme != scheme {
		return errors.New("names a second diversification")
	}
	p.file.Scheme = scheme
	return nil
}

func (p *parser) version(value string) error {
	base := 10
	digits, isHex := strings.CutPrefix(strings.ToLower(value), "0x")
	if isHex {
		base = 16
	}
	version, err := strconv.ParseUint(digits, base, 8)
	if err != nil {
		return errors.New("gives a key version that is not 0 to 255, or 0x00 to 0xFF")
	}
	p.file.Version = byte(version)
	return nil
}

func (p *parser) finish() error {
	named := 0
	for _, key := range p.file.Keys {
		if key != nil {
			named++
		}
	}
	switch {
	case named == 0 && len(p.unnamed) == 1:
		p.file.Keys = scp.Same(p.unnamed[0])
	case named == 0 && len(p.unnamed) == 3:
		p.file.Keys = scp.Keys(p.unnamed)
	case named > 0 && len(p.unnamed) > 0:
		return errors.New("it names some keys ENC, MAC or DEK, and others not")
	case named != 3:
		return fmt.Errorf("it holds %d keys, and a key file holds one or three", named+len(p.unnamed))
	}
	if !p.file.Keys.Suit(scp.SCP03) {
		return errors.New("its three keys differ in length")
	}
	return nil
}

// parseKeys reads a line that holds one key or three, and nothing else. Otherwise it returns nil.
func parseKeys(line string) []scp.Key {
	var all []byte
	wholeKeys := 0
	for _, group := range strings.FieldsFunc(strings.ToLower(line), separates) {
		decoded, err := hex.DecodeString(strings.TrimPrefix(group, "0x"))
		if err != nil {
			return nil
		}
		if len(decoded) >= 16 {
			wholeKeys++
		}
		all = append(all, decoded...)
	}
	if wholeKeys == 2 {
		return nil // more likely two keys of three than one long key
	}
	for _, size := range scp.SCP03.KeySizes() {
		switch len(all) {
		case size:
			return []scp.Key{all}
		case 3 * size:
			return []scp.Key{all[:size], all[size : 2*size], all[2*size:]}
		}
	}
	return nil
}

func separates(r rune) bool {
	return unicode.IsSpace(r) || unicode.In(r, unicode.Dash, unicode.Cf) || strings.ContainsRune(`:,;"`, r)
}
