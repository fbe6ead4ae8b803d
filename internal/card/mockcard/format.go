package mockcard

import (
	"encoding/hex"
	"encoding/json"
	"io"

	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
)

// Format names the kind of file that holds a mock card with a card manager.
const Format = "rfidctl-mock-card"

// FormatVersion is the version of that file. The tag inside it has a version of its own.
const FormatVersion = 1

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

type stored struct {
	header
	Manager manager         `json:"card_manager"`
	Tag     json.RawMessage `json:"tag,omitempty"`
}

// manager is what the card manager keeps in EEPROM.
type manager struct {
	Protocol   scp.Protocol `json:"scp"`
	Long       bool         `json:"s16,omitempty"`
	KeyVersion byte         `json:"key_version"`
	Keys       [3]hexBytes  `json:"keys"`
	KeyData    hexBytes     `json:"diversification_data"`
	Serial     hexBytes     `json:"serial"`
	Sequence   uint16       `json:"sequence"`
	Failures   int          `json:"failures"`

	Memory         int            `json:"memory"`
	LacksAlgorithm bool           `json:"lacks_algorithm,omitempty"`
	Package        *loadedPackage `json:"package,omitempty"`
}

type loadedPackage struct {
	AID      hexBytes `json:"aid"`
	Version  hexBytes `json:"version"`
	Size     int      `json:"size"`
	DataSize int      `json:"data_size"` // what its applet takes
}

type hexBytes []byte

func (h hexBytes) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

func (m *manager) keys() (keys scp.Keys) {
	for i, key := range m.Keys {
		keys[i] = scp.Key(key)
	}
	return keys
}

func (m *manager) setKeys(keys scp.Keys) {
	for i, key := range keys {
		m.Keys[i] = hexBytes(key)
	}
}

func (m *manager) sound() bool {
	const maxAID = 16
	if p := m.Package; p != nil && (len(p.AID) > maxAID || len(p.Version) != 2) {
		return false
	}
	speaks := m.Protocol == scp.SCP03 || m.Protocol == scp.SCP02 && !m.Long
	return speaks && m.keys().Suit(m.Protocol) && m.KeyVersion != 0 &&
		len(m.KeyData) == len(scp.Diversification{}) && len(m.Serial) == serialSize && m.free() >= 0
}

// Encode returns the card's lasting state as a file.
func (c *Card) Encode() []byte {
	s := stored{header: header{Format, FormatVersion}, Manager: c.manager}
	if c.tag != nil {
		s.Tag = c.tag.Encode()
	}
	file, err := json.Marshal(s)
	if err != nil {
		panic(err) // every type in it can be encoded
	}
	return append(file, '\n')
}

// A Chip is what a file holds: a *Card or a *mocktag.Tag.
type Chip interface {
	Transmit(command []byte) ([]byte, error)
	Reset()
	Close() error
	Encode() []byte
}

// Decode reads either kind of file.
func Decode(file []byte, random io.Reader) (Chip, error) {
	var h header
	if json.Unmarshal(file, &h) != nil || h.Format != Format {
		return decodeTag(file, random)
	}
	if h.Version > FormatVersion {
		return nil, fault.Newer("mock card", h.Version, FormatVersion)
	}
	var s stored
	if json.Unmarshal(file, &s) != nil || s.Version != FormatVersion || !s.Manager.sound() {
		return nil, mocktag.ErrNotATag
	}
	card := &Card{manager: s.Manager, random: random}
	if s.Tag == nil {
		return card, nil
	}
	if s.Manager.Package == nil {
		return nil, mocktag.ErrNotATag
	}
	tag, err := mocktag.Decode(s.Tag, random)
	if err != nil {
		return nil, err
	}
	card.tag = tag
	return card, nil
}

// VersionOf returns the format version of a file that Decode has read.
func VersionOf(file []byte) int {
	var h header
	_ = json.Unmarshal(file, &h)
	return h.Version
}

func decodeTag(file []byte, random io.Reader) (Chip, error) {
	tag, err := mocktag.Decode(file, random)
	if err != nil {
		return nil, err // and not a Chip that holds a nil pointer
	}
	return tag, nil
}
