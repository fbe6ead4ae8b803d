package cli

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"github.com/rfidctl/rfidctl/internal/cli/advice"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/keystore"
)

const passphraseTries = 3

var errNoPath = fault.New(fault.Locked, "no key store is named, and this user has no config folder").
	Hint("name one with --keystore or RFIDCTL_KEYSTORE")

var errNeedsPerson = fault.New(fault.Locked, "the key store opens only with a passphrase, a PIN or a touch")

// A keyStore is the key store that the settings name, and the ways to unlock it.
type keyStore struct {
	ctx      context.Context
	console  *ui.Console
	settings *settings
	quiet    bool // nobody may be asked for anything
}

// path is the key store's file, or "" if the user has neither named one nor a config folder.
func (keys *keyStore) path() string { return keys.settings.keystore }

// source is where the settings say that the lock comes from.
func (keys *keyStore) source() lockSource {
	return lockSource{identity: keys.settings.identity, passphraseFile: keys.settings.passphraseFile, variable: passphraseVariable}
}

// terminal returns where a secret may be asked for, or nil.
func (keys *keyStore) terminal() *os.File {
	if keys.quiet {
		return nil
	}
	return keys.console.Terminal()
}

// errNoTerminal reports a passphrase that is needed, and can neither be had from the source nor asked for.
func (keys *keyStore) errNoTerminal(need string, source lockSource) error {
	if keys.quiet {
		return errNeedsPerson
	}
	ways := source.variable
	if source.variable == passphraseVariable {
		ways = "--passphrase-file or " + ways
	}
	return fault.New(fault.Locked, "%s, and there is no terminal to ask on", need).Hint("give it with %s", ways)
}

// openQuietly is open without a prompt, and without a plugin, which might wait for a touch.
func (keys *keyStore) openQuietly() (*domain.Domain, error) {
	quiet := *keys
	quiet.quiet = true
	return quiet.open()
}

// openIfGiven opens the key store, or returns nothing if that would take a person.
func (keys *keyStore) openIfGiven() (*keystore.Store, error) {
	d, err := keys.openQuietly()
	if errors.Is(err, errNeedsPerson) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return d.Store(), nil
}

// open unlocks the key store, asking for a passphrase or a PIN if it must.
func (keys *keyStore) open() (*domain.Domain, error) {
	if keys.path() == "" {
		return nil, errNoPath
	}
	store, err := keys.openStore()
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
	d.Warn, d.Advise = keys.console.Warn, advice.For
	d.AllowRetired = keys.settings.allowRetired
	return d, nil
}

// openStore uses the kind of lock that the file has, whatever else is configured.
func (keys *keyStore) openStore() (*keystore.Store, error) {
	name := text.Escape(keys.path())
	byPassphrase, err := keystore.NeedsPassphrase(keys.path())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fault.New(fault.Locked, "no key store at %s", name).
			Hint("make one with `rfidctl keystore init --name NAME`, or name yours with --keystore")
	}
	if err != nil {
		return nil, err
	}

	source := keys.source()
	if !byPassphrase {
		return keys.openByIdentity(source)
	}
	if source.hasPassphrase() {
		return keys.openByPassphrase(source)
	}
	tty := keys.terminal()
	if tty == nil {
		return nil, keys.errNoTerminal(name+" is locked with a passphrase", source)
	}
	return keys.openByTyping(tty)
}

func (keys *keyStore) openByIdentity(source lockSource) (*keystore.Store, error) {
	if source.identity == "" {
		return nil, fault.New(fault.Locked, "%s is locked with an age identity", text.Escape(keys.path())).
			Hint("name the identity's file with --identity or RFIDCTL_IDENTITY")
	}
	lock, err := keys.readIdentity(source)
	if err != nil {
		return nil, err
	}
	return keystore.Open(keys.path(), lock)
}

func (keys *keyStore) openByPassphrase(source lockSource) (*keystore.Store, error) {
	lock, padded, err := source.passphraseLock()
	if err != nil {
		return nil, err
	}
	store, err := keystore.Open(keys.path(), lock)
	if errors.Is(err, keystore.ErrWrongLock) && padded {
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
