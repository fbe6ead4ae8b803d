package keystore

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"filippo.io/age"

	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Contents is all that a domain, or one of its stations, keeps.
//
// A member tagged since:"2", here or in any record, came with version 2 of the format.
type Contents struct {
	Name       string `json:"name"`
	IsStation  bool   `json:"is_station,omitempty"`
	SigningKey Secret `json:"signing_key"` // an Ed25519 seed
	AgeKey     AgeKey `json:"age_key"`
	// Recovery lists the age recipients that the store is sealed for besides its lock: see Store.AddRecovery.
	Recovery []string `json:"recovery,omitempty" since:"2"`

	Epochs    []Epoch       `json:"epochs,omitempty"` // by rising number; a domain never drops one
	Peers     []Card        `json:"peers,omitempty"`  // Name is the local label
	Classes   []Class       `json:"classes,omitempty"`
	ClassKeys map[ID]Secret `json:"class_keys,omitempty"` // by class id
	Tokens    []Token       `json:"tokens,omitempty"`     // held, oldest first
	Minted    []Minted      `json:"minted,omitempty"`     // by rising serial
	Serial    uint32        `json:"serial,omitempty"`     // the last one given out
	Handovers []Handover    `json:"handovers,omitempty"`  // oldest first
	Stations  []Station     `json:"stations,omitempty"`

	// Rotations has, by class id, the classes whose secret in ClassKeys is not their first.
	Rotations map[ID]Rotation `json:"rotations,omitempty" since:"2"`
	// Gaps are, for a station, the numbers below its newest epoch that a restored domain knew nothing of.
	Gaps []Gap `json:"gaps,omitempty" since:"2"`

	// Blocked and Unblocked are tag ids, each with the time of that decision, packed as docs/formats.md says.
	Blocked   []byte `json:"blocked,omitempty" since:"2"`
	Unblocked []byte `json:"unblocked,omitempty" since:"2"`
	// Objects has, by the id of a class with per-object keys, the objects that the latest station keys cover.
	Objects map[ID]ObjectList `json:"objects,omitempty" since:"2"`
	// Tables has, by position in a station's Tokens, the keys of a token for such a class. The token's own
	// keys for those methods are zeros.
	Tables map[int]Tables `json:"tables,omitempty" since:"2"`

	// For a station: the domain it acts for, and the number of the station keys it last imported.
	ActsFor  ID     `json:"acts_for,omitzero"`
	Sequence uint32 `json:"sequence,omitempty"`
}

// A Card is a domain card: the public side of a domain or a station.
type Card struct {
	Name       string            `json:"name"`
	IsStation  bool              `json:"is_station,omitempty"`
	SigningKey ed25519.PublicKey `json:"signing_key"`
	Recipient  string            `json:"age_recipient"`
}

// ID returns the hash of the card's keys. The name has no part in it.
func (c Card) ID() ID { return protocol.NewDomainID(c.SigningKey, c.Recipient) }

// An Epoch is one generation of a domain's tag keys.
type Epoch struct {
	Number     uint32 `json:"number"`
	MemberSeed Secret `json:"member_seed"`
	OwnerSeed  Secret `json:"owner_seed,omitzero"` // never on a station
	Activates  Time   `json:"activates,omitempty"` // 0 is at once, whatever the clock says
	Cancelled  bool   `json:"cancelled,omitempty"` // overtaken while scheduled
	Retired    bool   `json:"retired,omitempty"`
}

// A Gap is a run of epoch numbers.
type Gap struct {
	First uint32 `json:"first"`
	Last  uint32 `json:"last"`
}

// NewEpoch returns an epoch with fresh seeds.
func NewEpoch(number uint32, activates Time) Epoch {
	return Epoch{Number: number, MemberSeed: NewSecret(), OwnerSeed: NewSecret(), Activates: activates}
}

// A Class is a class's public definition, signed by its creator.
type Class struct {
	Name       string `json:"name"`
	Creator    Card   `json:"creator"`
	Revision   uint32 `json:"revision"`
	Issuer     ID     `json:"issuer,omitzero"`
	Definition string `json:"definition"` // a class file
	Signature  []byte `json:"signature"`
}

// ID returns the hash of the class's creator and name.
func (c Class) ID() ID { return protocol.NewClassID(c.Creator.ID(), c.Name) }

// A Rotation is the history of a class secret that has been replaced. The first secret is generation 1.
type Rotation struct {
	Generation uint32      `json:"generation"`       // of the current secret
	Serial     uint32      `json:"serial,omitempty"` // the last one given out before this key store last replaced it
	Former     []FormerKey `json:"former"`
}

// A FormerKey is a class secret that objects keep until they are rekeyed.
type FormerKey struct {
	Generation uint32 `json:"generation"`
	Secret     Secret `json:"secret"`
	Retired    bool   `json:"retired,omitempty"` // good for nothing but rekeying
}

// Terms is the public part of a token.
type Terms struct {
	Issuer    ID       `json:"issuer"`
	Holder    ID       `json:"holder"`
	Class     ID       `json:"class"`
	Methods   []string `json:"methods"`
	Serial    uint32   `json:"serial"`
	Expiry    Time     `json:"expiry"` // as minted; a link may end it sooner
	Delegable bool     `json:"delegable,omitempty"`
	Once      bool     `json:"once,omitempty"`
	Object    ID       `json:"object,omitzero"`
	Chain     []Link   `json:"chain,omitempty"`

	// Revocations is what the holder of a token for the method revoke tells objects.
	Revocations *Revocations `json:"revocations,omitempty" since:"2"`
}

