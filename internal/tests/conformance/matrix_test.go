package conformance

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// matrix says who may do what. A passer-by is a stranger at an unowned tag, an installer a member
// with the right to install, a sponsor one with the right to grant and a guest, and a station holds the
// owner's member entry. Where a cell has two outcomes, the first is with a token or the grant key, and
// the second without. "-" is noise in place of an answer.
const matrix = `
operation        stranger passer-by invitee heir member installer sponsor station owner
STAGE            -        ok        F       ok   F      F         F       F       F
TAKE             -        ok        F       F    F      F         F       F       F
CLAIM            -        F         F       ok   F      F         F       F       F
ACCEPT           -        F         ok      F    F      F         F       F       F
PUT_MEMBER       -        F         F       F    F      F         F       F       ok
TRANSFER         -        F         F       F    F      F         F       F       ok
RELINQUISH       -        F         F       F    F      F         F       F       ok
GRANT            -        F         F       F    F      F         F       F       ok
REVOKE           -        F         F       F    F      F         F       F       ok
REVOKE:owner     -        F         F       F    F      F         F       F       F
GET_ENTRY        -        F         F       F    F      F         F       F       ok
PUT_ID           -        F         F       F    F      F         F       F       ok
RESET_CLOCK      -        F         F       F    F      F         F       F       ok
GET_INFO         -        F         F       F    F      F         F       F       ok
GET_OBJECT       -        F         F       F    F      F         F       F       ok
DELETE           -        F         F       F    F      F         F       F       ok
DELETE:manager   -        F         F       F    F      F         F       F       F
CALL             -        F         F       F    ok/D   ok/D      ok/D    ok/D    ok/D
CALL:absent      -        F         F       F    D      D         D       D       N
MORE             -        F         F       F    ok/O   ok/O      ok/O    ok/O    ok/O
NEXT             -        F         F       F    ok/O   ok/O      ok/O    ok/O    ok/O
CALL:settle      -        F         F       F    ok/D   ok/D      ok/D    ok/D    ok/D
CALL:first       -        F         F       F    ok/D   ok/D      ok/D    ok/D    ok/D
CALL:unowned     -        ok        F       F    D      D         D       D       D
CALL:unflagged   -        F         F       F    D      D         D       D       D
MORE:unowned     -        ok        F       F    O      O         O       O       O
NEXT:unowned     -        ok        F       F    O      O         O       O       O
GET_GUEST        -        F         F       F    N      N         ok      N       ok
GET_SALT         -        F         F       F    F      F         ok      F       F
PASS_ON          -        F         F       F    F      F         ok/D    F       F
WITHDRAW         -        F         F       F    F      F         ok/D    F       F
WITHDRAW:other   -        F         F       F    F      F         N/D     F       F
purse.install    -        F         F       F    F/D    F/D       F/D     F/D     F/D
purse.update     -        F         F       F    ok/D   ok/D      ok/D    ok/D    ok/D
purse.rekey      -        F         F       F    ok/D   ok/D      ok/D    ok/D    ok/D
purse.delete     -        F         F       F    ok/D   ok/D      ok/D    ok/D    ok/D
purse.revoke     -        F         F       F    ok/D   ok/D      ok/D    ok/D    ok/D
purse.identify   -        F         F       F    ok/D   ok/D      ok/D    ok/D    ok/D
manager.install  -        F         F       F    F/D    ok/D      F/D     F/D     ok/D
manager.update   -        F         F       F    F/D    F/D       F/D     F/D     F/D
manager.rekey    -        F         F       F    F/D    F/D       F/D     F/D     ok/D
manager.delete   -        F         F       F    F/D    F/D       F/D     F/D     F/D
manager.revoke   -        F         F       F    F/D    F/D       F/D     F/D     F/D
manager.identify -        F         F       F    F/D    F/D       F/D     F/D     F/D
locked.install   -        F         F       F    F/D    ok/D      F/D     F/D     ok/D
locked.update    -        F         F       F    F/D    F/D       F/D     F/D     F/D
locked.rekey     -        F         F       F    ok/D   ok/D      ok/D    ok/D    ok/D
locked.delete    -        F         F       F    F/D    F/D       F/D     F/D     F/D
locked.revoke    -        F         F       F    ok/D   ok/D      ok/D    ok/D    ok/D
locked.identify  -        F         F       F    ok/D   ok/D      ok/D    ok/D    ok/D`

