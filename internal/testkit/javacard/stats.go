package javacard

import "fmt"

// Kind is a kind of call from the applet to the card.
type Kind byte

// The kinds, in the order of Trace.java.
const (
	SetKey Kind = iota
	ClearKey
	Init // of a Cipher or a Signature
	CBC
	ECB
	Random
	Write      // inside a transaction
	WriteAside // outside any
	Commit
	Loop // a loop in the applet's own code, which only jCardSim reports and nothing counts
	MAC  // a Signature's update, sign or verify
)

var kindNames = [...]string{
	"setKey", "clearKey", "init", "cbc", "ecb", "random", "write", "writeAside", "commit", "loop", "mac",
}

// An Op is one call, with the number of bytes that it handled.
type Op struct {
	Kind  Kind
	Bytes int
}

func (o Op) String() string { return fmt.Sprintf("%s(%d)", kindNames[o.Kind], o.Bytes) }

// Stats counts what the applet did.
type Stats struct {
	Ops    []Op // the key, cipher, MAC and random operations, in order
	Stores []Op // the persistent writes and commits, in order

	SetKey, ClearKey, Init   int
	CipherCalls, CipherBytes int
	MACCalls                 int
	Random                   int // calls
	Writes, WrittenBytes     int // persistent, inside a transaction or not
	Commits                  int
	MaxTransaction           int // bytes in the largest committed transaction
	RAM                      int // bytes of transient arrays and keys, fixed at the install

	// Only the interpreter counts these.
	Work             // of all methods
	Methods []Method // those that ran, in the order of the CAP file
}

// Work is what the applet's own code did.
type Work struct {
	Calls     int // of the applet's methods
	Bytecodes int

	// Calls of Util. One that writes to persistent memory counts as a write instead.
	Copies, Fills, Compares int
	Shorts                  int // getShort, setShort and makeShort
}

// UtilCalls returns the number of calls of Util.
func (w Work) UtilCalls() int { return w.Copies + w.Fills + w.Compares + w.Shorts }

// A Method is the work done in one of the applet's methods, without that of the methods it calls.
type Method struct {
	Name string
	Work
}

// AddMethod counts one method's work.
func (s *Stats) AddMethod(m Method) {
	s.Methods = append(s.Methods, m)
	s.Calls += m.Calls
	s.Bytecodes += m.Bytecodes
	s.Copies += m.Copies
	s.Fills += m.Fills
	s.Compares += m.Compares
	s.Shorts += m.Shorts
}

// Add counts one call to the card.
func (s *Stats) Add(op Op) {
	switch op.Kind {
	case Loop:
		return
	case Write, WriteAside, Commit:
		s.Stores = append(s.Stores, op)
	default:
		s.Ops = append(s.Ops, op)
	}

	switch op.Kind {
	case SetKey:
		s.SetKey++
	case ClearKey:
		s.ClearKey++
	case Init:
		s.Init++
	case CBC, ECB:
		s.CipherCalls++
		s.CipherBytes += op.Bytes
	case MAC:
		s.MACCalls++
	case Random:
		s.Random++
	case Write, WriteAside:
		s.Writes++
		s.WrittenBytes += op.Bytes
	case Commit:
		s.Commits++
		s.MaxTransaction = max(s.MaxTransaction, op.Bytes)
	}
}
