package loader

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/keyfile"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// A Lock says which keys the card manager gets. The zero value gives it the domain's own.
type Lock struct {
	// Discard gives it random keys, which are then forgotten.
	Discard bool
	// KeyFile gives it a file's keys, so that another party can take the card over.
	KeyFile *keyfile.File
}

// keyVersions returns the version of a first key set, and the one that marks discarded keys, for a card
// whose keys have the version now. Some cards tell the protocol by it: 2x is SCP02, and 3x is SCP03.
//
// The mark is there because discarded keys leave nothing to check. Without it, a card that left just
// as it took them would look like one under a stranger's keys.
func keyVersions(now byte) (first, discarded byte) {
	if family := now & 0xF0; family == 0x20 || family == 0x30 {
		return family, family | 0x0D
	}
	return 0x01, 0x6D
}

func marksDiscard(version byte) bool {
	_, discarded := keyVersions(version)
	return version == discarded
}

func (lock Lock) version(now byte) byte {
	wanted := now
	if lock.KeyFile != nil && lock.KeyFile.Version != 0 && lock.KeyFile.Version != gp.FactoryKeyVersion {
		wanted = lock.KeyFile.Version
	}
	first, discarded := keyVersions(wanted)
	switch {
	case lock.Discard:
		return discarded
	case wanted == gp.FactoryKeyVersion || wanted == discarded:
		return first
	}
	return wanted
}

// checkVersion refuses a key file's version under which its keys might open no channel. Cards keep the
// versions from 70 on for signatures and receipts.
func checkVersion(version byte, protocol scp.Protocol) error {
	family := scp.Protocol(version >> 4)
	ofOtherProtocol := (family == scp.SCP02 || family == scp.SCP03) && family != protocol
	if !ofOtherProtocol && (version < 0x70 || version == gp.FactoryKeyVersion) {
		return nil
	}
	return fault.New(fault.Input, "under key version 0x%02X, the new keys might never open this card, which speaks %v", version, protocol).
		Because(ReasonKeysUnsafe).Hint("take the version out of the new key file, or give one from 0x01 to 0x1F")
}

func (v *visit) lock(lock Lock) error {
	keys, err := v.newKeys(lock)
	if err != nil {
		return err
	}
	others, err := v.otherKeySets()
	if err != nil {
		return err
	}
	if others != "" && lock.Discard {
		return fault.New(fault.Refused, "the card manager has other keys too, of version %s, which would still open it", others).Because(ReasonOtherKeys)
	}
	if !keys.Equal(v.opener.keys) {
		if err := v.changeKeys(lock, keys); err != nil {
			return err
		}
		// A card should drop its factory keys when it gets its first own ones, and is asked whether it did.
		others, err = v.otherKeySets()
		if err != nil {
			return err
		}
	}
	if others != "" {
		v.Warn("the card manager has other keys too, of version " + others + ", and whoever has those can still open it")
	}
	return nil
}

// newKeys returns keys of the size that the card has now, since a key is replaced only by its like.
func (v *visit) newKeys(lock Lock) (scp.Keys, error) {
	id, size := v.identity, len(v.opener.keys[scp.ENC])
	switch {
	case lock.Discard:
		random := make([]byte, 3*size)
		_, err := io.ReadFull(v.Random, random)
		return scp.Keys{random[:size], random[size : 2*size], random[2*size:]}, err
	case lock.KeyFile != nil:
		keys, ok := lock.KeyFile.For(id.protocol, id.keyData)
		if !ok {
			return keys, fault.New(fault.Input, "the new keys are too long for this card, which speaks %v, or for their diversification", id.protocol).
				Because(keyfile.ReasonBadKeyFile)
		}
		return keys, checkVersion(lock.KeyFile.Version, id.protocol)
	case v.Own == nil:
		return scp.Keys{}, errors.New("there is no key store to derive the card's keys from")
	case v.opener.source == FromKeyStore:
		return v.opener.keys, nil
	}
	if id.keyData.Blank() && id.serial == nil {
		v.Warn("the card tells nothing that sets it apart, so it gets the same keys as this domain's other such cards")
	}
	return v.Own(id.protocol, size, id.cardData()), nil
}

// otherKeySets names the key sets beside the one that opened the session, or is empty.
func (v *visit) otherKeySets() (string, error) {
	sets, err := v.session.KeySets()
	var versions []string
	for _, set := range sets {
		if set.Version != v.session.KeyVersion {
			versions = append(versions, fmt.Sprintf("0x%02X", set.Version))
		}
	}
	return strings.Join(versions, " and "), err
}

// changeKeys gives the card its new keys. If they could not be derived again, since the card's
// diversification data does not stay the same, it gets its old ones back while a session is still open.
func (v *visit) changeKeys(lock Lock, keys scp.Keys) error {
	version := lock.version(v.session.KeyVersion)
	if err := v.replaceKeys(version, keys); err != nil {
		return err
	}
	areNew := func(c candidate) bool { return c.keys.Equal(keys) }
	if lock.Discard || slices.ContainsFunc(v.candidates(&lock), areNew) {
		v.outcome.Locked = true
		return nil
	}
	if err := v.replaceKeys(version, v.opener.keys); err != nil {
		return unproved(err)
	}
	return fault.New(fault.Refused, "the card's diversification data changes, so keys derived from it would be lost; it has its old keys again").
		Because(ReasonKeysUnsafe).Hint("give such a card the keys of a file without a diversification, or discard its keys")
}

// replaceKeys changes the keys, and proves the change by a new session under them.
func (v *visit) replaceKeys(version byte, keys scp.Keys) error {
	err := v.session.PutKeys(version, keys)
	if _, refused := gp.Refusal(err); refused {
		return fault.New(fault.Refused, "the card refused its new keys, and keeps the old ones: %w", err).Because(ReasonKeysRefused)
	}
	// After a wrong receipt too, only a handshake can tell which keys the card has.
	if err != nil && !errors.Is(err, gp.ErrReceipt) {
		return torn(err)
	}
	handshake, err := v.manager.Greet(v.Random, version)
	if err != nil {
		return unproved(err)
	}
	v.session, err = handshake.Authenticate(keys)
	if err != nil {
		return unproved(err)
	}
	v.identity.keyData = handshake.Diversification
	return nil
}

func unproved(err error) error {
	if fault.KindOf(err) == fault.NoTag {
		return torn(err)
	}
	return fault.New(fault.Other, "the card said that it took its new keys, but they do not open it: %w", err).Because(ReasonKeysUnproved).
		Hint("set this card aside, and lock no more of its kind: its card manager may now have keys that nobody knows")
}
