package cli

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/keystore"
)

const passphraseTries = 3

var errNoPath = fault.New(fault.Locked, "no key store is named, and this user has no config folder").
	Hint("name one with --keystore or RFIDCTL_KEYSTORE")

// A keyStore is the key store that the settings name, and the ways to unlock it.
type keyStore struct {
	ctx      context.Context
	console  *ui.Console
	settings *settings
}

// path is the key store's file, or "" if the user has neither named one nor a config folder.
func (keys *keyStore) path() string { return keys.settings.keystore }

// open unlocks the key store, asking for its passphrase if it must.
func (keys *keyStore) open() (*domain.Domain, error) { return keys.unlock(keys.console.Terminal) }

// openQuietly is open without a prompt.
func (keys *keyStore) openQuietly() (*domain.Domain, error) {
	return keys.unlock(func() *os.File { return nil })
}

// openIfGiven opens the key store, or returns nothing if its passphrase would have to be typed.
func (keys *keyStore) openIfGiven() (*keystore.Store, error) {
	byPassphrase, _ := keystore.NeedsPassphrase(keys.path()) // opening it reports any error
	if byPassphrase && keys.settings.passphraseFile == "" && os.Getenv(passphraseVariable) == "" {
		return nil, nil
	}
	d, err := keys.openQuietly()
	if err != nil {
		return nil, err
	}
	return d.Store(), nil
}

func (keys *keyStore) unlock(terminal func() *os.File) (*domain.Domain, error) {
	if keys.path() == "" {
		return nil, errNoPath
	}
	store, err := keys.openStore(terminal)
	if errors.Is(err, ui.ErrInterrupted) || keys.ctx.Err() != nil {
		return nil, ui.ErrInterrupted
	}
	if err != nil {
		return nil, fault.New(fault.Locked, "%w", explainStore(err, keys.path()))
	}
	d, err := domain.New(store)
	if err != nil {
		return nil, err
	}
	d.Now = keys.settings.now
	d.Warn = keys.console.Warn
	d.AllowRetired = keys.settings.allowRetired
	return d, nil
}

// openStore uses the kind of lock that the file has, whatever else is configured.
func (keys *keyStore) openStore(terminal func() *os.File) (*keystore.Store, error) {
	name := text.Escape(keys.path())
	byPassphrase, err := keystore.NeedsPassphrase(keys.path())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fault.New(fault.Locked, "no key store at %s", name).
			Hint("make one with `rfidctl keystore init --name NAME`, or name yours with --keystore")
	}
	if err != nil {
		return nil, err
	}

	source := lockSource{identity: keys.settings.identity}
	if byPassphrase {
		source = lockSource{passphraseFile: keys.settings.passphraseFile, variable: passphraseVariable}
	}
	if source.isGiven() {
		return keys.openWith(source)
	}
	if !byPassphrase {
		return nil, fault.New(fault.Locked, "%s is locked with an age identity", name).
			Hint("name the identity's file with --identity or RFIDCTL_IDENTITY")
	}
	tty := terminal()
	if tty == nil {
		return nil, fault.New(fault.Locked, "%s is locked with a passphrase, and there is no terminal to ask on", name).
			Hint("give it with --passphrase-file or %s", passphraseVariable)
	}
	return keys.openByTyping(tty)
}

func (keys *keyStore) openWith(source lockSource) (*keystore.Store, error) {
	lock, err := source.read()
	if err != nil {
		return nil, err
	}
	store, err := keystore.Open(keys.path(), lock)
	if errors.Is(err, keystore.ErrWrongLock) && source.padded {
		return nil, fault.New(fault.Locked, "%s: %w", text.Escape(keys.path()), err).
			Hint("the passphrase that was given starts or ends with a space, which counts as part of it")
	}
	return store, err
}

func (keys *keyStore) openByTyping(tty *os.File) (*keystore.Store, error) {
	for try := 1; ; try++ {
		typed, err := keys.console.AskSecret(tty, "Passphrase for "+keys.path()+": ")
		if err != nil {
			return nil, err
		}
		lock, err := keystore.Passphrase(typed)
		if err != nil {
			return nil, err
		}
		store, err := keystore.Open(keys.path(), lock)
		if !errors.Is(err, keystore.ErrWrongLock) || try == passphraseTries {
			return store, err
		}
		keys.console.Note("Wrong passphrase. Try again.")
	}
}

var storeHints = map[error]string{
	keystore.ErrWrongLock: "check the passphrase or --identity, and that --keystore names the right file",
	keystore.ErrDamaged:   "check --keystore; if that is the right file, restore it from a backup",
	keystore.ErrNewer:     "upgrade rfidctl",
	keystore.ErrTooLarge:  "check that --keystore names the right file; `age -d` can still open it",
}

// explainStore gives the key store's own errors their kind and hint, and leaves others alone.
func explainStore(err error, path string) error {
	for cause, hint := range storeHints {
		if errors.Is(err, cause) && fault.KindOf(err) == fault.Other {
			return fault.New(fault.Locked, "%s: %w", text.Escape(path), err).Hint("%s", hint)
		}
	}
	return err
}
