package keystore

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/rfidctl/rfidctl/internal/store/since"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

const format = "rfidctl-keystore"

// A header is what every version of the format keeps.
type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

type document struct {
	header
	*Contents
}

// FormatVersion returns the version in which c is written: the lowest that holds all of it. So an
// older release opens a store until it holds something that that release would drop.
func (c *Contents) FormatVersion() int { return since.Version(c) }

func encode(c *Contents) ([]byte, error) {
	if c == nil || !c.valid() {
		return nil, errors.New("these contents would not open again, so they were not saved")
	}
	return json.Marshal(document{header{format, c.FormatVersion()}, c})
}

// decode never returns the JSON package's own errors, which can quote secrets.
func decode(plaintext []byte) (*Contents, error) {
	doc := document{Contents: &Contents{}}
	decoder := json.NewDecoder(bytes.NewReader(plaintext))
	decoder.DisallowUnknownFields() // saving again would drop them
	if decoder.Decode(&doc) != nil {
		return nil, unreadable(plaintext)
	}
	trailing := bytes.TrimSpace(plaintext[decoder.InputOffset():])
	knownVersion := doc.FormatVersion() <= doc.Version && doc.Version <= Version
	if len(trailing) > 0 || doc.Format != format || !knownVersion || !doc.valid() {
		return nil, unreadable(plaintext)
	}
	return doc.Contents, nil
}

// unreadable tells a store of a later release from a damaged one.
func unreadable(plaintext []byte) error {
	var h header
	if json.Unmarshal(plaintext, &h) != nil || h.Format != format || h.Version <= Version {
		return ErrDamaged
	}
	return fmt.Errorf("%w: its format version is %d, and this one reads %d", ErrNewer, h.Version, Version)
}

// valid checks what the rest of the program counts on.
func (c *Contents) valid() bool {
	if _, err := c.Identity(); err != nil || CheckName(c.Name) != nil || c.SigningKey == (Secret{}) {
		return false
	}
	if (c.IsStation && len(c.Stations) > 0) || (!c.IsStation && len(c.Epochs) == 0) {
		return false
	}
	var epoch, serial uint32
	for _, e := range c.Epochs {
		if e.Number <= epoch || e.MemberSeed == (Secret{}) || (e.OwnerSeed == Secret{}) != c.IsStation {
			return false
		}
		epoch = e.Number
	}
	for _, m := range c.Minted {
		if m.Serial <= serial || m.Serial > c.Serial {
			return false
		}
		serial = m.Serial
	}
	for _, t := range c.Tokens {
		if len(t.Keys) != len(t.Methods) || len(t.Chain) > protocol.MaxDepth {
			return false
		}
	}
	return !slices.ContainsFunc(c.Handovers, func(h Handover) bool { return h.Seed == Secret{} })
}
