// Package cost models how long a tap would take on a real card. It is a model: the counts are those
// of the real applet in the simulator, the prices are JCAlgTest's published timings of single calls,
// and no card was timed.
//
// Each call is priced as follows.
//
//   - setKey and Cipher.init: the published time. That is for persistent keys; the applet's are in RAM.
//   - clearKey, which has no price here: as a setKey.
//   - A cipher call: on the line through the published times for 16 and 256 bytes.
//   - Random bytes: the time for 16, for every 16 or part of them.
//   - A persistent write of any length, in a transaction or not: as one atomic write. So is each commit.
//   - Air: 106 kbit/s and 9 bits a byte, with parity. Each command and each answer is one ISO 14443-4
//     frame, with 3 more bytes of header and CRC and the time of a fourth for turning around.
//
// Not priced, so that a real tap takes longer: the applet's bytecode (Stats.LoopBytes counts what its
// loops handle), its copies in RAM, the card's start-up and its own work to select the applet and
// dispatch APDUs, and the reader and its host.
package cost

import (
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/testkit/simtag"
)

// A Card holds one card's prices.
type Card struct {
	Name             string
	SetKey, Init     time.Duration
	AES16, AES256    time.Duration
	Random16, Atomic time.Duration
}

const us = time.Microsecond

// Two NXP JCOP cards.
var (
	J3R180 = Card{"J3R180", 3200 * us, 6100 * us, 1550 * us, 1860 * us, 880 * us, 3000 * us}
	J3H145 = Card{"J3H145", 7900 * us, 13700 * us, 8400 * us, 9000 * us, 640 * us, 1500 * us}
)

const (
	bitsPerSecond = 106_000
	bitsPerByte   = 9
	frameOverhead = 4
	block         = 16
)

// Traffic is what crossed the air.
type Traffic struct {
	APDUs int
	Bytes int // of commands and answers, with their headers and status words
}

// A Meter is a transport that counts its traffic.
type Meter struct {
	apdu.Transport
	Traffic
}

// Transmit counts a command and its answer.
func (m *Meter) Transmit(command []byte) ([]byte, error) {
	answer, err := m.Transport.Transmit(command)
	m.APDUs++
	m.Bytes += len(command) + len(answer)
	return answer, err
}

// A Model is a tap's time, by what it is spent on.
type Model struct{ Keys, Inits, Cipher, Random, Writes, Air time.Duration }

// Total returns the whole time.
func (m Model) Total() time.Duration {
	return m.Keys + m.Inits + m.Cipher + m.Random + m.Writes + m.Air
}

// Price prices what the applet did and the traffic that made it do so.
func (c Card) Price(stats simtag.Stats, traffic Traffic) Model {
	m := Model{
		Keys:  times(stats.SetKey+stats.ClearKey, c.SetKey),
		Inits: times(stats.Init, c.Init),
		Cipher: times(stats.CipherCalls, c.AES16) +
			times(stats.CipherBytes-block*stats.CipherCalls, c.AES256-c.AES16)/(256-block),
		Writes: times(stats.Writes+stats.Commits, c.Atomic),
		Air:    times((traffic.Bytes+2*traffic.APDUs*frameOverhead)*bitsPerByte, time.Second) / bitsPerSecond,
	}
	for _, op := range stats.Ops {
		if op.Kind == simtag.Random {
			m.Random += times((op.Bytes+block-1)/block, c.Random16)
		}
	}
	return m
}

func times(n int, each time.Duration) time.Duration { return time.Duration(n) * each }
