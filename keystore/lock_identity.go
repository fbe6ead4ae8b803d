package keystore

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"filippo.io/age"
	"filippo.io/age/armor"
	"filippo.io/age/plugin"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

var errNoIdentity = errors.New("not an age identity file: it needs a line that starts with AGE-SECRET-KEY- or AGE-PLUGIN-")

// Identity returns a lock from the text of an identity file, as age-keygen or an age plugin writes it.
// Any identity in it may open a store, which is then saved for that one, and not for the others. A new
// store is saved for the first. A plugin gets no answer if it asks for a PIN: see IdentityWithUI.
func Identity(file string) (Lock, error) { return IdentityWithUI(file, nil) }

// IdentityWithUI is Identity with a way for plugins to talk to the user. ui may be nil.
func IdentityWithUI(file string, ui *plugin.ClientUI) (Lock, error) {
	lock := Lock{ui: ui}
	for line := range strings.Lines(file) {
		line = text.Trim(line)
		if line == "" || strings.HasPrefix(line, "#") {
			continue
		}
		key, ok := parseKey(line, lock.pluginUI())
		if !ok {
			return Lock{}, errNoIdentity
		}
		lock.keys = append(lock.keys, key)
	}
	if len(lock.keys) == 0 {
		return Lock{}, errNoIdentity
	}
	return lock, nil
}

// parseKey drops the parsers' errors, which can quote parts of a key.
func parseKey(line string, ui *plugin.ClientUI) (lockKey, bool) {
	if identity, err := age.ParseX25519Identity(line); err == nil {
		return lockKey{identity, identity.Recipient()}, true
	}
	if identity, err := age.ParseHybridIdentity(line); err == nil {
		return lockKey{identity, identity.Recipient()}, true
	}
	if identity, err := plugin.NewIdentity(line, ui); err == nil {
		return lockKey{pluginIdentity{identity}, pluginRecipient{identity.Recipient()}}, true
	}
	return lockKey{}, false
}

// NewIdentity returns the text of a new identity file.
func NewIdentity() (string, error) {
	identity, err := age.GenerateX25519Identity()
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("# public key: %s\n%s\n", identity.Recipient(), identity), nil
}

// IsEncrypted reports whether an identity file is itself encrypted with age, in binary or as text.
func IsEncrypted(file []byte) bool {
	if bytes.HasPrefix(file, []byte(ageIntro)) {
		return true
	}
	source, err := text.Decode(file)
	return err == nil && strings.HasPrefix(text.Trim(source), armor.Header)
}

// DecryptIdentity returns the text of an identity file that was encrypted with `age -p`. It calls
// passphrase only if the file has one. A wrong passphrase gives ErrWrongLock.
func DecryptIdentity(file []byte, passphrase func() (string, error)) (string, error) {
	errDamaged := fault.New(fault.Input, "this encrypted identity file is damaged").Hint("restore it from a backup")
	spy := spyOn(file)
	if !spy.seen {
		return "", errDamaged
	}
	if !spy.scrypt {
		return "", fault.New(fault.Locked, "this identity file is itself encrypted, and to another key rather than with a passphrase").
			Because(fault.ReasonEncryptedIdentity)
	}
	given, err := passphrase()
	if err != nil {
		return "", err
	}
	plaintext, err := decryptByPassphrase(file, given)
	if errors.Is(err, ErrDamaged) {
		return "", errDamaged
	}
	if err != nil {
		return "", err
	}
	return text.Decode(plaintext)
}

// decryptByPassphrase also tries the passphrase as it was typed, since age does not normalise one.
func decryptByPassphrase(file []byte, given string) ([]byte, error) {
	normal, err := text.Passphrase(given)
	if err != nil {
		return nil, err
	}
	for _, form := range slices.Compact([]string{normal, strings.Trim(given, "\r\n")}) {
		identity, err := age.NewScryptIdentity(form)
		if err != nil {
			return nil, err
		}
		plaintext, err := decrypt(file, scryptIdentity{identity})
		if !errors.Is(err, ErrWrongLock) {
			return plaintext, err
		}
	}
	return nil, ErrWrongLock
}
