package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"filippo.io/age/plugin"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/keystore"
)

var errIdentityAsName = fault.New(fault.Input, "an identity was given where the name of its file belongs").
	Hint("save it in a file that only you can read, and name that file")

// readIdentity returns the lock in the source's identity file. If that file is itself encrypted, the
// source's passphrase is the file's.
func (keys *keyStore) readIdentity(source lockSource) (keystore.Lock, error) {
	file, err := readIdentityFile(source.identity)
	if err != nil {
		return keystore.Lock{}, err
	}
	name := text.Escape(source.identity)
	contents, err := keys.identityText(file, source)
	if errors.Is(err, keystore.ErrWrongLock) {
		return keystore.Lock{}, fault.New(fault.Locked, "that is not the passphrase with which the identity %s is encrypted", name).
			Hint("check the passphrase: it is the identity file's own")
	}
	if err != nil {
		return keystore.Lock{}, fmt.Errorf("%s: %w", name, err)
	}
	lock, err := keystore.IdentityWithUI(contents, keys.pluginUI())
	if err != nil {
		return keystore.Lock{}, fault.New(fault.Input, "%s: %w", name, err)
	}
	if keys.quiet && lock.UsesPlugin() {
		return keystore.Lock{}, errNeedsPerson
	}
	return lock, nil
}

// readIdentityFile returns the file's bytes, which are no text if it is encrypted.
func readIdentityFile(path string) ([]byte, error) {
	if looksSecret(path) {
		return nil, errIdentityAsName
	}
	file, err := readUpTo(path, maxSecretFile+1)
	if err != nil || len(file) > maxSecretFile {
		// Package text has the words for each way in which a file cannot be read.
		contents, err := text.ReadFile(path, maxSecretFile)
		return []byte(contents), err
	}
	return file, nil
}

func readUpTo(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, limit))
}

// isEncryptedIdentity looks only at an ordinary file, since a pipe can be read just once.
func isEncryptedIdentity(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := readIdentityFile(path)
	return err == nil && keystore.IsEncrypted(file)
}

func (keys *keyStore) identityText(file []byte, source lockSource) (string, error) {
	if !keystore.IsEncrypted(file) {
		return text.Decode(file)
	}
	if source.hasPassphrase() {
		return keystore.DecryptIdentity(file, source.passphrase)
	}
	ask := func() (string, error) {
		tty := keys.terminal()
		if tty == nil {
			return "", keys.errNoTerminal("this identity file is encrypted with a passphrase", source)
		}
		return keys.console.AskSecret(tty, "Passphrase for "+source.identity+": ")
	}
	for try := 1; ; try++ {
		contents, err := keystore.DecryptIdentity(file, ask)
		if !errors.Is(err, keystore.ErrWrongLock) || try == passphraseTries {
			return contents, err
		}
		keys.console.Note("Wrong passphrase. Try again.")
	}
}

// pluginUI lets an age plugin ask for a PIN or a touch. Without a terminal its questions get no answer.
func (keys *keyStore) pluginUI() *plugin.ClientUI {
	ask := func(name, question string) (string, error) {
		tty := keys.terminal()
		if tty == nil {
			return "", errNeedsPerson
		}
		return keys.console.AskSecret(tty, fmt.Sprintf("age-plugin-%s: %s: ", name, strings.TrimRight(question, ": ")))
	}
	return &plugin.ClientUI{
		DisplayMessage: func(name, message string) error {
			keys.console.Note("age-plugin-%s: %s", name, message)
			return nil
		},
		RequestValue: func(name, prompt string, _ bool) (string, error) { return ask(name, prompt) },
		Confirm: func(name, prompt, yes, no string) (bool, error) {
			choices := fmt.Sprintf("Enter for %q", yes)
			if no != "" {
				choices = fmt.Sprintf("y for %q, Enter for %q", yes, no)
			}
			answer, err := ask(name, prompt+" ("+choices+")")
			return no == "" || strings.EqualFold(text.Trim(answer), "y"), err
		},
		WaitTimer: func(name string) {
			keys.console.Note("Waiting for age-plugin-%s. Its key may need a touch.", name)
		},
	}
}

// createIdentityIfMissing writes a new identity at path, unless something is there. It reports whether it did.
func (keys *keyStore) createIdentityIfMissing(path string) (bool, error) {
	_, err := os.Lstat(path)
	if !errors.Is(err, fs.ErrNotExist) || looksSecret(path) {
		return false, nil // reading the file reports any other trouble
	}
	if sameName(path, keys.path()) {
		return false, fault.New(fault.Input, "the identity and the key store cannot be one file").Hint("give the identity another name")
	}
	identity, err := keystore.NewIdentity()
	if err != nil {
		return false, err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return false, err
	}
	err = durable.CreateFor(keys.path(), path, []byte(identity), 0o600)
	if errors.Is(err, fs.ErrExist) {
		return false, nil // another process has just made it
	}
	return err == nil, err
}
