package session

import (
	"io"
	"sync"

	"github.com/rfidctl/rfidctl/internal/tag/elgamal"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Keys is what one seed gives. It is safe for concurrent use.
type Keys struct {
	Epoch    uint32
	cloakKey protocol.Key
	cloak    protocol.Cloak
	// Only the cloak is tried for every epoch, so the rest is derived on first use.
	secrets func() (elgamal.PrivateKey, protocol.Key)
}

// NewKeys derives an epoch's keys from one of its seeds.
func NewKeys(epoch uint32, seed protocol.Secret) *Keys {
	cloakKey := seed.CloakKey()
	secrets := func() (elgamal.PrivateKey, protocol.Key) {
		return elgamal.NewPrivateKey(seed.ElGamalSeed()), seed.MasterKey()
	}
	return &Keys{Epoch: epoch, cloakKey: cloakKey, cloak: protocol.NewCloak(cloakKey, epoch), secrets: sync.OnceValues(secrets)}
}

// NewEntry makes the keys of an access entry for a tag id, under fresh random bits.
func (k *Keys) NewEntry(random io.Reader, id []byte) (protocol.EntryKeys, error) {
	private, master := k.secrets()
	m, ciphertext, err := private.Encrypt(random, id)
	if err != nil {
		return protocol.EntryKeys{}, err
	}
	return protocol.EntryKeys{Epoch: k.Epoch, Ciphertext: ciphertext, Access: protocol.AccessKey(master, m), Cloak: k.cloakKey}, nil
}

// identify returns the tag id and the access key that an encrypted identifier stands for. It takes the
// whole ciphertext, or the half that the express form sends.
func (k *Keys) identify(ciphertext []byte) (id []byte, access protocol.Key, err error) {
	private, master := k.secrets()
	var m elgamal.Plaintext
	if len(ciphertext) == protocol.CiphertextSize {
		m, err = private.Decrypt(elgamal.Ciphertext(ciphertext))
	} else {
		m, err = private.DecryptHalf(elgamal.Half(ciphertext))
	}
	if err != nil {
		return nil, protocol.Key{}, err
	}
	return m.ID(), protocol.AccessKey(master, m), nil
}

// A Keyring is all that a reader has for one kind of entry.
type Keyring struct {
	Domain  protocol.DomainID
	Entry   byte    // protocol.AnyEntry or protocol.OwnerEntry
	Live    []*Keys // epochs that are accepted, the likeliest first
	Retired []*Keys // epochs that are recognised and refused
	Current *Keys   // what is written, unless the tag is in a later epoch
	// Rename, if set, is written in place of the tag id that was found.
	Rename []byte
}

// OneOff returns the keyring of a one-off domain, which has a single epoch.
func OneOff(id protocol.DomainID, seed protocol.Secret) Keyring {
	keys := NewKeys(1, seed)
	return Keyring{Domain: id, Live: []*Keys{keys}, Current: keys}
}

// AtLeast returns the keys to write over an entry of that epoch: a reader never goes back.
func (r Keyring) AtLeast(epoch uint32) *Keys {
	if epoch <= r.Current.Epoch {
		return r.Current
	}
	for _, k := range r.Live {
		if k.Epoch == epoch {
			return k
		}
	}
	return r.Current
}

// uncloak returns the epoch that cloaked an answer to HELLO and the ciphertext in it, or nil.
func uncloak(epochs []*Keys, answer []byte) (*Keys, []byte) {
	for _, k := range epochs {
		ciphertext, ok := k.cloak.ConsumeHello(answer)
		if ok {
			return k, ciphertext
		}
	}
	return nil, nil
}
