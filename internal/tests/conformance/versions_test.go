package conformance

import (
	"bytes"
	"os"
	"slices"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

func TestReadersOfBothVersionsTakeTurns(t *testing.T) {
	tagtest.Each(t, func(t *testing.T, kind tagtest.Kind) {
		for first := range forms {
			b, chapters := blank(t, kind), first
			story(b, func(string) {
				b.form = forms[chapters%2]
				chapters++
			})
		}
	})
}

func TestAVersion1ReaderWorksATagThatHoldsNewThings(t *testing.T) {
	eachNew(t, func(b *bench) {
		old := b.in(protocol.FirstForm)
		b.addGuests()
		b.unanswered(fare("north"))
		retry := fare("north")
		retry.SettleWithin = 0
		b.equal(old.ride(retry), "70 repeat")
		old.returns(`{"page":"","lines":[]}`, public, "read")
		b.equal(old.open(dave.member()).ID, dave.tagID())
		done, _, err := old.open(alice.owner()).Reencrypt()
		b.equal([]any{done, err}, []any{5, nil})

		b.ok(b.withdraw(carol, dave)) // sponsors and grant keys outlasted that
		b.ok(old.open(alice.owner()).Revoke(bob.id()))
		b.shutOut(carol.member())
	}, purse, public)
}

func TestAnOldTagCostsOneMoreAPDUForItsWholeStay(t *testing.T) {
	b := inUse(t, tagtest.AppletV1, purse)
	tap := tagtest.Record(b.tag)
	b.ok(session.Select(tap))
	link := b.through(tap).link()
	b.is(errOf(link.Open(mallory.member())), session.ErrStranger)
	b.equal(link.Version(), 1)
	b.is(errOf(link.OpenDefault()), session.ErrStranger)
	b.ok(link.Recognise(bob.member()))
	b.ok(errOf(must(link.Open(bob.member())).Call(purse.call(bob, "pay", lasting, "amount=1"))))
	link.Stop()
	b.equal(instructions(tap), "A4 12 10 20 10 20 10 20 10 20 30 40")
}

// Apart from its first greeting, a new reader at an old tag is the old reader, byte for byte.
func TestANewReaderTellsAnOldTagTheOldStory(t *testing.T) {
	b := blank(t, tagtest.AppletV1)
	tap := tagtest.Record(b.tag)
	story(b.through(tap), func(string) {})
	log := slices.DeleteFunc(tap.Log, func(e tagtest.Exchange) bool { return e.Command[1] == protocol.InsExpressHello })
	want := tagtest.Vectors(t, transcripts[0].path)
	b.equal(len(log), len(want))
	for i, e := range log {
		b.equal(e, tagtest.Exchange{Command: want[i].Values["command"], Answer: want[i].Values["answer"]})
	}
}

func TestTheReaderAsksAnOldTagForNothingNew(t *testing.T) {
	keys := protocol.EntryKeys{}
	calling := func(call session.Call) func(*session.Session) error {
		return func(s *session.Session) error { return errOf(s.Call(call)) }
	}
	for name, c := range map[string]struct {
		ring    session.Keyring
		feature session.Feature
		ask     func(s *session.Session) error
	}{
		"settle": {bob.member(), session.Settling, calling(fare("north"))},
		"grant": {alice.owner(), session.PassingOn, func(s *session.Session) error {
			return s.Grant(invite.id(), carol.id(), protocol.AllRights, keys)
		}},
		"accept": {bob.member(), session.PassingOn, func(s *session.Session) error {
			return s.AcceptAsSponsor(bob.id(), keys, bob.salt(), bob.grantKey())
		}},
		"pass on": {bob.member(), session.PassingOn, func(s *session.Session) error {
			return s.PassOn(bob.grantKey(), invite.id(), carol.id(), 0, keys)
		}},
		"withdraw": {bob.member(), session.PassingOn, func(s *session.Session) error { return s.Withdraw(bob.grantKey(), carol.id()) }},
		"salt":     {bob.member(), session.PassingOn, func(s *session.Session) error { return errOf(s.Salt()) }},
		"guests":   {alice.owner(), session.PassingOn, func(s *session.Session) error { return errOf(s.Guests()) }},
		"install":  {alice.owner(), session.UnownedCalls, calling(manager.builtIn(alice, protocol.Install, public.installation()))},
		"update":   {bob.member(), session.Comparisons, calling(purse.builtIn(bob, protocol.Update, comparing(protocol.Uint, 1).Bytes()))},
		"unowned":  {nobody, session.UnownedCalls, calling(purse.anyonesCall("read"))},
	} {
		t.Run(name, func(t *testing.T) {
			b := inUse(t, tagtest.AppletV1, purse)
			if c.ring.Current == nil {
				b.relinquish()
			}
			tap := tagtest.Record(b.tag)
			s := b.through(tap).open(c.ring)
			sent := len(tap.Log)
			err := c.ask(s)
			b.is(err, session.ErrOldApplet)
			feature, _ := fault.DetailsOf[session.Feature](err)
			b.equal([]any{fault.KindOf(err), fault.ReasonOf(err), feature, len(tap.Log)}, []any{fault.Refused, "old-applet", c.feature, sent})
		})
	}
}

func TestAnOldTagIsSentNoRevision(t *testing.T) {
	b := inUse(t, tagtest.AppletV1)
	b.ok(errOf(b.run(alice.owner(), revised(5, manager.builtIn(alice, protocol.Install, purse.installation())))))
	b.ok(b.update(lasting, 2, true, purse.image(true)))
	b.returns(`{"balance":100}`, purse, "read")
}

// Another reader may not ask first.
func TestAnOldTagRefusesEachAdditionAndChangesNothing(t *testing.T) {
	b := inUse(t, tagtest.AppletV1, purse).in(protocol.FirstForm)
	b.ok(b.grant(carol, 0))
	keys, before := make([]byte, protocol.EntryKeysSize), b.memory()

	for _, ins := range []byte{protocol.InsExpressHello, protocol.InsExpressAuth, protocol.InsExpressCall, protocol.InsConfirm} {
		b.is(errOf(apdu.Exchange(b.tag, apdu.Command{CLA: protocol.CLA, INS: ins, Data: make([]byte, 16)})), apdu.UnknownINS)
	}
	talk := b.resume(protocol.OwnerEntry, alice)
	b.equal(talk.status(protocol.OpGrant, sale.bytes(), dave.bytes(), []byte{byte(protocol.RightGrant)}, keys), protocol.Malformed)
	b.equal(talk.status(protocol.OpGetGuest, []byte{0}), protocol.Malformed)
	talk = b.resume(protocol.AnyEntry, invite)
	b.equal(talk.status(protocol.OpAccept, carol.bytes(), keys, make([]byte, 32)), protocol.Malformed)

	talk = b.resume(protocol.AnyEntry, bob)
	b.equal(talk.status(protocol.OpGetSalt), protocol.Malformed)
	b.equal(talk.status(protocol.OpWithdraw, talk.asSponsor(protocol.Key{}, protocol.OpWithdraw, carol.bytes())), protocol.Malformed)
	passOn := talk.asSponsor(protocol.Key{}, protocol.OpPassOn, sale.bytes(), dave.bytes(), []byte{0}, keys)
	b.equal(talk.status(protocol.OpPassOn, passOn), protocol.Malformed)
	status, _ := talk.settling(fare("north"), window)
	b.equal(status, protocol.Malformed)
	revision := append(protocol.Opening{Options: protocol.OptionRevision, Parameter: 1}.Bytes(), purse.image(true)...)
	b.equal(talk.status(protocol.OpCall, talk.beginWith(purse.token(bob, protocol.Update, classOwner), revision)), protocol.Malformed)
	b.equal(bytes.Equal(b.memory(), before), true)

	// An image is gathered in spare memory before it is judged.
	for _, image := range [][]byte{comparing(protocol.Uint, 1).Bytes(), comparing(protocol.Instant, 1).Bytes(), purse.opened("read").image(true)} {
		b.equal(talk.invoke(purse.builtIn(bob, protocol.Update, image)), protocol.BadImage)
	}
	b.returns(`{"balance":100}`, purse, "read")

	b.relinquish()
	before = b.memory()
	b.equal(b.passBy().invoke(purse.anyonesCall("read")), protocol.Forbidden)
	b.equal(bytes.Equal(b.memory(), before), true)
}

// A downgrader answers EXPRESS HELLO as a version 1 tag does, once it is switched on.
type downgrader struct {
	tagtest.Tag
	on bool
}

func (d *downgrader) Transmit(command []byte) ([]byte, error) {
	if d.on && command[1] == protocol.InsExpressHello {
		return apdu.UnknownINS.Answer(nil), nil
	}
	return d.Tag.Transmit(command)
}

func TestAForgedVersionNeverTurnsSettlingOffSilently(t *testing.T) {
	eachNew(t, func(b *bench) {
		b.unanswered(fare("north"))
		forged := b.through(&downgrader{Tag: b.tag, on: true})
		b.is(errOf(forged.run(bob.member(), fare("south"))), session.ErrOldApplet)
		forged.returns(`{"balance":70}`, purse, "read")

		// A tag that has shown version 2 is not believed when it says otherwise.
		later := &downgrader{Tag: b.tag}
		link := b.through(later).link()
		b.ok(errOf(link.Open(bob.member())))
		later.on = true
		b.is(errOf(link.Open(bob.member())), session.ErrGarbled)
		b.equal(link.Version(), 2)
	}, purse)
}

func TestAMockTagsFileIsVersion2OnlyWhileItMustBe(t *testing.T) {
	for name, c := range map[string]struct{ do, undo func(b *bench) }{
		"guests": {(*bench).addGuests, func(b *bench) { b.ok(b.grant(bob, 0)) }},
		"an unconfirmed call": {
			func(b *bench) { b.unanswered(fare("north")) },
			func(b *bench) { b.ride(fare("north")) },
		},
		"a revision": {
			func(b *bench) { b.ok(b.update(classOwner, 1, false, purse.image(true))) },
			func(b *bench) { b.ok(b.manage(purse, protocol.Delete, nil)) },
		},
		"a comparison": {
			func(b *bench) { b.ok(b.manage(purse, protocol.Update, comparing(protocol.Uint, 1).Bytes())) },
			func(b *bench) { b.ok(b.manage(purse, protocol.Update, purse.image(true))) },
		},
		"an unowned method": {
			func(b *bench) { b.ok(b.manage(purse, protocol.Update, purse.opened("read").image(true))) },
			func(b *bench) { b.ok(b.manage(purse, protocol.Update, purse.image(true))) },
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := inUse(t, tagtest.Mock, purse)
			c.do(b)
			file := b.memory()
			b.equal(bytes.Contains(file, []byte(`"version":2`)), true)
			b.is(errOf(mocktag.Decode(bytes.Replace(file, []byte(`"version":2`), []byte(`"version":1`), 1), nil)), mocktag.ErrNotATag)
			c.undo(b)
			b.equal(bytes.Contains(b.memory(), []byte(`"version":1`)), true)
		})
	}
}

// The fixture is a file of the release that brought version 2: guests, a marked revision, a settled call,
// an unconfirmed one, and methods for an unowned tag.
func TestAMockTagFileOfVersion2StillWorks(t *testing.T) {
	file := must(os.ReadFile("../../tag/mocktag/testdata/v2.tag"))
	b := newBench(t, must(mocktag.Decode(file, tagtest.Random(block("tag")))))
	b.equal(b.ride(fare("west")), "40 repeat settles")
	b.equal(b.ride(fare("north")), "40 repeat settled")
	b.equal(b.revision(), 7)
	b.refused(b.update(lasting, 8, false, []byte{0, 0}), protocol.Incompatible)
	b.equal(b.guests(alice.owner()), allGuests)
	b.equal(must(b.open(carol.member()).Salt()), carol.salt())
	b.ok(b.withdraw(carol, dave))
	b.relinquish()
	b.ok(errOf(b.run(nobody, public.anyonesCall("read"))))
}
