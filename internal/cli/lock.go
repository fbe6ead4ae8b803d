package cli

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/keystore"
)

const maxSecretFile = 64 << 10

// A lockSource is where a key store's lock may come from, in order of preference.
type lockSource struct {
	identity, passphraseFile, variable string
	// padded is set by read for a passphrase with spaces around it, as `echo x > file` leaves on Windows.
	padded bool
}

// isGiven reports whether the lock can be had without a prompt.
func (s *lockSource) isGiven() bool {
	return s.identity != "" || s.passphraseFile != "" || os.Getenv(s.variable) != ""
}

// read returns a lock that is given.
func (s *lockSource) read() (keystore.Lock, error) {
	secret, origin, err := s.secret()
	if err != nil {
		return keystore.Lock{}, err
	}
	parse := keystore.Identity
	if s.identity == "" {
		parse = keystore.Passphrase
		line, _ := text.Passphrase(secret) // parse reports the same error
		s.padded = line != text.Trim(line)
	}
	lock, err := parse(secret)
	if err != nil {
		return keystore.Lock{}, fault.New(fault.Input, "%s: %w", text.Escape(origin), err)
	}
	return lock, nil
}

// secret returns the lock's text, and the file or the variable that it came from.
func (s *lockSource) secret() (secret, origin string, err error) {
	file := cmp.Or(s.identity, s.passphraseFile)
	if file == "" {
		return os.Getenv(s.variable), s.variable, nil
	}
	if looksSecret(file) {
		return "", "", fault.New(fault.Input, "an identity was given where the name of its file belongs").
			Hint("save it in a file that only you can read, and name that file")
	}
	secret, err = text.ReadFile(file, maxSecretFile)
	return secret, file, err
}

// firstLockSource chooses between an identity and a passphrase for a new key store as any setting is
// chosen: the flag, else the environment, else the config file.
func (keys *keyStore) firstLockSource() (lockSource, error) {
	const inConfig, inEnvironment, inFlag = 0, 1, 2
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
	source := lockSource{identity: s.identity, passphraseFile: s.passphraseFile, variable: passphraseVariable}
	if passphrase > identity {
		source.identity = ""
	}
	return source, nil
}

// newLock makes the lock for a new key store or a new passphrase. A missing identity file is created,
// and is on disk before anything is locked with it. howToGive is the hint for a user who gave none.
func (keys *keyStore) newLock(source lockSource, howToGive string) (keystore.Lock, error) {
	if source.identity != "" && !looksSecret(source.identity) {
		if err := keys.createIdentityIfMissing(source.identity); err != nil {
			return keystore.Lock{}, err
		}
	}
	if source.isGiven() {
		return source.read()
	}
	return keys.askNewPassphrase(howToGive)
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

func (keys *keyStore) createIdentityIfMissing(path string) error {
	_, err := os.Lstat(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return nil // reading the file reports any other error
	}
	if sameName(path, keys.path()) {
		return fault.New(fault.Input, "the identity and the key store cannot be one file").Hint("give the identity another name")
	}
	identity, err := keystore.NewIdentity()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	err = durable.Create(path, []byte(identity), 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil // another process has just made it
	}
	if err != nil {
		return err
	}
	keys.console.Note("Created the identity %s. Nothing else opens the key store, so back it up.", path)
	return nil
}