var matrixOutcomes = map[string]protocol.Status{
	"-": noAnswer, "ok": protocol.OK, "F": protocol.Forbidden, "D": protocol.Denied, "N": protocol.NotFound, "O": protocol.OutOfOrder,
}

// A caller is a column of the matrix, with or without tokens.
type caller struct {
	name   string
	tokens bool
	form   protocol.Form
}

// stage returns a tag that the caller can meet in its role. carol is always there to be revoked.
func (c caller) stage(t *testing.T, kind tagtest.Kind, locked bool) *bench {
	return staged(t, kind, fmt.Sprint("matrix ", c.name, locked), func() *bench { return c.build(t, kind, locked) }).in(c.form)
}

func (c caller) build(t *testing.T, kind tagtest.Kind, locked bool) *bench {
	b := inUse(t, kind, purse, large, public)
	b.admit(carol, 0)
	for _, o := range []object{large, public} {
		b.returns(`{}`, o, "fill", "page="+strings.Repeat("p", 258))
	}
	if locked {
		b.ok(b.lock())
	}
	switch c.name {
	case "passer-by":
		b.ok(b.open(alice.owner()).Relinquish(false))
	case "invitee":
		b.ok(b.grant(bob, protocol.AllRights))
	case "heir":
		b.ok(b.transfer())
	case "installer":
		b.admit(bob, protocol.RightInstall)
	case "sponsor":
		b.admit(bob, protocol.RightGrant)
		b.bring(bob, dave, 0)
	}
	return b
}

// enter authenticates without changing the tag, and returns the domain that the tag takes it for.
func (c caller) enter(b *bench) (*conversation, party) {
	switch c.name {
	case "stranger":
		talk, _ := b.force(protocol.OwnerEntry, alice, block("guess"), protocol.EntryKeys{})
		return talk, alice
	case "passer-by":
		return b.passBy(), bob
	case "invitee":
		return b.resume(protocol.AnyEntry, invite), bob
	case "heir":
		return b.resume(protocol.AnyEntry, sale), sale
	case "station":
		return b.resume(protocol.AnyEntry, alice), alice
	case "owner":
		return b.resume(protocol.OwnerEntry, alice), alice
	}
	return b.resume(protocol.AnyEntry, bob), bob
}

