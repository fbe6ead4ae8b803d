package session

import (
	"io"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Open authenticates, and leaves the tag with a fresh entry for the keyring.
func (l *Link) Open(ring Keyring) (*Session, error) {
	handshake, err := l.hello(ring.Entry, ring.Domain)
	if err != nil {
		return nil, err
	}
	found, ciphertext := uncloak(ring.Live, l.greeting)
	if found == nil {
		return nil, l.feign(handshake, l.whyStranger(ring))
	}
	id, access, err := found.identify(ciphertext)
	if err != nil {
		return nil, l.feign(handshake, ErrStranger)
	}
	if ring.Rename != nil {
		id = ring.Rename
	}
	fresh, err := ring.AtLeast(found.Epoch).NewEntry(l.Random, id)
	if err != nil {
		return nil, err
	}
	s, err := l.authenticate(handshake, access, fresh)
	if err != nil {
		return nil, err
	}
	s.ID, s.Epoch = id, fresh.Epoch
	return s, nil
}

// whyStranger explains an answer to HELLO that no live epoch cloaked.
func (l *Link) whyStranger(ring Keyring) error {
	retired := l.Cloaked(ring.Retired)
	if retired == nil {
		return ErrStranger
	}
	return RetiredError{retired.Epoch}
}

// OpenDefault authenticates under the public default domain, which only an unowned tag holds.
func (l *Link) OpenDefault() (*Session, error) {
	handshake, err := l.hello(protocol.AnyEntry, protocol.DomainID{})
	if err != nil {
		return nil, err
	}
	keys := protocol.DefaultKeys()
	_, unowned := protocol.NewCloak(keys.Cloak, keys.Epoch).ConsumeHello(l.greeting)
	if !unowned {
		return nil, l.giveUp(handshake.Form, ErrStranger)
	}
	return l.authenticate(handshake, keys.Access, protocol.EntryKeys{})
}

// Recognise returns ErrStranger unless the tag's answer to HELLO is cloaked under the keyring. It
// proves nothing, and it changes nothing on the tag.
func (l *Link) Recognise(ring Keyring) error {
	handshake, err := l.hello(ring.Entry, ring.Domain)
	if err != nil {
		return err
	}
	if l.Cloaked(ring.Live) == nil {
		return l.feign(handshake, ErrStranger)
	}
	return l.feign(handshake, nil)
}

// authenticate sends AUTH under the entry's access key, with the entry's next keys.
func (l *Link) authenticate(handshake protocol.Handshake, access protocol.Key, fresh protocol.EntryKeys) (*Session, error) {
	if _, err := io.ReadFull(l.Random, handshake.Q[:]); err != nil {
		return nil, err
	}
	channel := handshake.Channel(access)
	answer, err := l.exchange(handshake.Form.Shape().InsAuth, 0, channel.CreateAuth(l.Now, fresh))
	if err != nil {
		return nil, err
	}
	// As with HELLO, another length is a fault of the link.
	if len(answer) != protocol.AuthAnswerSize {
		return nil, ErrGarbled
	}
	welcome, ok := channel.ConsumeWelcome(answer)
	if !ok {
		return nil, ErrStranger
	}
	l.current = &Session{Welcome: welcome, link: l, channel: channel}
	return l.current, nil
}

// decoy are keys that open nothing.
var decoy = NewKeys(0, protocol.Secret{})

// feign is giveUp after the work of a real authentication of the same form. Without that, how soon
// the AUTH comes would show a listener whether the tag holds the domain.
func (l *Link) feign(handshake protocol.Handshake, reason error) error {
	entry, err := decoy.NewEntry(l.Random, []byte{0})
	if err != nil {
		return err
	}
	ciphertext := entry.Ciphertext[:]
	if handshake.Form == protocol.ExpressForm {
		ciphertext = ciphertext[:protocol.CiphertextSize/2]
	}
	_, access, err := decoy.identify(ciphertext)
	if err != nil {
		return err
	}
	handshake.Channel(access).CreateAuth(l.Now, entry)
	return l.giveUp(handshake.Form, reason)
}

// giveUp sends an AUTH of random bytes, so that a listener cannot tell which check failed, and
// returns reason.
func (l *Link) giveUp(form protocol.Form, reason error) error {
	noise := make([]byte, form.Shape().AuthSize)
	if _, err := io.ReadFull(l.Random, noise); err != nil {
		return err
	}
	if _, err := l.exchange(form.Shape().InsAuth, 0, noise); err != nil {
		return err
	}
	return reason
}