// Revocations are the serials that a token's issuer has revoked, as an object keeps them.
type Revocations struct {
	Lasting DeadSerials `json:"lasting,omitzero"`
	Once    DeadSerials `json:"once,omitzero"`
}

// DeadSerials is every serial up to a floor, and some above it.
type DeadSerials struct {
	Floor   uint32   `json:"floor,omitempty"`
	Serials []uint32 `json:"serials,omitempty"`
}

// A Link is one delegation: who passed the token on, and until when.
type Link struct {
	From   ID   `json:"from"`
	Expiry Time `json:"expiry"`
}

// Until returns the expiry in force.
func (t Terms) Until() Time {
	if n := len(t.Chain); n > 0 {
		return t.Chain[n-1].Expiry
	}
	return t.Expiry
}

// Sender returns the domain that gave the token to its holder: the last delegator, or else the issuer.
func (t Terms) Sender() ID {
	if n := len(t.Chain); n > 0 {
		return t.Chain[n-1].From
	}
	return t.Issuer
}

// A Token is a permission that this domain holds.
type Token struct {
	Terms
	Keys []Key `json:"keys"` // one for each method
}

// Tables has, by method, a token's key for each object in an ObjectList, 16 bytes each. Package fmt
// prints it as "[secret]".
type Tables map[string][]byte

// Format implements fmt.Formatter.
func (Tables) Format(f fmt.State, _ rune) { fmt.Fprint(f, hidden) }

// An ObjectList names objects by ranges of their numbers, packed as docs/formats.md says.
type ObjectList struct {
	Key    Key    `json:"key,omitzero"` // on a station: decrypts an object's id to its number
	Ranges []byte `json:"ranges"`
}

// Minted records a token that this domain gave out.
type Minted struct {
	Terms
	Station ID   `json:"station,omitzero"` // the station that got it
	Revoked bool `json:"revoked,omitempty"`
}

// A Handover is a one-off domain under which tags pass to another domain, or admit it. Tags may
// depend on its seed at any time, so it is never removed.
type Handover struct {
	ID      ID     `json:"id"`
	Seed    Secret `json:"seed"`
	To      ID     `json:"to"`
	Grant   bool   `json:"grant,omitempty"` // it admits a member; otherwise it transfers ownership
	ShareID bool   `json:"share_id,omitempty"`
}

// A Station is a reader host that acts for this domain.
type Station struct {
	Card     Card     `json:"card"`
	Sequence uint32   `json:"sequence,omitempty"` // how many times its keys were exported
	Epoch    uint32   `json:"epoch,omitempty"`    // the highest epoch it was given
	Permits  []Permit `json:"permits,omitempty"`  // as last exported
	Revoked  bool     `json:"revoked,omitempty"`
	// Expiry is that of its last tokens, if the newest record of them in Minted has another.
	Expiry Time `json:"expiry,omitempty" since:"2"`
	// Blocks is the time of the latest block or unblock that it was given.
	Blocks Time `json:"blocks,omitempty" since:"2"`
}

// A Permit is the methods of one class that a station may call.
type Permit struct {
	Class   ID       `json:"class"`
	Methods []string `json:"methods"`
}

// NewDomain returns the contents of a new domain, in its first epoch.
func NewDomain(name string) (*Contents, error) {
	c, err := NewStation(name)
	if err != nil {
		return nil, err
	}
	c.IsStation, c.Epochs = false, []Epoch{NewEpoch(1, 0)}
	return c, nil
}

// NewStation returns the contents of a new station, which has no tag keys until it imports some.
func NewStation(name string) (*Contents, error) {
	if err := CheckName(name); err != nil {
		return nil, err
	}
	identity, err := age.GenerateX25519Identity()
	if err != nil {
		return nil, err
	}
	return &Contents{Name: name, IsStation: true, SigningKey: NewSecret(), AgeKey: AgeKey(identity.String())}, nil
}

// CheckName reports whether name can label a domain or a station.
func CheckName(name string) error {
	const maxName = 64
	unfit := func(r rune) bool { return !unicode.IsPrint(r) || r == '/' }
	if name == "" || len(name) > maxName || !utf8.ValidString(name) || strings.ContainsFunc(name, unfit) || name != strings.TrimSpace(name) {
		return fmt.Errorf("a name has 1 to %d bytes of printable text, with no slash and no space at either end", maxName)
	}
	if id, err := text.Hex(name); err == nil && len(id) == len(ID{}) {
		return errors.New("a name cannot look like an id")
	}
	return nil
}

// Card returns the public side of c.
func (c *Contents) Card() (Card, error) {
	identity, err := c.Identity()
	if err != nil {
		return Card{}, err
	}
	public, _ := c.Signer().Public().(ed25519.PublicKey)
	return Card{c.Name, c.IsStation, public, identity.Recipient().String()}, nil
}

// Signer returns the key that signs this domain's files.
func (c *Contents) Signer() ed25519.PrivateKey { return ed25519.NewKeyFromSeed(c.SigningKey[:]) }

// Identity returns the key that opens files sealed to this domain.
func (c *Contents) Identity() (*age.X25519Identity, error) {
	identity, err := age.ParseX25519Identity(string(c.AgeKey))
	if err != nil {
		return nil, ErrDamaged
	}
	return identity, nil
}
