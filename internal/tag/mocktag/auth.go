package mocktag

import "github.com/rfidctl/rfidctl/internal/tag/protocol"

// A greeting is a HELLO that waits for its AUTH.
type greeting struct {
	handshake protocol.Handshake
	entry     *entry
}

// lookUp returns the entry that a HELLO means: one of the access set, the default entry or the decoy.
func (t *Tag) lookUp(which byte, handle protocol.DomainID) *entry {
	wantsOwner := which == protocol.OwnerEntry
	for i := range t.access {
		e := &t.access[i]
		if !e.free() && e.handle == handle && (e.role == protocol.RoleOwner) == wantsOwner {
			return e
		}
	}
	if !wantsOwner && handle == noDomain && t.access[ownerAt].free() {
		return &entry{role: protocol.RoleDefault, keys: protocol.DefaultKeys()}
	}
	return &t.decoy
}

func (t *Tag) hello(form protocol.Form, which byte, handle protocol.DomainID) ([]byte, error) {
	e := t.lookUp(which, handle)
	random, err := t.draw(16)
	if err != nil {
		return nil, err
	}
	answer := protocol.NewCloak(e.keys.Cloak, e.keys.Epoch).CreateHello([16]byte(random), e.keys.Ciphertext)
	handshake := protocol.Handshake{Form: form, Entry: which, Domain: handle, R: [16]byte(answer)}
	t.greeting = &greeting{handshake: handshake, entry: e}
	return answer[:form.Shape().HelloAnswerSize], nil
}

func (t *Tag) auth(form protocol.Form, g *greeting, data []byte) ([]byte, error) {
	if g == nil || g.handshake.Form != form {
		return t.draw(protocol.AuthAnswerSize)
	}
	e := g.entry
	g.handshake.Q = [16]byte(data)
	channel := g.handshake.Channel(e.keys.Access)
	now, keys, ok := channel.ConsumeAuth(data[16:])
	if !ok || e == &t.decoy {
		return t.draw(protocol.AuthAnswerSize)
	}

	if e.role != protocol.RoleDefault {
		e.keys = keys
	}
	if e.role == protocol.RoleOwner || e.role == protocol.RoleMember {
		t.clock = max(t.clock, now)
	}
	t.session = &session{Tag: t, channel: channel, entry: e, now: now}
	return channel.CreateWelcome(t.welcome(e)), nil
}

func (t *Tag) welcome(e *entry) protocol.Welcome {
	w := protocol.Welcome{Role: e.role, Rights: e.rights}
	switch {
	case e.role == protocol.RoleDefault:
	case e.role == protocol.RoleOwner:
		w.Rights |= protocol.RightOwns
		w.Clock, w.MemberEpoch = t.clock, t.access[memberAt].keys.Epoch
	case e == &t.access[memberAt]:
		w.Rights |= protocol.RightOwns
		w.Clock = t.clock
	default:
		w.Clock = t.clock - t.clock%protocol.GuestClockStep
	}
	return w
}
