package domain

import (
	"encoding/hex"
	"encoding/json"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

func (p *party) updates(name string, args ...string) (ObjectOutcome, error) {
	image, err := p.NewUpdate(p.class(name), values(args...))
	if err != nil {
		return ObjectOutcome{}, err
	}
	return p.tap().Update(image)
}

func TestClassThatNamesItsIssuer(t *testing.T) {
	onBothTags(t, func(w *world) {
		issuer, faker, bank := w.domain("issuer"), w.domain("faker"), w.domain("bank")
		bank.define("purse", "issuer: issuer")
		genuine := w.tag
		for _, p := range []*party{issuer, faker} {
			w.ok(p.tap().Take(nil))
			w.ok(p.tap().Rekey(Manager))
			p.admit(protocol.RightInstall, bank)
			w.blank()
		}
		w.refused("holds none")(bank.install("purse"))
		issuer.permit(faker, "manager.install", Permission{Delegable: true})
		w.ok(faker.delegate(bank, "manager.install", Permission{}))
		w.refused("holds none")(bank.install("purse"))

		issuer.permit(bank, "manager.install", Permission{})
		faker.permit(bank, "manager.install", Permission{})
		w.ok(faker.tap().Take(nil))
		faker.admit(protocol.RightInstall, bank)
		w.refused("not locked to the issuer")(bank.install("purse"))
		w.ok(faker.tap().Rekey(Manager))
		w.refused("not locked to the issuer")(bank.install("purse"))
		w.tag = genuine
		w.ok(bank.install("purse"))
	})
}

func TestPerObjectTokens(t *testing.T) {
	onBothTags(t, func(w *world) {
		bank, till := w.domain("bank"), w.domain("till")
		bank.define("purse", "keys: per-object")
		w.fails(fault.Input, "--object")(bank.Mint(bank.permission(till, "purse.pay", Permission{Expiry: protocol.Never})))
		var tags []tagtest.Tag
		for range 5 {
			tags = append(tags, w.blank())
			object := bank.owns("purse", "balance=9")
			w.same(bank.gets("object", "purse.identify"), object)
			bank.admit(0, till)
			if len(tags) < 5 {
				bank.permit(till, "purse.pay", Permission{Object: object})
			}
		}
		w.tagSays(protocol.Denied)(till.call("purse.pay", "amount=1"))

		// Without identify the oldest token is tried last; with it, first.
		for _, apdus := range []int{3 + 4, 3 + 2} {
			recorder := tagtest.Record(tags[0])
			w.tag = recorder
			w.ok(till.call("purse.pay", "amount=1"))
			w.same(len(recorder.Log), apdus)
			bank.permit(till, "purse.identify", Permission{})
		}
	})
}

func TestKeysReadOutOfOneTagOpenNothingOnAnother(t *testing.T) {
	for keys, opens := range map[string]bool{"shared": true, "per-object": false} {
		onBothTags(t, func(w *world) {
			bank, thief, victim := w.domain("bank"), w.domain("thief"), w.tag
			purse := bank.define("purse", "keys: "+keys)
			bank.owns("purse")
			bank.admit(0, thief)

			opened := tagtest.Mock.New(w.TB)
			w.tag = opened
			bank.owns("purse")
			bank.admit(0, thief)
			var dump struct{ Objects []*struct{ Keys string } }
			w.ok(json.Unmarshal(opened.(*mocktag.Tag).Encode(), &dump))
			stolen := protocol.NewCursor(must(hex.DecodeString(dump.Objects[0].Keys))).ObjectKeys()

			try := func(key protocol.Key) bool {
				terms := protocol.OwnerTerms(purse.ID, protocol.NewMethodID("top-up"))
				token := session.Token{Terms: terms, Key: terms.Token(key, thief.ID(), protocol.ObjectID{})}
				return must(thief.tap().everyday()).Try(token) == nil
			}
			w.same(try(stolen.Class), true)
			w.tag = victim
			w.same(try(stolen.Class), opens)
			w.same(try(stolen.Identify), false)
		})
	}
}

func TestClassUpdate(t *testing.T) {
	onBothTags(t, func(w *world) {
		hospital, nurse := w.domain("hospital"), w.domain("nurse")
		old := hospital.define("monitor")
		hospital.owns("monitor", "pulse=300")
		hospital.admit(0, nurse)
		oldToken := hospital.minted(nurse, "monitor.read,record")
		w.ok(nurse.imports(oldToken))
		w.same(hospital.Describe(must(hospital.UpdateClass(old.Class))).Revision, 1)

		next := func(size string) *class.Class {
			return must(class.Parse("next", `{name: monitor, fields: {ward: {type: text, size: 8}, pulse: {type: uint, size: `+size+`}},
				methods: {erase: [{set: {pulse: 0}}], read: [{return: [pulse, ward]}]}}`))
		}
		w.ok(hospital.UpdateClass(next("1")))
		w.tagSays(protocol.NoMethod)(hospital.call("monitor.erase"))
		w.refused("field pulse does not fit")(hospital.updates("monitor"))
		w.ok(hospital.UpdateClass(next("4")))
		w.ok(hospital.updates("monitor", "ward=7b"))
		w.same(nurse.gets("pulse", "monitor.read"), 300)
		w.tagSays(protocol.NoMethod)(nurse.call("monitor.record", "pulse=1"))

		hospital.permit(nurse, "monitor.read", Permission{})
		w.ok(nurse.imports(oldToken))
		w.same(nurse.gets("ward", "monitor.read"), "7b")
		w.refused("no token")(nurse.call("monitor.erase"))
		w.refused("no token")(nurse.updates("monitor"))

		w.refused("has not created")(nurse.UpdateClass(next("8")))
		w.fails(fault.Input, "already")(hospital.CreateClass(next("8")))
		w.fails(fault.Input, "keys:")(hospital.UpdateClass(definition("monitor", "keys: per-object")))
	})
}

func TestTwoClassesOfOneName(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	gym, stadium := w.domain("gym"), w.domain("Big Stadium")
	ours, theirs := gym.define("ticket"), stadium.define("ticket")
	stadium.permit(gym, "ticket.read", Permission{})
	w.fails(fault.Input, "gym/ticket or Big Stadium/ticket")(gym.Class("ticket"))
	w.same(gym.class("GYM/Ticket").ID, ours.ID)
	w.same(gym.class(gym.Label(theirs)).ID, theirs.ID)
	w.same(gym.class(strings.ToUpper(theirs.ID.String())).ID, theirs.ID)
	w.same(len(must(gym.Classes())), 2)
	w.refused(`did you mean "ticket"`)(gym.Class("tiket"))
}

func TestFullTagSaysSo(t *testing.T) {
	onBothTags(t, func(w *world) {
		owner, member := w.domain("owner"), w.domain("member")
		w.blank(protocol.Capacity{Domains: 1, Objects: 1, ObjectSize: 256})
		for _, name := range []string{"purse", "ticket", "service"} {
			owner.define(name)
		}
		w.ok(owner.tap().Take(nil))
		w.tagSays(protocol.TooLarge)(owner.install("service"))
		w.tagSays(protocol.NotFound)(owner.call("purse.balance"))
		w.ok(owner.install("purse"))
		w.tagSays(protocol.Exists)(owner.install("purse"))
		w.tagSays(protocol.Full)(owner.install("ticket"))
		w.refused("tag is full")(owner.tap().Grant(must(owner.Granting(w.path(), member.card, false)), 0))
	})
}

func TestRetryWithASpanIsTheSameRequest(t *testing.T) {
	onBothTags(t, func(w *world) {
		gym := w.domain("gym")
		w.ok(gym.CreateClass(must(class.Parse("pass", `{name: pass, fields: {until: {type: time}}, methods: {renew: [{set: {until: $until}}]}}`))))
		gym.owns("pass")
		w.ok(gym.request("r1", "pass.renew", "until=30d"))
		w.now = w.now.Add(day)
		answer, err := gym.request("r1", "pass.renew", "until=30d")
		w.ok(err)
		w.same(answer.Repeat, true)
		w.tagSays(protocol.RequestReused)(gym.request("r1", "pass.renew", "until=31d"))
	})
}
