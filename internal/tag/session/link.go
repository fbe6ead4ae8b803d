// Package session is the reader's side of docs/protocol.md, over any transport.
package session

import (
	"errors"
	"fmt"
	"io"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// ErrStranger reports that the tag holds no entry for a keyring. The reader cannot tell an absent
// entry from one under other keys, and neither can anyone else.
var ErrStranger = fault.New(fault.Refused, "the tag does not know this domain")

// RetiredError reports an entry of a retired epoch. It matches ErrStranger.
type RetiredError struct{ Epoch uint32 }

func (e RetiredError) Error() string {
	return fmt.Sprintf("the tag is in epoch %d, which is retired", e.Epoch)
}

func (RetiredError) Unwrap() error { return ErrStranger }

// Select chooses the applet. Another card gives an apdu.Status.
func Select(t apdu.Transport) error {
	answer, err := apdu.Exchange(t, apdu.Command{INS: protocol.InsSelect, P1: 4, Data: []byte(protocol.AID)})
	switch {
	case err != nil:
		return err
	case len(answer) != 1 || answer[0] < protocol.Version:
		return apdu.NotFound // some cards say yes to any SELECT, with or without control information
	case answer[0] > protocol.Version:
		return fault.New(fault.NoTag, "this tag speaks protocol version %d, and this rfidctl only %d", answer[0], protocol.Version).
			Hint("upgrade rfidctl")
	}
	return nil
}

// A Link is a selected tag on a reader. It carries one session at a time.
type Link struct {
	Transport apdu.Transport
	Random    io.Reader
	Now       protocol.Time

	current  *Session
	greeting []byte // the answer to the last HELLO
}

// handshake sends HELLO or AUTH. Every tag answers those with a fixed length, so another length is
// a fault of the link, and says nothing about whose tag it is.
func (l *Link) handshake(ins, p1 byte, data []byte, answerSize int) ([]byte, error) {
	l.current = nil
	answer, err := l.exchange(ins, p1, data)
	if err == nil && len(answer) != answerSize {
		return nil, ErrGarbled
	}
	return answer, err
}

func (l *Link) exchange(ins, p1 byte, data []byte) ([]byte, error) {
	answer, err := apdu.Exchange(l.Transport, apdu.Command{CLA: protocol.CLA, INS: ins, P1: p1, Data: data})
	if status, ok := errors.AsType[apdu.Status](err); ok {
		err = ErrGarbled.Hint("%v; take the tag off the reader, put it back and run the command again", status)
	}
	if err != nil {
		l.current = nil
	}
	return answer, err
}

// Current returns the open session, or nil.
func (l *Link) Current() *Session { return l.current }

// Stop ends the open session, if there is one. A tag that has left has ended it already.
func (l *Link) Stop() {
	if l.current != nil {
		l.current = nil
		_, _ = l.exchange(protocol.InsStop, 0, nil)
	}
}

func (l *Link) hello(entry byte, domain protocol.DomainID) ([]byte, error) {
	answer, err := l.handshake(protocol.InsHello, entry, domain[:], protocol.HelloAnswerSize)
	l.greeting = answer
	return answer, err
}

// Cloaked returns those among the keys that the last answer to HELLO was cloaked under, or nil. It sends
// nothing, so a reader can try many keys after it has given up, when no listener can time the search.
func (l *Link) Cloaked(among []*Keys) *Keys {
	if l.greeting == nil {
		return nil
	}
	found, _ := uncloak(among, l.greeting)
	return found
}

// giveUp sends an AUTH of random bytes, so that a listener cannot tell which check failed, and
// returns reason.
func (l *Link) giveUp(reason error) error {
	noise := make([]byte, protocol.AuthSize)
	if _, err := io.ReadFull(l.Random, noise); err != nil {
		return err
	}
	if _, err := l.exchange(protocol.InsAuth, 0, noise); err != nil {
		return err
	}
	return reason
}

// decoy are keys that open nothing.
var decoy = NewKeys(0, protocol.Secret{})

// feign is giveUp after the group operations of a real authentication. Without them, how soon the
// AUTH comes would show a listener whether the tag holds the domain.
func (l *Link) feign(reason error) error {
	entry, err := decoy.NewEntry(l.Random, []byte{0})
	if err == nil {
		_, _, err = decoy.identify(entry.Ciphertext[:])
	}
	if err != nil {
		return err
	}
	return l.giveUp(reason)
}

// Recognise returns ErrStranger unless the tag's answer to HELLO is cloaked under the keyring. It
// proves nothing, and it changes nothing on the tag.
func (l *Link) Recognise(ring Keyring) error {
	answer, err := l.hello(ring.Entry, ring.Domain)
	if err != nil {
		return err
	}
	if found, _ := uncloak(ring.Live, answer); found == nil {
		return l.feign(ErrStranger)
	}
	return l.feign(nil)
}

// Open authenticates, and leaves the tag with a fresh entry for the keyring.
func (l *Link) Open(ring Keyring) (*Session, error) {
	answer, err := l.hello(ring.Entry, ring.Domain)
	if err != nil {
		return nil, err
	}
	found, ciphertext := uncloak(ring.Live, answer)
	if found == nil {
		if retired, _ := uncloak(ring.Retired, answer); retired != nil {
			return nil, l.feign(RetiredError{retired.Epoch})
		}
		return nil, l.feign(ErrStranger)
	}
	id, access, err := found.identify(ciphertext)
	if err != nil {
		return nil, l.feign(ErrStranger)
	}
	if ring.Rename != nil {
		id = ring.Rename
	}
	fresh, err := ring.AtLeast(found.Epoch).NewEntry(l.Random, id)
	if err != nil {
		return nil, err
	}
	handshake := protocol.Handshake{Entry: ring.Entry, Domain: ring.Domain, R: [16]byte(answer)}
	return l.auth(&Session{ID: id, Epoch: fresh.Epoch}, handshake, access, fresh)
}

// OpenDefault authenticates under the public default domain, which only an unowned tag holds.
func (l *Link) OpenDefault() (*Session, error) {
	answer, err := l.hello(protocol.AnyEntry, protocol.DomainID{})
	if err != nil {
		return nil, err
	}
	keys := protocol.DefaultKeys()
	if _, ok := protocol.NewCloak(keys.Cloak, keys.Epoch).ConsumeHello(answer); !ok {
		return nil, l.giveUp(ErrStranger)
	}
	return l.auth(&Session{}, protocol.Handshake{R: [16]byte(answer)}, keys.Access, protocol.EntryKeys{})
}

func (l *Link) auth(s *Session, h protocol.Handshake, access protocol.Key, fresh protocol.EntryKeys) (*Session, error) {
	if _, err := io.ReadFull(l.Random, h.Q[:]); err != nil {
		return nil, err
	}
	s.link, s.channel = l, h.Channel(access)
	answer, err := l.handshake(protocol.InsAuth, 0, s.channel.CreateAuth(l.Now, fresh), protocol.AuthAnswerSize)
	if err != nil {
		return nil, err
	}
	var ok bool
	if s.Welcome, ok = s.channel.ConsumeWelcome(answer); !ok {
		return nil, ErrStranger
	}
	l.current = s
	return s, nil
}
