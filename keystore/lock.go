package keystore

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"filippo.io/age"
	"filippo.io/age/armor"
	"filippo.io/age/plugin"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// ageIntro starts every age file that is not armored.
const ageIntro = "age-encryption.org/"

// A Lock opens a key store, and seals it again when it is saved.
type Lock struct {
	keys []lockKey // the first one seals
	// recovered says that the store was opened with one of its recovery keys, and not with its own.
	recovered bool
	ui        *plugin.ClientUI // or nil
}

type lockKey struct {
	identity  age.Identity
	recipient age.Recipient
}

// Format keeps a lock's secrets out of logs and errors.
func (Lock) Format(f fmt.State, _ rune) { fmt.Fprint(f, hidden) }

// seal encrypts for the lock's own key, and for each recovery recipient.
func (l Lock) seal(plaintext []byte, recovery []string) ([]byte, error) {
	if len(l.keys) == 0 {
		return nil, errors.New("no passphrase or identity was given")
	}
	recipients, err := l.recipients(recovery)
	if err != nil {
		return nil, err
	}
	var file bytes.Buffer
	w, err := age.Encrypt(&file, recipients...)
	if err != nil {
		return nil, explainSealing(err, recovery)
	}
	if _, err := w.Write(plaintext); err != nil {
		return nil, err
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	return file.Bytes(), nil
}

// explainSealing drops age's count of recipients from an error that has words of its own.
func explainSealing(err error, recovery []string) error {
	if known, ok := errors.AsType[*fault.Error](err); ok {
		return known
	}
	if len(recovery) > 0 {
		return fault.New(fault.Input, "the lock and a recovery key do not go together: %w", err).
			Hint("use post-quantum keys (age1pq...) for both, or for neither")
	}
	return err
}

// open returns the plaintext, and l with the key that opened it first.
func (l Lock) open(file []byte) ([]byte, Lock, error) {
	failure := ErrWrongLock
	for _, recovered := range []bool{false, true} {
		for _, i := range l.tryOrder() {
			plaintext, err := decrypt(file, side{l.keys[i].identity, recovered})
			switch {
			case errors.Is(err, ErrWrongLock):
			case errors.Is(err, ErrPlugin):
				failure = err // another key may yet open it
			case err != nil:
				return nil, l, err
			default:
				l.keys = slices.Concat(l.keys[i:], l.keys[:i])
				l.recovered = recovered
				return plaintext, l, nil
			}
		}
	}
	return nil, l, failure
}

// tryOrder lists the keys with those of plugins last, since a plugin may ask for a PIN or a touch.
func (l Lock) tryOrder() []int {
	var native, plugins []int
	for i, key := range l.keys {
		if key.isPlugin() {
			plugins = append(plugins, i)
		} else {
			native = append(native, i)
		}
	}
	return append(native, plugins...)
}

// decrypt hides age's own errors, which can quote the file.
func decrypt(file []byte, identity age.Identity) ([]byte, error) {
	r, err := age.Decrypt(dearmor(file), identity)
	if _, wrong := errors.AsType[*age.NoIdentityMatchError](err); wrong {
		return nil, ErrWrongLock
	}
	if errors.Is(err, ErrTooLarge) || errors.Is(err, ErrNoMemory) || errors.Is(err, ErrPlugin) {
		return nil, err
	}
	if err != nil {
		return nil, ErrDamaged
	}
	plaintext := bytes.NewBuffer(make([]byte, 0, len(file)+bytes.MinRead))
	if _, err := plaintext.ReadFrom(r); err != nil {
		return nil, ErrDamaged
	}
	return plaintext.Bytes(), nil
}

// dearmor lets a file that was sealed with `age -a` open too, however the text was saved.
func dearmor(file []byte) io.Reader {
	if bytes.HasPrefix(file, []byte(ageIntro)) {
		return bytes.NewReader(file)
	}
	source, err := text.Decode(file)
	if err != nil {
		return bytes.NewReader(file)
	}
	// Text that was pasted from a terminal or a note may be padded or indented.
	var tidy strings.Builder
	for line := range strings.Lines(text.Trim(source)) {
		tidy.WriteString(text.Trim(line) + "\n")
	}
	return armor.NewReader(strings.NewReader(tidy.String()))
}

// stanzaSpy notes which kind of lock a file has, and opens nothing.
type stanzaSpy struct{ seen, scrypt bool }

func (s *stanzaSpy) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	s.seen = true
	s.scrypt = len(stanzas) == 1 && stanzas[0].Type == "scrypt"
	return nil, age.ErrIncorrectIdentity
}

func spyOn(file []byte) stanzaSpy {
	var spy stanzaSpy
	_, _ = age.Decrypt(dearmor(file), &spy) // it always fails
	return spy
}

// NeedsPassphrase reports whether the store at path is locked by a passphrase or by an identity.
func NeedsPassphrase(path string) (bool, error) {
	file, err := read(path)
	if err != nil {
		return false, err
	}
	spy := spyOn(file)
	if !spy.seen {
		return false, ErrDamaged
	}
	return spy.scrypt, nil
}
