package pcsc

import "time"

// A service is one PC/SC context. Its calls, and those of its links, fail with a code. pcsc-lite
// runs one call at a time on a context, so each card gets its own.
type service interface {
	// readers is SCardListReaders.
	readers() ([]string, error)
	// await is SCardGetStatusChange: it returns the slots once one differs from what is known.
	await(timeout time.Duration, known []slot) ([]slot, error)
	// connect is SCardConnect, in shared mode. It may block during another's transaction.
	connect(reader string) (link, error)
	// release is SCardReleaseContext.
	release()
}

// A link is one PC/SC card handle.
type link interface {
	// begin is SCardBeginTransaction. It blocks during another's transaction.
	begin() error
	// transmit is SCardTransmit.
	transmit(command []byte) ([]byte, error)
	// status is SCardStatus, without its results. It tells Windows that the transaction is still wanted.
	status() error
	// protocol is the one that the last connect or reconnect agreed on.
	protocol() uintptr
	// reconnect is SCardReconnect.
	reconnect(d disposition) error
	// disconnect is SCardDisconnect, which also ends the transaction.
	disconnect(d disposition) error
}

// A disposition is what happens to a card when its handle lets go.
type disposition uintptr

// These values are the same on every platform.
const (
	leaveCard   disposition = 0
	resetCard   disposition = 1
	unpowerCard disposition = 2

	scopeSystem = 2
	shareShared = 2
	protocolT0  = 1
	protocolT1  = 2

	stateChanged     = 0x02
	stateUnknown     = 0x04
	stateUnavailable = 0x08
	stateEmpty       = 0x10
	statePresent     = 0x20
)

// A slot is a reader's state at one moment. A zero state asks await for the present one.
type slot struct {
	name  string
	state uint32
	atr   []byte
}

func (s slot) present() bool {
	return s.state&(statePresent|stateUnknown|stateUnavailable) == statePresent
}

func (s slot) empty() bool { return s.state&stateEmpty != 0 }

// events counts the reader's insertions and removals, but not resets. It stays 0 on a platform
// that does not count them.
func (s slot) events() uint16 { return uint16(s.state >> 16) }

// peek returns the present state of the named readers.
func peek(s service, names ...string) ([]slot, error) {
	unaware := make([]slot, len(names))
	for i, name := range names {
		unaware[i].name = name
	}
	return s.await(0, unaware)
}
