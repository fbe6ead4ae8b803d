package mocktag

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A session is one authenticated caller's conversation with the tag.
type session struct {
	*Tag
	channel *protocol.Channel
	entry   *entry
	now     protocol.Time // as the caller asserts it
	counter uint16

	previous any // what the last message left for this one: a staged, listed, *call or *result
	next     any // what this one leaves
}

type (
	staged protocol.EntryKeys
	listed int
)

// An answer is a status and its body.
type answer struct {
	status protocol.Status
	body   []byte
}

func say(status protocol.Status, body ...[]byte) answer {
	return answer{status, slices.Concat(body...)}
}

// An operation says who may send it, how long its body is, and whether success ends the session.
type operation struct {
	roles  []protocol.Role
	length int
	ends   bool
	run    func(*session, *protocol.Cursor) answer
}

const (
	anyLength = -1
	idSize    = 16
	keysSize  = protocol.EntryKeysSize
)

var (
	newcomers = []protocol.Role{protocol.RoleDefault, protocol.RoleHeir}
	taker     = []protocol.Role{protocol.RoleDefault}
	heir      = []protocol.Role{protocol.RoleHeir}
	invitee   = []protocol.Role{protocol.RoleInvitee}
	owner     = []protocol.Role{protocol.RoleOwner}
	callers   = []protocol.Role{protocol.RoleOwner, protocol.RoleMember}
)

var operations = map[protocol.Op]operation{
	protocol.OpStage:      {newcomers, keysSize, false, (*session).stage},
	protocol.OpTake:       {taker, idSize + keysSize, true, (*session).take},
	protocol.OpClaim:      {heir, idSize + keysSize, true, (*session).claim},
	protocol.OpPutMember:  {owner, keysSize, false, (*session).putMember},
	protocol.OpTransfer:   {owner, idSize + keysSize, true, (*session).transfer},
	protocol.OpRelinquish: {owner, 1, true, (*session).relinquish},
	protocol.OpGrant:      {owner, 2*idSize + 1 + keysSize, false, (*session).grant},
	protocol.OpAccept:     {invitee, idSize + keysSize, true, (*session).accept},
	protocol.OpRevoke:     {owner, idSize, false, (*session).revoke},
	protocol.OpGetEntry:   {owner, 1, false, (*session).getEntry},
	protocol.OpPutID:      {owner, 1 + protocol.CiphertextSize, false, (*session).putID},
	protocol.OpResetClock: {owner, 0, false, (*session).resetClock},
	protocol.OpGetInfo:    {owner, 0, false, (*session).getInfo},
	protocol.OpGetObject:  {owner, 1, false, (*session).getObject},
	protocol.OpDelete:     {owner, idSize, false, (*session).deleteObject},
	protocol.OpCall:       {callers, anyLength, false, (*session).beginCall},
	protocol.OpMore:       {callers, anyLength, false, (*session).moreArguments},
	protocol.OpNext:       {callers, 0, false, (*session).nextResult},
}

func (t *Tag) message(s *session, sealed []byte) ([]byte, error) {
	const refusalSize = 1 + protocol.SealSize
	if s == nil {
		return t.draw(refusalSize)
	}
	s.counter++
	plain, ok := s.channel.Open(protocol.ToTag, s.counter, sealed)
	if !ok {
		return t.draw(refusalSize)
	}
	s.previous, s.next = s.next, nil
	op := operations[protocol.Op(plain[0])]
	a := s.dispatch(op, plain[1:])
	if ended := op.ends && a.status == protocol.OK; !ended && s.counter < protocol.LastCounter {
		t.session = s
	}
	return s.channel.Seal(protocol.FromTag, s.counter, append([]byte{byte(a.status)}, a.body...)), nil
}

func (s *session) dispatch(op operation, body []byte) answer {
	switch {
	case op.run == nil:
		return say(protocol.Malformed)
	case !slices.Contains(op.roles, s.entry.role):
		return say(protocol.Forbidden)
	case op.length != anyLength && op.length != len(body):
		return say(protocol.Malformed)
	}
	return op.run(s, protocol.NewCursor(body))
}
