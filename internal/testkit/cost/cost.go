// Package cost models how long a tap would take on a real card. It is a model: the counts are those
// of the CAP file's bytecode in the interpreter, the prices come from JCAlgTest's published timings of
// single calls (github.com/crocs-muni/jcalgtest_results), and no card was timed.
//
// Each thing is priced as follows.
//
//   - A bytecode: the card's time for JCAlgTest's software AES, over that code's 25,931 bytecodes.
//     Calls of the applet's own methods, and of the API's getters, cost only their bytecodes.
//   - Util's copy into RAM, fill of RAM and compare: the published time for 256 bytes in RAM,
//     whatever the length. getShort, setShort and makeShort: an assumed time.
//   - setKey, clearKey and init: the published time. That is for persistent keys; the applet's are
//     in RAM. An init with an IV has no published time, and costs the same as one without.
//   - A cipher call: on the line through the published times of doFinal for 16 and 256 bytes.
//     Decryption and update have no published time, and cost the same.
//   - A Signature's update, sign or verify: on the same kind of line for sign.
//   - Random bytes: the time for 16, for every 16 or part of them.
//   - A persistent write of any length, in a transaction or not: as one atomic write. So is each commit.
//   - Air: 106 kbit/s and 9 bits a byte, with parity. Each command and each answer is one ISO 14443-4
//     frame, with 3 more bytes of header and CRC and the time of a fourth for turning around.
//
// Not priced, so that a real tap takes longer: the card's start-up, its own work to select the applet
// and dispatch APDUs, and the reader and its host.
package cost

import (
	"time"

	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
)

// A Card holds one card's prices.
type Card struct {
	Name                       string
	Bytecode                   time.Duration
	Copy, Fill, Compare, Short time.Duration
	SetKey, ClearKey, Init     time.Duration
	Cipher, MAC                Line
	Random16, Atomic           time.Duration
}

// A Line is the price of a call, given by those for 16 and for 256 bytes.
type Line struct{ At16, At256 time.Duration }

func (l Line) at(bytes int) time.Duration {
	return l.At16 + times(max(bytes-block, 0), l.At256-l.At16)/(256-block)
}

const us = time.Microsecond

// Two NXP JCOP cards.
var (
	J3R180 = Card{
		Name:     "J3R180",
		Bytecode: 6600 * time.Nanosecond,
		Copy:     170 * us, Fill: 150 * us, Compare: 180 * us, Short: 30 * us,
		SetKey: 3200 * us, ClearKey: 6000 * us, Init: 6100 * us,
		Cipher: Line{1550 * us, 1860 * us},
		// The published times of sign by length are too noisy for a slope, so both are that for 256 bytes.
		MAC:      Line{2140 * us, 2140 * us},
		Random16: 880 * us, Atomic: 3000 * us,
	}
	J3H145 = Card{
		Name:     "J3H145",
		Bytecode: 13500 * time.Nanosecond,
		Copy:     460 * us, Fill: 300 * us, Compare: 430 * us, Short: 60 * us,
		SetKey: 7900 * us, ClearKey: 12700 * us, Init: 13700 * us,
		Cipher:   Line{8400 * us, 9000 * us},
		MAC:      Line{9200 * us, 10300 * us},
		Random16: 640 * us, Atomic: 1500 * us,
	}
)

const (
	bitsPerSecond = 106_000
	bitsPerByte   = 9
	frameOverhead = 4
	block         = 16
)

// A Model is a tap's time, by what it is spent on. Cipher includes the MACs.
type Model struct{ Bytecode, Util, Keys, Inits, Cipher, Random, Writes, Air time.Duration }

// Total returns the whole time.
func (m Model) Total() time.Duration {
	return m.Bytecode + m.Util + m.Keys + m.Inits + m.Cipher + m.Random + m.Writes + m.Air
}

// Price prices what the applet did and the traffic that made it do so. The stats must be the
// interpreter's, since jCardSim counts no bytecodes.
func (c Card) Price(stats javacard.Stats, traffic Traffic) Model {
	m := c.priceWork(stats.Work)
	m.Keys = times(stats.SetKey, c.SetKey) + times(stats.ClearKey, c.ClearKey)
	m.Inits = times(stats.Init, c.Init)
	m.Writes = times(stats.Writes+stats.Commits, c.Atomic)
	for _, op := range stats.Ops {
		switch op.Kind {
		case javacard.CBC, javacard.ECB:
			m.Cipher += c.Cipher.at(op.Bytes)
		case javacard.MAC:
			m.Cipher += c.MAC.at(op.Bytes)
		case javacard.Random:
			m.Random += times((op.Bytes+block-1)/block, c.Random16)
		}
	}
	frames := 2 * traffic.APDUs
	m.Air = times((traffic.Bytes+frames*frameOverhead)*bitsPerByte, time.Second) / bitsPerSecond
	return m
}

func (c Card) priceWork(w javacard.Work) Model {
	return Model{
		Bytecode: times(w.Bytecodes, c.Bytecode),
		Util:     times(w.Copies, c.Copy) + times(w.Fills, c.Fill) + times(w.Compares, c.Compare) + times(w.Shorts, c.Short),
	}
}

func times(n int, each time.Duration) time.Duration { return time.Duration(n) * each }
