package domain

import (
	"slices"
	"testing"

	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

func TestSupplyChain(t *testing.T) {
	onBothTags(t, func(w *world) {
		const epc = "3074257bf7194e4000001a85"
		maker, shop, buyer, repairer, thief := w.domain("maker"), w.domain("shop"), w.domain("buyer"), w.domain("repairer"), w.domain("thief")
		w.same(must(maker.tap().Info()).State, "unowned")
		w.ok(maker.tap().Take(must(tagid.Parse(epc))))
		w.refused("has an owner")(thief.tap().Take(nil))
		w.refused("does not know")(thief.tap().Identify())
		maker.define("service")
		w.ok(maker.install("service", "serial=TV-0042", "warranty=2031-05-01"))
		maker.permit(repairer, "service.read,log-repair", Permission{})

		shipment := maker.ship(shop)
		w.same(must(maker.tap().Info()), Info{State: "in-transit", To: "shop"})
		w.refused("does not know")(thief.tap().Info())
		w.refused("in transit")(thief.tap().Take(nil))
		w.refused("meant for shop")(thief.claim(shipment))
		w.refused("does not know")(maker.call("service.read"))
		w.ok(shop.claim(shipment))
		w.refused("not in transit")(maker.claim(shipment))
		w.same(must(shop.tap().Identify()).ID, epc)
		w.ok(buyer.claim(shop.ship(buyer)))
		w.refused("does not know")(shop.tap().Identify())

		w.refused("does not know")(repairer.call("service.read"))
		w.refused("unknown class")(buyer.call("service.read"))
		buyer.admit(0, repairer)
		w.ok(repairer.call("service.log-repair", "note=new backlight"))
		w.same(repairer.gets("serial", "service.read"), "TV-0042")
		w.same(must(repairer.tap().Identify()).ID == epc, false)
		w.refused("does not own")(repairer.tap().Revoke(buyer.ID()))

		theirs := func() string {
			access := must(buyer.tap().Info()).Access
			return access[slices.IndexFunc(access, func(a AccessInfo) bool { return a.Name == "repairer" })].Ciphertext
		}
		before := theirs()
		w.same(theirs(), before)
		w.ok(buyer.tap().Reencrypt())
		w.same(theirs() == before, false)
		w.ok(repairer.call("service.read"))

		w.ok(buyer.tap().Revoke(repairer.ID()))
		w.refused("does not know")(repairer.call("service.read"))
		w.ok(maker.accept(buyer.invite(maker, 0, true)))
		w.same(must(maker.tap().Identify()).ID, epc)
		w.same(maker.gets("repairs", "service.read"), []string{"new backlight"})

		w.ok(buyer.tap().Relinquish(false))
		w.refused("does not know")(maker.tap().Identify())
		w.ok(shop.tap().Take(nil))
	})
}

func TestTickets(t *testing.T) {
	onBothTags(t, func(w *world) {
		issuer, fan, stadium, gym, freerider := w.domain("issuer"), w.domain("fan"), w.domain("stadium"), w.domain("gym"), w.domain("freerider")
		w.ok(issuer.tap().Take(nil))
		w.ok(issuer.tap().Rekey(Manager))
		issuer.permit(stadium, "manager.install", Permission{})
		issuer.permit(gym, "manager.install", Permission{})
		w.ok(fan.claim(issuer.ship(fan)))
		w.tagSays(protocol.Denied)(fan.tap().Rekey(Manager))

		ticket := stadium.define("ticket")
		gym.define("ticket")
		freerider.define("ticket")
		fan.admit(protocol.RightInstall, stadium, freerider)
		fan.admit(0, gym)
		w.ok(stadium.install("ticket", "event=Final", "seat=12A"))
		w.tagSays(protocol.Denied)(freerider.install("ticket", "event=Party"))
		w.tagSays(protocol.Forbidden)(gym.install("ticket", "event=Spinning"))
		w.ok(fan.tap().Revoke(gym.ID()))
		fan.admit(protocol.RightInstall, gym)
		w.ok(gym.install("ticket", "event=Spinning"))

		w.same(gym.gets("event", "ticket.read"), "Spinning")
		w.same(must(gym.tap().Identify()).ID == must(stadium.tap().Identify()).ID, false)

		north, south := stadium.station("north", "ticket.admit", "ticket.read"), stadium.station("south", "ticket.admit", "ticket.read")
		w.same(north.gets("seat", "ticket.admit"), "12A")
		w.tagSays(protocol.RequireFailed)(south.call("ticket.admit"))
		w.refused("no token")(south.tap().Delete(ticket.ID, ticket))
		w.refused("station's key store")(south.tap().Relinquish(false))
		w.ok(stadium.RevokeStation("south", agree))
		w.ok(north.imports(stadium.export("north", "ticket.read")))
		w.same(must(north.tap().Identify()).Epoch, 2)
		w.refused("may be stale")(south.tap().Identify())

		w.ok(stadium.tap().Delete(ticket.ID, ticket))
		w.tagSays(protocol.Denied)(stadium.call("ticket.read"))
		w.same(gym.gets("used", "ticket.read"), false)
	})
}

func TestHospital(t *testing.T) {
	onBothTags(t, func(w *world) {
		hospital, doctor, nurse, auditor := w.domain("hospital"), w.domain("doctor"), w.domain("nurse"), w.domain("auditor")
		monitor := hospital.define("monitor")
		hospital.permit(auditor, "monitor.read", Permission{})
		spare, lent := w.blank(), w.blank()
		for _, w.tag = range []tagtest.Tag{spare, lent} {
			hospital.owns("monitor", "pulse=0")
			hospital.admit(0, auditor)
		}
		hospital.admit(0, doctor, nurse)

		hospital.permit(doctor, "monitor.rekey", Permission{})
		w.ok(doctor.tap().Rekey(doctor.class("monitor")))
		w.ok(doctor.call("monitor.record", "pulse=72"))
		w.tagSays(protocol.Denied)(auditor.call("monitor.read"))
		w.tagSays(protocol.Denied)(hospital.call("monitor.read"))
		w.refused("does not own")(doctor.tap().Revoke(nurse.ID()))

		doctor.permit(nurse, "monitor.read", Permission{})
		w.same(nurse.gets("pulse", "monitor.read"), 72)
		w.refused("no token")(nurse.call("monitor.record", "pulse=0"))

		w.tag = spare
		w.same(auditor.gets("pulse", "monitor.read"), 0)

		w.tag = lent
		doctor.permit(hospital, "monitor.rekey", Permission{})
		w.ok(hospital.tap().Rekey(monitor))
		w.tagSays(protocol.Denied)(nurse.call("monitor.read"))
		w.tagSays(protocol.Denied)(doctor.call("monitor.read"))
		w.same(auditor.gets("pulse", "monitor.read"), 72)
	})
}
