package keystore

import (
	"errors"
	"fmt"
	"runtime/debug"
	"strconv"

	"filippo.io/age"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// Bounds on scrypt's cost, as a power of two. Each step doubles time and memory: 18 takes 256 MB.
const (
	DefaultWorkFactor = 18
	MaxWorkFactor     = 20
)

// ErrNoMemory reports that this process may not have the memory that a passphrase takes.
var ErrNoMemory = errors.New("there is not enough memory")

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
	return Lock{keys: []lockKey{{scryptIdentity{identity}, scryptRecipient{recipient, workFactor}}}}, nil
}

// scryptIdentity refuses a header that is too costly before it does the work.
type scryptIdentity struct{ inner *age.ScryptIdentity }

func (s scryptIdentity) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	workFactor := workFactorOf(stanzas)
	if workFactor > MaxWorkFactor {
		return nil, fmt.Errorf("%w: its passphrase work factor is %d, and the limit is %d", ErrTooLarge, workFactor, MaxWorkFactor)
	}
	release, err := makeRoom(workFactor)
	if err != nil {
		return nil, err
	}
	defer release()
	return s.inner.Unwrap(stanzas)
}

// workFactorOf returns the highest cost that the stanzas ask for. age itself refuses a malformed one.
func workFactorOf(stanzas []*age.Stanza) int {
	highest := 0
	for _, s := range stanzas {
		if s.Type == "scrypt" && len(s.Args) == 2 {
			n, _ := strconv.Atoi(s.Args[1])
			highest = max(highest, n)
		}
	}
	return highest
}

type scryptRecipient struct {
	inner      *age.ScryptRecipient
	workFactor int
}

func (s scryptRecipient) Wrap(fileKey []byte) ([]*age.Stanza, error) {
	release, err := makeRoom(s.workFactor)
	if err != nil {
		return nil, err
	}
	defer release()
	return s.inner.Wrap(fileKey)
}

// makeRoom checks that scrypt's memory can be had, since Go cannot recover from running out. release
// gives it back to the system, so that a save does not need it twice and a gate does not keep it.
func makeRoom(workFactor int) (release func(), err error) {
	const (
		blockSize = 1 << 10 // 128 bytes times age's r of 8
		small     = 8 << 20 // also what Go's heap takes beside a large block
	)
	size := blockSize << workFactor
	if size < small {
		return func() {}, nil
	}
	if !canAllocate(size + small) {
		return nil, fault.New(fault.Locked, "%w: working with this passphrase takes %d MB", ErrNoMemory, size>>20).Because(fault.ReasonNoMemory)
	}
	return debug.FreeOSMemory, nil
}
