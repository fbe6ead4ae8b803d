package loader

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/keyfile"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// Derive gives a domain's keys, each of size bytes, for the card that cardData stands for.
type Derive func(p scp.Protocol, size int, cardData []byte) scp.Keys

// A Source is where keys came from.
type Source string

// The sources, in the order in which their keys are checked.
const (
	FromNewKeyFile Source = "new-key-file"
	FromKeyStore   Source = "key-store"
	FromKeyFile    Source = "key-file"
	FromTestKey    Source = "test-key"
)

var sourceNames = map[Source]string{
	FromNewKeyFile: "the new key file's",
	FromKeyStore:   "this domain's own",
	FromKeyFile:    "the key file's",
	FromTestKey:    "the public test key",
}

// Considered is the detail of a ReasonNoKey error.
type Considered []Source

// An identity is what a card tells of itself before it is opened.
type identity struct {
	protocol scp.Protocol
	keyData  scp.Diversification
	serial   []byte // the chip's; nil if it has none or does not tell
}

// cardData returns what a domain's keys for the card depend on. The serial number is only a fallback,
// since a card may keep it from some readers, and its keys could then not be found.
func (id identity) cardData() []byte {
	if id.keyData.Blank() {
		return slices.Concat(id.keyData[:], id.serial)
	}
	return id.keyData[:]
}

// A candidate is a key set that may be the card's.
type candidate struct {
	source Source
	keys   scp.Keys
}

// candidates returns every key set that this loader could open the card with.
func (v *visit) candidates(lock *Lock) []candidate {
	var all []candidate
	id := v.identity
	if lock != nil && lock.KeyFile != nil { // the same job may have been cut off after its change
		keys, _ := lock.KeyFile.For(id.protocol, id.keyData)
		all = append(all, candidate{FromNewKeyFile, keys})
	}
	if v.Own != nil {
		// The card may have been locked on a reader that it kept its serial number from.
		for _, data := range [][]byte{id.cardData(), id.keyData[:]} {
			for _, size := range id.protocol.KeySizes() {
				all = append(all, candidate{FromKeyStore, v.Own(id.protocol, size, data)})
			}
		}
	}
	if v.KeyFile != nil {
		all = append(all, diversified(FromKeyFile, v.KeyFile, id)...)
	}
	return append(all, diversified(FromTestKey, &keyfile.File{Keys: scp.TestKeys()}, id)...)
}

// diversified returns a file's keys under its scheme, or under each if it names none.
func diversified(source Source, file *keyfile.File, id identity) []candidate {
	schemes := scp.Schemes()
	if file.Scheme != "" {
		schemes = []scp.Scheme{file.Scheme}
	}
	var all []candidate
	for _, scheme := range schemes {
		keys, _ := scheme.Derive(file.Master(id.protocol), id.keyData) // no keys fit no card
		all = append(all, candidate{source, keys})
	}
	return all
}

// open greets the card manager once, and answers only if some keys fit its cryptogram.
func (v *visit) open(lock *Lock) error {
	manager, err := gp.Select(v.card)
	if err != nil {
		return err
	}
	cplc, err := manager.Data(gp.TagCPLC) // now, since nothing may come between a greeting and its answer
	if err != nil {
		return err
	}
	var version byte
	if v.KeyFile != nil {
		version = v.KeyFile.Version
	}
	handshake, err := manager.Greet(v.Random, version)
	if errors.Is(err, gp.ErrNoKeyVersion) {
		// Locking can change the version. The card has begun no handshake, so this is still the first.
		handshake, err = manager.Greet(v.Random, 0)
	}
	if err != nil {
		return err
	}
	v.manager, v.identity = manager, identity{handshake.Protocol, handshake.Diversification, gp.CPLC(cplc).Serial()}

	candidates := v.candidates(lock)
	at := slices.IndexFunc(candidates, func(c candidate) bool { return handshake.Fits(c.keys) })
	if at < 0 {
		return errNoKey(handshake, candidates)
	}
	v.opener = candidates[at]
	// A cryptogram proves one key of three. If the new keys share that one with other keys, nothing shows
	// which the card has: a guess could cost a failure, or take the old keys for the new.
	fitsToo := func(c candidate) bool { return handshake.Fits(c.keys) && !c.keys.Equal(v.opener.keys) }
	if v.opener.source == FromNewKeyFile && slices.ContainsFunc(candidates, fitsToo) {
		return fault.New(fault.Input, "the new keys are partly the same as the old, so it cannot be told which the card has").
			Because(ReasonKeysUnsafe).Hint("change all three keys in the new key file")
	}
	v.session, err = handshake.Authenticate(v.opener.keys)
	if err != nil {
		return err
	}
	v.outcome.Protocol, v.outcome.OpenedWith = handshake.Protocol.String(), v.opener.source
	return nil
}

func errNoKey(handshake *gp.Handshake, candidates []candidate) error {
	var considered Considered
	var names []string
	for _, c := range candidates {
		if !slices.Contains(considered, c.source) {
			considered, names = append(considered, c.source), append(names, sourceNames[c.source])
		}
	}
	facts := fmt.Sprintf("%v, key version 0x%02X; keys considered: %s", handshake.Protocol, handshake.KeyVersion, strings.Join(names, ", "))
	if marksDiscard(handshake.KeyVersion) {
		return fault.New(fault.Refused, "no key fits the card manager, whose key version says that its keys were discarded (%s)", facts).
			Because(ReasonDiscarded)
	}
	return fault.New(fault.Refused, "no key fits the card manager (%s)", facts).Because(ReasonNoKey).With(considered)
}
