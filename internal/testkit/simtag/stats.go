package simtag

import (
	"encoding/binary"
	"fmt"
	"slices"
)

// Kind is a kind of call from the applet to the card.
type Kind byte

// The kinds, in the order of Trace.java.
const (
	SetKey Kind = iota
	ClearKey
	Init
	CBC
	ECB
	Random
	Write      // inside a transaction
	WriteAside // outside any
	Commit
	Loop
)

var kindNames = [...]string{"setKey", "clearKey", "init", "cbc", "ecb", "random", "write", "writeAside", "commit", "loop"}

// An Op is one call, with the number of bytes that it handled.
type Op struct {
	Kind  Kind
	Bytes int
}

func (o Op) String() string { return fmt.Sprintf("%s(%d)", kindNames[o.Kind], o.Bytes) }

// Stats counts the applet's calls to the card.
type Stats struct {
	Ops    []Op // the key, cipher and random operations, in order
	Stores []Op // the persistent writes and commits, in order

	SetKey, ClearKey, Init   int
	CipherCalls, CipherBytes int
	Random                   int // calls
	Writes, WrittenBytes     int // persistent, inside a transaction or not
	Commits                  int
	MaxTransaction           int // bytes in the largest committed transaction
	LoopBytes                int // XORed, compared, added or doubled in bytecode, at most
	RAM                      int // bytes of transient arrays and keys, fixed at the install
}

func (s *Stats) add(trace []byte) {
	for event := range slices.Chunk(trace, 3) {
		op := Op{Kind(event[0]), int(binary.BigEndian.Uint16(event[1:]))}
		s.count(op)
		if op.Kind <= Random {
			s.Ops = append(s.Ops, op)
		} else if op.Kind <= Commit {
			s.Stores = append(s.Stores, op)
		}
	}
}

func (s *Stats) count(op Op) {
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
	case Random:
		s.Random++
	case Write, WriteAside:
		s.Writes++
		s.WrittenBytes += op.Bytes
	case Commit:
		s.Commits++
		s.MaxTransaction = max(s.MaxTransaction, op.Bytes)
	case Loop:
		s.LoopBytes += op.Bytes
	}
}
