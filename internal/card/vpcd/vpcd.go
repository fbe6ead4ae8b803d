// Package vpcd puts a software card into vpcd, the virtual reader of the vsmartcard project, where
// every PC/SC program sees it as a real one.
//
// The card connects to the reader over TCP. Each frame is a 2-byte big-endian length and a payload,
// which is a control if it has one byte and a command APDU otherwise.
package vpcd

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"net"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
)

// DefaultAddress is where vpcd's first slot listens. The second is one port higher.
const DefaultAddress = "127.0.0.1:35963"

const dialTimeout = 5 * time.Second

// The controls. Only controlATR is answered.
const (
	controlPowerOff = 0
	controlPowerOn  = 1
	controlReset    = 2
	controlATR      = 4
)

// atr is what PC/SC part 3 gives a contactless card without historical bytes. It selects T=1.
var atr = []byte{0x3B, 0x80, 0x80, 0x01, 0x01}

// A Card is the software behind the virtual reader.
type Card interface {
	// Transmit answers a command, status word included. An error means that the card left.
	Transmit(command []byte) ([]byte, error)
	// Reset forgets what a card forgets without power.
	Reset()
}

// Serve connects to vpcd, calls ready (which may be nil), and answers for card until ctx ends, when
// it returns nil. pcscd notices the card up to 400 ms after ready. If card.Transmit fails, the card
// leaves the reader without an answer and Serve returns that error.
func Serve(ctx context.Context, address string, card Card, ready func()) error {
	err := connectAndServe(ctx, address, card, ready)
	if ctx.Err() != nil {
		return nil //nolint:nilerr // Ending ctx is how the caller takes the card out.
	}
	return err
}

func connectAndServe(ctx context.Context, address string, card Card, ready func()) error {
	conn, err := dial(ctx, address)
	if err != nil {
		return err
	}
	defer conn.Close()
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	defer stop()
	if ready != nil {
		ready()
	}
	for {
		if err := serveFrame(conn, card); err != nil {
			return err
		}
	}
}

func dial(ctx context.Context, address string) (*net.TCPConn, error) {
	if !isAddress(ctx, address) {
		return nil, fault.New(fault.Input, "%q is not an address for vpcd", address).
			Hint("give HOST:PORT, such as %s", DefaultAddress)
	}
	dialer := net.Dialer{Timeout: dialTimeout}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, fault.New(fault.NoTag, "no virtual reader answers at %s: %w", address, err).
			Hint("install vpcd (`sudo apt install vsmartcard-vpcd`) and restart pcscd; " +
				"if pcscd starts on demand, keep a client such as `pcsc_scan` running")
	}
	return conn.(*net.TCPConn), nil
}

func isAddress(ctx context.Context, address string) bool {
	_, port, err := net.SplitHostPort(address)
	if err != nil || port == "" {
		return false
	}
	_, err = net.DefaultResolver.LookupPort(ctx, "tcp", port)
	return err == nil
}

// serveFrame answers one command or obeys one control.
func serveFrame(conn *net.TCPConn, card Card) error {
	payload, err := receive(conn)
	if err != nil {
		return lost(err)
	}
	if len(payload) != 1 {
		answer, err := card.Transmit(payload)
		if err != nil {
			return err
		}
		return send(conn, answer)
	}
	switch payload[0] {
	case controlATR:
		return send(conn, atr)
	case controlPowerOff, controlPowerOn, controlReset:
		card.Reset()
	}
	return nil
}

func send(conn *net.TCPConn, payload []byte) error {
	if len(payload) > math.MaxUint16 {
		return fmt.Errorf("an answer of %d bytes does not fit a vpcd frame", len(payload))
	}
	frame := binary.BigEndian.AppendUint16(nil, uint16(len(payload)))
	frame = append(frame, payload...)
	if _, err := conn.Write(frame); err != nil {
		return lost(err)
	}
	return nil
}

func receive(conn *net.TCPConn) ([]byte, error) {
	var length [2]byte
	if _, err := io.ReadFull(conn, length[:]); err != nil {
		return nil, err
	}
	quickAck(conn)
	payload := make([]byte, binary.BigEndian.Uint16(length[:]))
	_, err := io.ReadFull(conn, payload)
	return payload, err
}

func lost(err error) error {
	return fault.New(fault.NoTag, "the virtual reader closed the connection: %w", err).
		Hint("start pcscd again; one that starts on demand stops after a minute without clients")
}
