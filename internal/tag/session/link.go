// Package session is the reader's side of docs/protocol.md, over any transport.
package session

import (
	"errors"
	"io"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A Link is one stay of a selected tag on a reader. It carries one session at a time, in the express
// form if the tag knows that.
type Link struct {
	Transport apdu.Transport
	Random    io.Reader
	Now       protocol.Time
	// OnlyVersion1 keeps to version 1's messages, as a reader of that version does.
	OnlyVersion1 bool

	version  int // of the applet; 0 until it has answered a HELLO
	current  *Session
	greeting []byte // the answer to the last HELLO
}

// Current returns the open session, or nil.
func (l *Link) Current() *Session { return l.current }

// Stop ends the open session, if there is one. A tag that has left has ended it already.
func (l *Link) Stop() {
	if l.current == nil {
		return
	}
	l.current = nil
	_, _ = l.exchange(protocol.InsStop, 0, nil)
}

// send sends one APDU. A status word other than OK is an apdu.Status. Any failure ends the session.
func (l *Link) send(ins, p1 byte, data []byte) ([]byte, error) {
	answer, err := apdu.Exchange(l.Transport, apdu.Command{CLA: protocol.CLA, INS: ins, P1: p1, Data: data})
	if err != nil {
		l.current = nil
		return nil, err
	}
	return answer, nil
}

// exchange is send for an APDU that the tag must know.
func (l *Link) exchange(ins, p1 byte, data []byte) ([]byte, error) {
	answer, err := l.send(ins, p1, data)
	return answer, statusAsFault(err)
}

// statusAsFault blames the link for a status word, since the applet gives none to a good APDU.
func statusAsFault(err error) error {
	status, ok := errors.AsType[apdu.Status](err)
	if !ok {
		return err
	}
	return ErrGarbled.Hint("%v; take the tag off the reader, put it back and run the command again", status)
}

// hello greets the tag, and learns its version from the first greeting.
func (l *Link) hello(entry byte, domain protocol.DomainID) (protocol.Handshake, error) {
	l.current, l.greeting = nil, nil
	form := l.form()
	answer, err := l.send(form.Shape().InsHello, entry, domain[:])
	if l.Version() == 0 && errors.Is(err, apdu.UnknownINS) {
		l.version = 1
		return l.hello(entry, domain)
	}
	if err != nil {
		return protocol.Handshake{}, statusAsFault(err)
	}
	// Every tag answers with a fixed length, so another says nothing about whose tag it is.
	if len(answer) != form.Shape().HelloAnswerSize {
		return protocol.Handshake{}, ErrGarbled
	}
	if form == protocol.ExpressForm {
		l.version = 2
	}
	l.greeting = answer
	return protocol.Handshake{Form: form, Entry: entry, Domain: domain, R: [16]byte(answer)}, nil
}

// Cloaked returns those among the keys that the last answer to HELLO was cloaked under, or nil. It sends
// nothing, so a reader can try many keys after it has given up, when no listener can time the search.
func (l *Link) Cloaked(among []*Keys) *Keys {
	found, _ := uncloak(among, l.greeting)
	return found
}
