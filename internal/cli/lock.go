package cli

import (
	"cmp"
	"os"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/keystore"
)

const maxSecretFile = 64 << 10

const newPassphraseVariable = "RFIDCTL_NEW_PASSPHRASE"

// A lockSource is where a key store's lock may come from, in order of preference. Beside an identity,
// the passphrase is that of the identity's file, should that be encrypted.
type lockSource struct {
	identity, passphraseFile, variable string
}

func (s lockSource) hasPassphrase() bool {
	return s.passphraseFile != "" || os.Getenv(s.variable) != ""
}

// passphrase returns the text of a passphrase that is given.
func (s lockSource) passphrase() (string, error) {
	if s.passphraseFile == "" {
		return os.Getenv(s.variable), nil
	}
	if looksSecret(s.passphraseFile) {
		return "", errIdentityAsName
	}
	return text.ReadFile(s.passphraseFile, maxSecretFile)
}

// passphraseLock returns the lock of a passphrase that is given. padded says that it has spaces around
// it, as `echo x > file` leaves on Windows.
func (s lockSource) passphraseLock() (lock keystore.Lock, padded bool, err error) {
	given, err := s.passphrase()
	if err != nil {
		return keystore.Lock{}, false, err
	}
	lock, err = keystore.Passphrase(given)
	if err != nil {
		origin := cmp.Or(s.passphraseFile, s.variable)
		return keystore.Lock{}, false, fault.New(fault.Input, "%s: %w", text.Escape(origin), err)
	}
	line, _ := text.Passphrase(given) // it has just passed
	return lock, line != text.Trim(line), nil
}

// firstLockSource chooses between an identity and a passphrase for a new key store as any setting is
// chosen: the flag, else the environment, else the config file.
func (keys *keyStore) firstLockSource() (lockSource, error) {
	const inConfig, inEnvironment, inFlag = 0, 1, 2
	source := keys.source()
	if isEncryptedIdentity(source.identity) {
		return source, nil // any passphrase is the identity's
	}
	s := keys.settings
	rank := func(flag, variable string) int {
		switch {
		case s.given(flag):
			return inFlag
		case os.Getenv(variable) != "":
			return inEnvironment
		}
		return inConfig
	}
	identity := rank("identity", "RFIDCTL_IDENTITY")
	passphrase := rank("passphrase-file", passphraseVariable)
	if identity == inFlag && passphrase == inFlag {
		return lockSource{}, fault.New(fault.Input, "a key store has one lock").Hint("give --identity or --passphrase-file, not both")
	}
	if passphrase > identity {
		source.identity = ""
	}
	return source, nil
}

// newLock makes the lock for a new key store or a new passphrase. A missing identity file is created,
// and is on disk before anything is locked with it. howToGive is the hint for a user who gave none.
func (keys *keyStore) newLock(source lockSource, howToGive string) (keystore.Lock, error) {
	if source.identity != "" {
		return keys.newIdentityLock(source)
	}
	if !source.hasPassphrase() {
		return keys.askNewPassphrase(howToGive)
	}
	lock, _, err := source.passphraseLock()
	return lock, err
}

func (keys *keyStore) newIdentityLock(source lockSource) (keystore.Lock, error) {
	created, err := keys.createIdentityIfMissing(source.identity)
	if err != nil {
		return keystore.Lock{}, err
	}
	if created {
		keys.console.Note("Created the identity %s. Nothing else opens the key store, so back it up.", source.identity)
	}
	lock, err := keys.readIdentity(source)
	if err != nil {
		return keystore.Lock{}, err
	}
	return lock, lock.Prove()
}

func (keys *keyStore) askNewPassphrase(howToGive string) (keystore.Lock, error) {
	tty := keys.console.Terminal()
	if tty == nil {
		return keystore.Lock{}, fault.New(fault.Locked, "there is no terminal to ask for a new passphrase on").Hint("%s", howToGive)
	}
	typed, err := keys.console.AskSecret(tty, "New passphrase: ")
	if err != nil {
		return keystore.Lock{}, err
	}
	lock, err := keystore.Passphrase(typed)
	if err != nil {
		return keystore.Lock{}, fault.New(fault.Input, "%w", err).Hint("type a passphrase, or %s", howToGive)
	}
	again, err := keys.console.AskSecret(tty, "The same again: ")
	if err != nil {
		return keystore.Lock{}, err
	}
	if again != typed {
		return keystore.Lock{}, fault.New(fault.Input, "the two passphrases differ").Hint("nothing was changed; run the command again")
	}
	return lock, nil
}
