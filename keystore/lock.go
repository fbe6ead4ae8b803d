package keystore

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"filippo.io/age"
	"filippo.io/age/armor"

	"github.com/rfidctl/rfidctl/internal/input/text"
)

// Bounds on scrypt's cost, as a power of two. Each step doubles time and memory: 18 takes 256 MB.
const (
	DefaultWorkFactor = 18
	MaxWorkFactor     = 20
)

// A Lock opens a key store, and seals it again when it is saved.
type Lock struct {
	keys []lockKey // the first one seals
}

type lockKey struct {
	identity  age.Identity
	recipient age.Recipient
}

// Format keeps a lock's secrets out of logs and errors.
func (Lock) Format(f fmt.State, _ rune) { fmt.Fprint(f, hidden) }

// Passphrase returns a lock of age's scrypt kind. The passphrase loses any byte-order mark and line
// end, and is put in Unicode form NFC, so that it is the same from a keyboard and from a file.
func Passphrase(passphrase string) (Lock, error) {
	return PassphraseWithWorkFactor(passphrase, DefaultWorkFactor)
}

// PassphraseWithWorkFactor is Passphrase with another cost for saving. Any lock opens a store of any
// cost up to MaxWorkFactor.
func PassphraseWithWorkFactor(passphrase string, workFactor int) (Lock, error) {
	if workFactor < 1 || workFactor > MaxWorkFactor {
		return Lock{}, fmt.Errorf("the work factor must be 1 to %d", MaxWorkFactor)
	}
	passphrase, err := text.Passphrase(passphrase)
	if err != nil {
		return Lock{}, err
	}
	recipient, err := age.NewScryptRecipient(passphrase)
	if err != nil {
		return Lock{}, err
	}
	identity, err := age.NewScryptIdentity(passphrase)
	if err != nil {
		return Lock{}, err
	}
	recipient.SetWorkFactor(workFactor)
	return Lock{[]lockKey{{boundedScrypt{identity}, recipient}}}, nil
}

// boundedScrypt refuses a costly header before it does the work.
type boundedScrypt struct{ *age.ScryptIdentity }

func (b boundedScrypt) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	for _, s := range stanzas {
		if s.Type == "scrypt" && len(s.Args) == 2 {
			if n, err := strconv.Atoi(s.Args[1]); err == nil && n > MaxWorkFactor {
				return nil, fmt.Errorf("%w: its passphrase work factor is %d, and the limit is %d", ErrTooLarge, n, MaxWorkFactor)
			}
		}
	}
	return b.ScryptIdentity.Unwrap(stanzas)
}

// Identity returns a lock from the text of an identity file, as age-keygen writes it. Any identity in
// it may open a store, which is then saved for that one alone. A new store is saved for the first.
func Identity(file string) (Lock, error) {
	var lines []string
	for line := range strings.Lines(file) {
		lines = append(lines, text.Trim(line))
	}
	// The parser's own errors can quote parts of a key.
	identities, _ := age.ParseIdentities(strings.NewReader(strings.Join(lines, "\n")))
	var lock Lock
	for _, identity := range identities {
		switch identity := identity.(type) {
		case *age.X25519Identity:
			lock.keys = append(lock.keys, lockKey{identity, identity.Recipient()})
		case *age.HybridIdentity:
			lock.keys = append(lock.keys, lockKey{identity, identity.Recipient()})
		}
	}
	if len(lock.keys) == 0 {
		return Lock{}, errors.New("not an age identity file: it needs a line that starts with AGE-SECRET-KEY-")
	}
	return lock, nil
}

// NewIdentity returns the text of a new identity file.
func NewIdentity() (string, error) {
	identity, err := age.GenerateX25519Identity()
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("# public key: %s\n%s\n", identity.Recipient(), identity), nil
}

func (l Lock) seal(plaintext []byte) ([]byte, error) {
	if len(l.keys) == 0 {
		return nil, errors.New("no passphrase or identity was given")
	}
	var file bytes.Buffer
	w, err := age.Encrypt(&file, l.keys[0].recipient)
	if err != nil {
		return nil, err
	}
	if _, err := w.Write(plaintext); err != nil {
		return nil, err
	}
	err = w.Close()
	return file.Bytes(), err
}

// dearmor lets a store that was sealed again with `age -a` open too, however the text was saved.
func dearmor(file []byte) io.Reader {
	if !bytes.HasPrefix(file, []byte("age-encryption.org/")) {
		if source, err := text.Decode(file); err == nil {
			return armor.NewReader(strings.NewReader(text.Trim(source)))
		}
	}
	return bytes.NewReader(file)
}

// open returns the plaintext, and l with the key that opened it first.
func (l Lock) open(file []byte) ([]byte, Lock, error) {
	for i, key := range l.keys {
		r, err := age.Decrypt(dearmor(file), key.identity)
		if _, wrong := errors.AsType[*age.NoIdentityMatchError](err); wrong {
			continue
		} else if errors.Is(err, ErrTooLarge) {
			return nil, l, err
		} else if err != nil {
			return nil, l, ErrDamaged
		}
		plaintext := bytes.NewBuffer(make([]byte, 0, len(file)+bytes.MinRead))
		if _, err := plaintext.ReadFrom(r); err != nil {
			return nil, l, ErrDamaged
		}
		return plaintext.Bytes(), Lock{slices.Concat(l.keys[i:], l.keys[:i])}, nil
	}
	return nil, l, ErrWrongLock
}

// stanzaSpy notes which kind of lock a file has, and opens nothing.
type stanzaSpy struct{ seen, scrypt bool }

func (s *stanzaSpy) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	s.seen, s.scrypt = true, len(stanzas) == 1 && stanzas[0].Type == "scrypt"
	return nil, age.ErrIncorrectIdentity
}

// NeedsPassphrase reports whether the store at path is locked by a passphrase or by an identity.
func NeedsPassphrase(path string) (bool, error) {
	file, err := read(path)
	if err != nil {
		return false, err
	}
	var spy stanzaSpy
	if _, _ = age.Decrypt(dearmor(file), &spy); !spy.seen {
		return false, ErrDamaged
	}
	return spy.scrypt, nil
}
