package mocktag

import "github.com/rfidctl/rfidctl/internal/tag/protocol"

// A greeting is a HELLO that waits for its AUTH.
type greeting struct {
	handshake protocol.Handshake
	entry     *entry
}

func (t *Tag) lookUp(which byte, handle protocol.DomainID) *entry {
	for i := range t.access {
		e := &t.access[i]
		if e.role != protocol.RoleNone && e.handle == handle &&
			(e.role == protocol.RoleOwner) == (which == protocol.OwnerEntry) {
			return e
		}
	}
	if which == protocol.AnyEntry && handle == (protocol.DomainID{}) && t.access[ownerAt].role == protocol.RoleNone {
		return &entry{role: protocol.RoleDefault, keys: protocol.DefaultKeys()}
	}
	return &t.decoy
}

func (t *Tag) hello(which byte, handle protocol.DomainID) ([]byte, error) {
	e := t.lookUp(which, handle)
	random, err := t.draw(16)
	if err != nil {
		return nil, err
	}
	answer := protocol.NewCloak(e.keys.Cloak, e.keys.Epoch).CreateHello([16]byte(random), e.keys.Ciphertext)
	t.greeting = &greeting{protocol.Handshake{Entry: which, Domain: handle, R: [16]byte(answer)}, e}
	return answer, nil
}

func (t *Tag) auth(g *greeting, data []byte) ([]byte, error) {
	if g == nil {
		return t.draw(protocol.AuthAnswerSize)
	}
	e := g.entry
	g.handshake.Q = [16]byte(data)
	channel := g.handshake.Channel(e.keys.Access)
	now, keys, ok := channel.ConsumeAuth(data[16:])
	if !ok || e == &t.decoy {
		return t.draw(protocol.AuthAnswerSize)
	}

	welcome := protocol.Welcome{Role: e.role, Rights: e.rights}
	if e.role != protocol.RoleDefault {
		e.keys = keys
		if e.role == protocol.RoleOwner || e.role == protocol.RoleMember {
			t.clock = max(t.clock, now)
		}
		welcome.Clock = t.clock
	}
	if e.role == protocol.RoleOwner {
		welcome.MemberEpoch = t.access[memberAt].keys.Epoch
	}
	if e.role == protocol.RoleOwner || e == &t.access[memberAt] {
		welcome.Rights |= protocol.RightOwns
	} else {
		welcome.Clock -= welcome.Clock % protocol.GuestClockStep
	}
	t.session = &session{Tag: t, channel: channel, entry: e, now: now}
	return channel.CreateWelcome(welcome), nil
}
