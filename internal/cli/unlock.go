package cli

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/keystore"
)

const (
	maxSecretFile   = 64 << 10
	passphraseTries = 3
)

var errNoPath = fault.New(fault.Locked, "no key store is named, and this user has no config folder").
	Hint("name one with --keystore or RFIDCTL_KEYSTORE")

// open unlocks the key store, asking for its passphrase if it must.
func (a *app) open() (*domain.Domain, error) { return a.unlock(a.terminal) }

// openQuietly is open without a prompt.
func (a *app) openQuietly() (*domain.Domain, error) {
	return a.unlock(func() *os.File { return nil })
}

// withDomain adapts a run function that needs the key store to cobra.
func (a *app) withDomain(run func(d *domain.Domain, args []string) error) runner {
	return runs(func(args []string) error {
		d, err := a.open()
		if err != nil {
			return err
		}
		return run(d, args)
	})
}

func (a *app) unlock(terminal func() *os.File) (*domain.Domain, error) {
	if a.keystore == "" {
		return nil, errNoPath
	}
	store, err := a.openStore(terminal)
	if errors.Is(err, errInterrupted) || a.ctx.Err() != nil {
		return nil, errInterrupted
	} else if err = explainStore(err, a.keystore); err != nil {
		return nil, fault.New(fault.Locked, "%w", err)
	}
	d, err := domain.New(store)
	if err != nil {
		return nil, err
	}
	d.Now, d.Warn, d.AllowRetired = a.now, a.warn, a.allowRetired
	return d, nil
}

// openStore uses the kind of lock that the file has, whatever else is configured.
func (a *app) openStore(terminal func() *os.File) (*keystore.Store, error) {
	name := text.Escape(a.keystore)
	byPassphrase, err := keystore.NeedsPassphrase(a.keystore)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fault.New(fault.Locked, "no key store at %s", name).
			Hint("make one with `rfidctl keystore init --name NAME`, or name yours with --keystore")
	} else if err != nil {
		return nil, err
	}
	given := lockSource{identity: a.identity}
	if byPassphrase {
		given = lockSource{passphraseFile: a.passphraseFile, variable: passphraseVariable}
	}
	if lock, ok, err := given.read(); err != nil {
		return nil, err
	} else if ok {
		store, err := keystore.Open(a.keystore, lock)
		if errors.Is(err, keystore.ErrWrongLock) && given.padded {
			err = fault.New(fault.Locked, "%s: %w", name, err).
				Hint("the passphrase that was given starts or ends with a space, which counts as part of it")
		}
		return store, err
	}
	if !byPassphrase {
		return nil, fault.New(fault.Locked, "%s is locked with an age identity", name).
			Hint("name the identity's file with --identity or RFIDCTL_IDENTITY")
	}
	if tty := terminal(); tty != nil {
		return a.openByTyping(tty)
	}
	return nil, fault.New(fault.Locked, "%s is locked with a passphrase, and there is no terminal to ask on", name).
		Hint("give it with --passphrase-file or %s", passphraseVariable)
}

func (a *app) openByTyping(tty *os.File) (*keystore.Store, error) {
	for try := 1; ; try++ {
		typed, err := a.askSecret(tty, "Passphrase for "+a.keystore+": ")
		if err != nil {
			return nil, err
		}
		lock, err := keystore.Passphrase(typed)
		if err != nil {
			return nil, err
		}
		store, err := keystore.Open(a.keystore, lock)
		if !errors.Is(err, keystore.ErrWrongLock) || try == passphraseTries {
			return store, err
		}
		a.note("Wrong passphrase. Try again.")
	}
}

// explainStore gives the key store's own errors their kind and hint, and leaves others alone.
func explainStore(err error, path string) error {
	for cause, hint := range map[error]string{
		keystore.ErrWrongLock: "check the passphrase or --identity, and that --keystore names the right file",
		keystore.ErrDamaged:   "check --keystore; if that is the right file, restore it from a backup",
		keystore.ErrNewer:     "upgrade rfidctl",
		keystore.ErrTooLarge:  "check that --keystore names the right file; `age -d` can still open it",
	} {
		if errors.Is(err, cause) && fault.KindOf(err) == fault.Other {
			return fault.New(fault.Locked, "%s: %w", text.Escape(path), err).Hint("%s", hint)
		}
	}
	return err
}

// A lockSource is where a lock may come from, in order of preference.
type lockSource struct {
	identity, passphraseFile, variable string
	// padded is set by read for a passphrase with spaces around it, as `echo x > file` leaves on Windows.
	padded bool
}

// read returns the lock, and reports whether one was given at all.
func (s *lockSource) read() (lock keystore.Lock, given bool, err error) {
	parse, origin := keystore.Passphrase, s.passphraseFile
	if s.identity != "" {
		parse, origin = keystore.Identity, s.identity
	}
	secret := os.Getenv(s.variable)
	if origin == "" {
		if origin = s.variable; secret == "" {
			return lock, false, nil
		}
	} else if looksSecret(origin) {
		return lock, true, fault.New(fault.Input, "an identity was given where the name of its file belongs").
			Hint("save it in a file that only you can read, and name that file")
	} else if secret, err = text.ReadFile(origin, maxSecretFile); err != nil {
		return lock, true, err
	}
	if line, err := text.Passphrase(secret); err == nil && s.identity == "" {
		s.padded = line != text.Trim(line)
	}
	if lock, err = parse(secret); err != nil {
		err = fault.New(fault.Input, "%s: %w", text.Escape(origin), err)
	}
	return lock, true, err
}

// newLock makes the lock for a new key store or a new passphrase. A missing identity file is created,
// and is on disk before anything is locked with it.
func (a *app) newLock(s lockSource, how string) (keystore.Lock, error) {
	if _, err := os.Lstat(s.identity); s.identity != "" && errors.Is(err, fs.ErrNotExist) && !looksSecret(s.identity) {
		if err := a.createIdentity(s.identity); err != nil {
			return keystore.Lock{}, err
		}
	}
	if lock, given, err := s.read(); given {
		return lock, err
	}
	tty := a.terminal()
	if tty == nil {
		return keystore.Lock{}, fault.New(fault.Locked, "there is no terminal to ask for a new passphrase on").Hint("%s", how)
	}
	typed, err := a.askSecret(tty, "New passphrase: ")
	if err != nil {
		return keystore.Lock{}, err
	}
	lock, err := keystore.Passphrase(typed)
	if err != nil {
		return lock, fault.New(fault.Input, "%w", err).Hint("type a passphrase, or %s", how)
	}
	again, err := a.askSecret(tty, "The same again: ")
	if err == nil && again != typed {
		err = fault.New(fault.Input, "the two passphrases differ").Hint("nothing was changed; run the command again")
	}
	return lock, err
}

func (a *app) createIdentity(path string) error {
	if sameName(path, a.keystore) {
		return fault.New(fault.Input, "the identity and the key store cannot be one file").Hint("give the identity another name")
	}
	identity, err := keystore.NewIdentity()
	if err == nil {
		err = os.MkdirAll(filepath.Dir(path), 0o700)
	}
	if err == nil {
		err = durable.Create(path, []byte(identity), 0o600)
	}
	switch {
	case errors.Is(err, fs.ErrExist): // another process has just made it
		return nil
	case err == nil:
		a.note("Created the identity %s. Nothing else opens the key store, so back it up.", path)
	}
	return err
}
