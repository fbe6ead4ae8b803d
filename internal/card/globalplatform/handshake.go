package globalplatform

import (
	"crypto/subtle"
	"errors"
	"io"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// ErrWrongKeys reports keys that the card's cryptogram rules out. The card has not heard of them.
var ErrWrongKeys = errors.New("the keys do not fit the card")

// ErrNoKeyVersion reports that the card has no keys of the version that was asked for.
var ErrNoKeyVersion = errors.New("the card manager has no keys of that version")

// A Handshake is a card's greeting that waits for an answer. The card proves its keys first, so any
// number of keys can be checked against one greeting without a word to the card.
type Handshake struct {
	scp.Greeting

	manager   *Manager
	challenge []byte
}

// Greet sends INITIALIZE UPDATE for a key version, or with 0 for the card's first. Some cards count a
// greeting that is never answered as a failure, so a caller does not repeat it.
func (m *Manager) Greet(random io.Reader, version byte) (*Handshake, error) {
	if m.Locked {
		return nil, fault.New(fault.Refused, "the card's issuer has locked the whole card").Because(ReasonBlocked)
	}
	h, err := m.greet(random, version, scp.Short)
	if errors.Is(err, apdu.WrongLength) { // a card in mode S16, which has begun nothing
		h, err = m.greet(random, version, scp.Long)
	}
	status, refused := Refusal(err)
	switch {
	case !refused:
		return h, err
	case status == NotAuthorised || status == Blocked:
		return nil, fault.New(fault.Refused, "the card manager is blocked, as it is after too many failed authentications: %w", err).Because(ReasonBlocked)
	case version != 0 && (status == NoSuchData || status == apdu.WrongP1P2):
		return nil, ErrNoKeyVersion
	}
	return nil, fault.New(fault.Refused, "the card manager opens no secure channel: %w", err).Because(ReasonUnsupported)
}

func (m *Manager) greet(random io.Reader, version byte, size int) (*Handshake, error) {
	challenge := make([]byte, size)
	if _, err := io.ReadFull(random, challenge); err != nil {
		return nil, err
	}
	answer, err := apdu.Exchange(m.card, apdu.Command{CLA: CLA, INS: InsInitializeUpdate, P1: version, Data: challenge})
	if err != nil {
		return nil, err
	}
	greeting, err := scp.ParseGreeting(answer, size)
	if err != nil {
		return nil, fault.New(fault.Refused, "%w", err).Because(ReasonUnsupported)
	}
	return &Handshake{Greeting: greeting, manager: m, challenge: challenge}, nil
}

// Fits reports whether the card's cryptogram was made with the keys. It sends nothing.
func (h *Handshake) Fits(keys scp.Keys) bool {
	return keys.Suit(h.Protocol) && subtle.ConstantTimeCompare(h.channel(keys).CardCryptogram, h.Cryptogram) == 1
}

func (h *Handshake) channel(keys scp.Keys) *scp.Channel {
	return scp.NewChannel(h.Protocol, keys, h.challenge, h.Challenge)
}

// Authenticate answers the greeting, but only with keys that fit.
func (h *Handshake) Authenticate(keys scp.Keys) (*Session, error) {
	if !h.Fits(keys) {
		return nil, ErrWrongKeys
	}
	s := &Session{Protocol: h.Protocol, KeyVersion: h.KeyVersion, manager: h.manager, channel: h.channel(keys)}
	command := s.channel.Wrap(apdu.Command{CLA: CLA, INS: InsExternalAuthenticate, P1: LevelMAC, Data: s.channel.HostCryptogram}).Bytes()
	// This command has no Le (section E.5.2.2), and a strict card might count one as a failure.
	_, status, err := transmit(h.manager.card, command[:len(command)-1])
	switch {
	case err != nil:
		return nil, err
	case status == apdu.OK:
		return s, nil
	case h.Protocol == scp.SCP02 && (status == NotAuthorised || status == WrongHost):
		// SCP02's cryptogram proves the ENC key alone, so a wrong MAC key shows only now.
		return nil, fault.New(fault.Refused, "the ENC key fits, but the card refused the MAC key, and has counted a failure: %w", status).
			Because(ReasonKeysPartWrong)
	}
	return nil, fault.New(fault.Refused, "the keys fit, but the card manager refuses a session whose commands are not encrypted: %w", status).
		Because(ReasonUnsupported)
}
