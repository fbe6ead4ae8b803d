package domain

import (
	"os"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// cardWith returns a revision of a class that has a holder and these other fields.
func cardWith(fields string) *class.Class {
	return must(class.Parse("card", "name: card\nfields: {holder: {type: text, size: 8}"+fields+"}\nmethods: {read: [{return: holder}]}"))
}

const withBalance = ", balance: {type: uint, size: 4}"

// oldTap presents the tag to an rfidctl that knows only version 1 of the wire.
func (p *party) oldTap() *Tap {
	tap := p.tap()
	tap.link.OnlyVersion1 = true
	return tap
}

func TestAVersion1TagRefusesEachNewFeature(t *testing.T) {
	w := newWorld(t, tagtest.AppletV1)
	maker, shop := w.domain("maker"), w.domain("shop")
	maker.define("pass")
	maker.define("ticket")
	must(maker.CreateClass(definition("service", "unowned: [read]")))
	maker.owns("ticket")
	tooOld := w.refused("applet is version 1")

	tooOld(maker.install("pass"))
	tooOld(maker.install("service"))
	invitation := w.path()
	tooOld(maker.tap().Grant(must(maker.Granting(invitation, shop.card, false)), protocol.RightGrant))
	if _, err := os.Stat(invitation); err == nil {
		t.Error("the refused invitation was written")
	}

	maker.admit(protocol.RightInstall, shop)
	info := must(maker.tap().Info())
	w.same(len(info.Objects), 1)
	w.same(info.Access[2].GrantedBy, maker.self)

	w.ok(maker.tap().Relinquish(false))
	tooOld(maker.tap().CallUnowned(must(maker.NewCall(maker.class("service"), "read", nil)), ""))
}

func TestAnUpdateAcrossReleasesLosesNoFieldUnasked(t *testing.T) {
	onBothTags(t, func(w *world) {
		bank, shop := w.domain("bank"), w.domain("shop")
		must(bank.CreateClass(cardWith("")))
		bank.permit(shop, "card.update", Permission{})
		must(bank.UpdateClass(cardWith(withBalance)))
		stale := must(shop.NewUpdate(shop.class("card"), nil))
		fresh := must(bank.NewObject(bank.class("card"), values("balance=7")))

		// An object that an older rfidctl installed has no revision.
		w.ok(bank.tap().Take(nil))
		bank.admit(0, shop)
		w.ok(bank.oldTap().Install(fresh))
		_, err := shop.tap().Update(stale)
		w.same(fault.ReasonOf(err), ReasonFieldWouldGo)
		stale.FieldsMayGo = true
		w.ok(shop.tap().Update(stale))

		// And an older rfidctl sends none.
		w.ok(bank.tap().Update(must(bank.NewUpdate(bank.class("card"), nil))))
		w.tagSays(protocol.Incompatible)(shop.oldTap().Update(stale))
		w.tagSays(protocol.Outdated)(shop.tap().Update(stale))
	})
}

func TestAMemberThatAcceptedWithAnOlderReleaseCannotGrant(t *testing.T) {
	onBothTags(t, func(w *world) {
		owner, member, guest := w.domain("owner"), w.domain("member"), w.domain("guest")
		w.ok(owner.tap().Take(nil))
		h := must(member.Incoming(owner.invite(member, protocol.RightGrant, false), true))
		tap := member.oldTap()
		s := must(tap.link.Open(h.ring))
		w.ok(s.Accept(member.self, must(tap.newEntry(protocol.AnyEntry, randomID(), 0))))

		_, err := member.tap().Grant(must(member.Granting(w.path(), guest.card, false)), 0)
		w.same(fault.ReasonOf(err), ReasonNoGrantKey)

		// A backup from before the invitation has the grant key too.
		backup := member.backup()
		owner.admit(protocol.RightGrant, member)
		backup.admit(0, guest)
		w.ok(guest.tap().Identify())
	})
}