// attempt makes the well-formed attempt that a row names, and returns the tag's status.
func (c caller) attempt(b *bench, row string) protocol.Status {
	talk, me := c.enter(b)
	token := func(o object, method string) session.Token {
		terms := lasting
		if o.keys.Class == manager.keys.Class {
			terms = classOwner // no other kind counts without a lock
		}
		switch {
		case c.tokens:
		case o.keys.Class == issuer.keys.Class:
			o = manager // the key that worked before the lock
		default:
			o = o.rekeyed("guess")
		}
		return o.token(me, method, terms)
	}
	read := func(o object, more byte) protocol.Status {
		return talk.status(protocol.OpCall, talk.begin(token(o, "read"), more, protocol.Request{}, nil))
	}
	if name, method, ok := strings.Cut(row, "."); ok {
		o := map[string]object{"purse": purse, "manager": manager, "locked": issuer}[name]
		return talk.invoke(session.Call{Token: token(o, method), Arguments: map[string][]byte{
			protocol.Install: every.installation(), protocol.Update: purse.image(false),
			protocol.Rekey: bought.keys.Bytes(), protocol.Revoke: revoked(2),
		}[method]})
	}

	if row == "CALL:first" {
		return read(purse, 0) // in the express form, an EXPRESS CALL
	}
	unowned := func(method string, more byte) protocol.Status {
		token := session.UnownedToken(public.id, protocol.NewMethodID(method))
		return talk.status(protocol.OpCall, talk.begin(token, more, protocol.Request{}, nil))
	}
	grantKey := me.grantKey()
	if !c.tokens {
		grantKey = block("guess")
	}

	read(purse, 0) // showing a token must not raise the session's rights
	keys := b.entry(mallory.member(), mallory.tagID())
	id := party.bytes
	var body [][]byte
	switch row {
	case "CALL":
		return read(purse, 0)
	case "CALL:absent":
		return read(every, 0)
	case "CALL:settle":
		status, _ := talk.settling(session.Call{Token: token(purse, "read")}, 60)
		return status
	case "CALL:unowned":
		return unowned("read", 0)
	case "CALL:unflagged":
		return unowned("note", 1)
	case "MORE:unowned":
		unowned("read", 1)
		body = [][]byte{talk.more(0, nil)}
	case "NEXT:unowned":
		unowned("read", 0)
	case "GET_GUEST":
		body = [][]byte{{0}}
	case "PASS_ON":
		body = [][]byte{talk.asSponsor(grantKey, protocol.OpPassOn, id(sale), id(mallory), []byte{0}, keys.Bytes())}
	case "WITHDRAW":
		body = [][]byte{talk.asSponsor(grantKey, protocol.OpWithdraw, id(dave))}
	case "WITHDRAW:other":
		body = [][]byte{talk.asSponsor(grantKey, protocol.OpWithdraw, id(carol))}
	case "MORE":
		read(purse, 1)
		body = [][]byte{talk.more(0, nil)}
	case "NEXT":
		read(large, 0)
	case "STAGE", "PUT_MEMBER":
		body = [][]byte{keys.Bytes()}
	case "TAKE", "CLAIM", "TRANSFER", "ACCEPT":
		talk.message(protocol.OpStage, keys.Bytes())
		body = [][]byte{id(bob), keys.Bytes()}
	case "GRANT":
		body = [][]byte{id(sale), id(mallory), {0}, keys.Bytes()}
	case "RELINQUISH", "GET_ENTRY", "GET_OBJECT":
		body = [][]byte{{1}}
	case "PUT_ID":
		talk.message(protocol.OpGetEntry, []byte{1})
		body = [][]byte{{1}, keys.Ciphertext[:]}
	case "REVOKE":
		body = [][]byte{id(carol)}
	case "REVOKE:owner":
		body = [][]byte{id(alice)}
	case "DELETE":
		body = [][]byte{purse.id[:]}
	case "DELETE:manager":
		body = [][]byte{protocol.Manager[:]}
	}
	return talk.status(operationOf(row), body...)
}

func operationOf(row string) protocol.Op {
	name, _, _ := strings.Cut(row, ":")
	for op := protocol.OpStage; op <= protocol.OpWithdraw; op++ {
		if op.String() == name {
			return op
		}
	}
	panic("no operation " + name)
}

func TestWhoMayDoWhat(t *testing.T) {
	t.Parallel()
	for op := protocol.OpStage; op <= protocol.OpWithdraw; op++ {
		if !strings.Contains(matrix, "\n"+op.String()+" ") {
			t.Errorf("the matrix lacks %v", op)
		}
	}
	lines := strings.Split(strings.TrimSpace(matrix), "\n")
	columns, rows := strings.Fields(lines[0])[1:], lines[1:]
	t.Logf("%d cells on each tag, in each form", 2*len(columns)*len(rows))
	eachForm(t, func(t *testing.T, kind tagtest.Kind, form protocol.Form) {
		if testing.Short() && kind != tagtest.Mock && form == protocol.FirstForm {
			t.Skip("the full run tries the applet in both forms")
		}
		for i, name := range columns {
			t.Run(name+" with a token", func(t *testing.T) { caller{name, true, form}.walk(t, kind, rows, i) })
			t.Run(name+" without", func(t *testing.T) { caller{name, false, form}.walk(t, kind, rows, i) })
		}
	})
}

// walk checks one column. All its refusals meet the same tags, which must end as they began.
func (c caller) walk(t *testing.T, kind tagtest.Kind, rows []string, column int) {
	refusing := map[bool]*bench{false: c.stage(t, kind, false), true: c.stage(t, kind, true)}
	for _, row := range rows {
		cells := strings.Fields(row)
		cell, without, _ := strings.Cut(cells[1+column], "/")
		if !c.tokens {
			cell = cmp.Or(without, cell)
		}
		want, locked := matrixOutcomes[cell], strings.HasPrefix(row, "locked")
		b := refusing[locked]
		if want == protocol.OK {
			b = c.stage(t, kind, locked)
		}
		if got := c.attempt(b, cells[0]); got != want {
			t.Errorf("%s: got %v, want %v", cells[0], got, want)
		}
	}
	for locked, b := range refusing {
		b.equal(b.observe(), c.stage(t, tagtest.Mock, locked).observe())
	}
}
