package mocktag

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// An operation says who may send it, how long its body is, and whether success ends the session.
type operation struct {
	roles  []protocol.Role
	length int
	ends   bool
	run    func(*session, *protocol.Cursor) answer
}

const (
	anyLength = -1 // the operation checks it
	idSize    = 16
	keysSize  = protocol.EntryKeysSize
	grantSize = 2*idSize + 1 + keysSize
)

var (
	newcomers = []protocol.Role{protocol.RoleDefault, protocol.RoleHeir}
	taker     = []protocol.Role{protocol.RoleDefault}
	heir      = []protocol.Role{protocol.RoleHeir}
	invitee   = []protocol.Role{protocol.RoleInvitee}
	owner     = []protocol.Role{protocol.RoleOwner}
	member    = []protocol.Role{protocol.RoleMember}
	holders   = []protocol.Role{protocol.RoleOwner, protocol.RoleMember}
	callers   = []protocol.Role{protocol.RoleOwner, protocol.RoleMember, protocol.RoleDefault}
)

var operations = map[protocol.Op]operation{
	protocol.OpStage:      {newcomers, keysSize, false, (*session).stage},
	protocol.OpTake:       {taker, idSize + keysSize, true, (*session).take},
	protocol.OpClaim:      {heir, idSize + keysSize, true, (*session).claim},
	protocol.OpPutMember:  {owner, keysSize, false, (*session).putMember},
	protocol.OpTransfer:   {owner, idSize + keysSize, true, (*session).transfer},
	protocol.OpRelinquish: {owner, 1, true, (*session).relinquish},
	protocol.OpGrant:      {owner, grantSize, false, (*session).grant},
	protocol.OpAccept:     {invitee, anyLength, true, (*session).accept},
	protocol.OpRevoke:     {owner, idSize, false, (*session).revoke},
	protocol.OpGetEntry:   {owner, 1, false, (*session).getEntry},
	protocol.OpPutID:      {owner, 1 + protocol.CiphertextSize, false, (*session).putID},
	protocol.OpResetClock: {owner, 0, false, (*session).resetClock},
	protocol.OpGetInfo:    {owner, 0, false, (*session).getInfo},
	protocol.OpGetObject:  {owner, 1, false, (*session).getObject},
	protocol.OpDelete:     {owner, idSize, false, (*session).deleteObject},
	protocol.OpCall:       {callers, anyLength, false, (*session).beginCall},
	protocol.OpMore:       {callers, anyLength, false, (*session).moreArguments},
	protocol.OpNext:       {callers, anyLength, false, (*session).nextResult},
	protocol.OpGetGuest:   {holders, 1, false, (*session).getGuest},
	protocol.OpGetSalt:    {member, 0, false, (*session).getSalt},
	protocol.OpPassOn:     {member, grantSize + protocol.SealSize, false, (*session).passOn},
	protocol.OpWithdraw:   {member, idSize + protocol.SealSize, false, (*session).withdraw},
}

// expressCall is the CALL that an EXPRESS CALL stands for.
var expressCall = operation{callers, anyLength, false, (*session).beginExpressCall}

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
