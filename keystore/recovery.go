package keystore

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"filippo.io/age"
	"filippo.io/age/plugin"
	"filippo.io/age/tag"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// A store may be sealed for recovery keys besides its own lock. Their recipients are among its contents,
// so every save by every process keeps them, and needs none of their secrets.

// recoveryMark is a stanza without a key, which age passes over. The stanzas after it are for recovery
// keys. Nothing else would tell which of the store's keys a plugin holds.
const recoveryMark = "rfidctl-recovery"

// maxRecovery keeps a save quick: each plugin's recipient starts a process.
const maxRecovery = 8

// A recovery key cannot seal for the store's own lock, so a save would silently drop that lock.
var errRecovered = fault.New(fault.Locked, "the key store was opened with a recovery key, and cannot be changed until it has a new lock").
	Because(fault.ReasonRecovered)

// errRecoveryPassphrase is age's own rule: a file with a passphrase has no other way in.
var errRecoveryPassphrase = fault.New(fault.Input, "a key store cannot have both a passphrase and a recovery key").
	Because(fault.ReasonRecoveryPassphrase)

// Recovered reports whether the store was opened with a recovery key. If so, it cannot be changed
// until ChangeLock has given it a lock.
func (s *Store) Recovered() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.lock.recovered
}

// CheckRecovery gives the error that AddRecovery would if the store's lock allows no recovery key.
func (s *Store) CheckRecovery() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.lock.checkRecovery()
}

func (l Lock) checkRecovery() error {
	if l.recovered {
		return errRecovered
	}
	if _, byPassphrase := l.keys[0].recipient.(scryptRecipient); byPassphrase {
		return errRecoveryPassphrase
	}
	return nil
}

// AddRecovery makes the store open with the identity of an age recipient too, from now on.
func (s *Store) AddRecovery(recipient string) error {
	recipient = normalRecipient(recipient)
	if _, err := parseRecipient(recipient, nil); err != nil {
		return err
	}
	return s.Update(func(c *Contents) error {
		// Update holds the store's mutex.
		if own, _ := s.lock.Recipient(); own == recipient && !s.lock.recovered {
			return fault.New(fault.Input, "that is the key store's own key").Hint("a recovery key is another one, kept elsewhere")
		}
		if slices.Contains(c.Recovery, recipient) {
			return nil
		}
		if len(c.Recovery) >= maxRecovery {
			return fault.New(fault.Input, "a key store has at most %d recovery keys", maxRecovery).Hint("remove one first")
		}
		c.Recovery = append(c.Recovery, recipient)
		return nil
	})
}

// RemoveRecovery undoes AddRecovery. Copies that were made before still open with that key.
func (s *Store) RemoveRecovery(recipient string) error {
	return s.Update(func(c *Contents) error {
		i := slices.Index(c.Recovery, normalRecipient(recipient))
		if i < 0 {
			return fault.New(fault.Input, "that is not one of this key store's recovery keys")
		}
		c.Recovery = slices.Delete(c.Recovery, i, i+1)
		return nil
	})
}

// Recipient returns the public key that the lock seals for. A passphrase has none, and only its plugin
// knows that of a plugin's identity.
func (l Lock) Recipient() (string, bool) {
	if len(l.keys) == 0 {
		return "", false
	}
	recipient, ok := l.keys[0].recipient.(fmt.Stringer)
	if !ok {
		return "", false
	}
	return recipient.String(), true
}

// recipients returns all that a store with these recovery keys is sealed for.
func (l Lock) recipients(recovery []string) ([]age.Recipient, error) {
	own := l.keys[0].recipient
	if len(recovery) == 0 && !l.recovered {
		return []age.Recipient{own}, nil
	}
	if err := l.checkRecovery(); err != nil {
		return nil, err
	}
	all := []age.Recipient{marked{own}}
	for _, encoded := range recovery {
		recipient, err := parseRecipient(encoded, l.pluginUI())
		if err != nil {
			return nil, err
		}
		all = append(all, recipient)
	}
	return all, nil
}

// normalRecipient is in lower case, which Bech32 allows for any string.
func normalRecipient(typed string) string { return strings.ToLower(text.Trim(typed)) }

// parseRecipient quotes nothing, since an identity is easily given in a recipient's place.
func parseRecipient(encoded string, ui *plugin.ClientUI) (age.Recipient, error) {
	recipient, err := parseRecipientByKind(encoded, ui)
	if err != nil {
		return nil, fault.New(fault.Input, "not an age recipient, or one with a typing mistake").
			Hint("a recipient is a public key that starts with age1; copy it whole")
	}
	return recipient, nil
}

func parseRecipientByKind(encoded string, ui *plugin.ClientUI) (age.Recipient, error) {
	// The kind stands between "age1" and the last 1, which Bech32 uses for nothing else.
	rest, ok := strings.CutPrefix(encoded, "age1")
	if !ok {
		return nil, errors.New("no recipient")
	}
	end := strings.LastIndex(rest, "1")
	if end < 0 {
		return age.ParseX25519Recipient(encoded)
	}
	switch rest[:end] {
	case "pq":
		return age.ParseHybridRecipient(encoded)
	case "tag", "tagpq":
		return tag.ParseRecipient(encoded)
	}
	recipient, err := plugin.NewRecipient(encoded, ui)
	return pluginRecipient{recipient}, err
}

// marked is a recipient whose stanzas are followed by the recoveryMark.
type marked struct{ inner age.Recipient }

func (m marked) Wrap(fileKey []byte) ([]*age.Stanza, error) {
	stanzas, _, err := m.WrapWithLabels(fileKey)
	return stanzas, err
}

// WrapWithLabels passes the labels on, by which age refuses to weaken a post-quantum key with another.
func (m marked) WrapWithLabels(fileKey []byte) ([]*age.Stanza, []string, error) {
	mark := &age.Stanza{Type: recoveryMark}
	if labelled, ok := m.inner.(age.RecipientWithLabels); ok {
		stanzas, labels, err := labelled.WrapWithLabels(fileKey)
		return append(stanzas, mark), labels, err
	}
	stanzas, err := m.inner.Wrap(fileKey)
	return append(stanzas, mark), nil, err
}

// A side is an identity that sees only the stanzas before the recoveryMark, or only those after it.
type side struct {
	inner    age.Identity
	recovery bool
}

func (s side) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	var recovery []*age.Stanza
	mark := slices.IndexFunc(stanzas, func(stanza *age.Stanza) bool { return stanza.Type == recoveryMark })
	if mark >= 0 {
		stanzas, recovery = stanzas[:mark], stanzas[mark+1:]
	}
	if s.recovery {
		stanzas = recovery
	}
	if len(stanzas) == 0 {
		return nil, age.ErrIncorrectIdentity
	}
	return s.inner.Unwrap(stanzas)
}
