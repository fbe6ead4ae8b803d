package domain

import (
	"encoding/hex"
	"encoding/json"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/keystore"
)

func TestStationHoldsOnlyLiveMemberSeedsAndTokens(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	owner := w.domain("owner")
	ticket := owner.define("ticket")
	w.ok(owner.Rotate(0))
	w.ok(owner.Retire(1))
	held := string(must(json.Marshal(owner.station("gate", "ticket.admit").store.Contents())))
	holds := func(secret []byte) bool { return strings.Contains(held, hex.EncodeToString(secret)) }

	c := owner.store.Contents()
	classSecret := c.ClassKeys[ticket.ID]
	classKey := protocol.Secret(classSecret).ClassKey()
	for name, secret := range map[string][]byte{
		"signing key": c.SigningKey[:], "class secret": classSecret[:], "class key": classKey[:],
		"retired seed": c.Epochs[0].MemberSeed[:], "old owner seed": c.Epochs[0].OwnerSeed[:], "owner seed": c.Epochs[1].OwnerSeed[:],
	} {
		if holds(secret) {
			t.Errorf("the station holds the %s", name)
		}
	}
	w.same(strings.Contains(held, string(c.AgeKey)), false)
	w.same(holds(c.Epochs[1].MemberSeed[:]), true)
}

func TestStationIsBoundByItsFirstKeys(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	owner, rival := w.domain("owner"), w.domain("rival")
	gate := w.create(must(keystore.NewStation("gate")))
	w.refused("no tag keys yet")(gate.tap().Identify())
	w.ok(owner.AddStation(gate.card))
	w.ok(rival.AddStation(gate.card))
	w.refused("unknown domain")(gate.imports(owner.export("gate")))
	w.ok(gate.imports(must(owner.CardFile()), must(rival.CardFile()), owner.export("gate")))
	w.refused("acts for owner")(gate.imports(rival.export("gate")))
	w.same(gate.again().ID(), owner.ID())
	w.refused("meant for")(owner.station("other").imports(owner.export("gate")))
}

func TestOlderStationKeysNeverReplaceNewer(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	owner := w.domain("owner")
	gate := owner.station("gate")
	restored, older := owner.backup(), owner.export("gate")
	w.ok(owner.Rotate(0))
	newer := owner.export("gate")
	w.ok(gate.imports(newer))
	w.ok(gate.imports(newer))
	w.refused("older")(gate.imports(older))
	w.ok(gate.imports(restored.export("gate"))) // which lacks an epoch, and takes none away
	w.same(gate.again().epochStates(), "[live current]")
}

func TestStationCannotActAsItsDomain(t *testing.T) {
	onBothTags(t, func(w *world) {
		owner, other := w.domain("owner"), w.domain("other")
		ticket := owner.define("ticket")
		owner.owns("ticket")
		gate, no := owner.station("gate", "ticket.read"), w.refused("station's key store")
		no(gate.Rotate(0))
		no(gate.CreateClass(definition("purse")))
		no(gate.Mint(gate.permission(other, "ticket.read", Permission{Expiry: protocol.Never})))
		no(gate.Delegate(gate.permission(other, "ticket.read", Permission{})))
		no(gate.Transferring(w.path(), other.card))
		no(gate.tap().Take(nil))
		no(gate.tap().Rekey(ticket))
		no(gate.tap().Reencrypt())
		no(gate.tap().ResetClock())
		w.refused("no key for class")(gate.install("ticket"))
		w.refused("--permit")(gate.call("ticket.admit"))
		w.same(must(gate.tap().Info()).Inventory == nil, true)
	})
}

func TestRevokedStationLosesItsTokens(t *testing.T) {
	onBothTags(t, func(w *world) {
		owner := w.domain("owner")
		ticket := owner.define("ticket")
		owner.owns("ticket")
		stolen, kept := owner.station("stolen", "ticket.read"), owner.station("kept", "ticket.read")
		w.ok(stolen.imports(owner.export("stolen", "ticket.admit")))
		before := owner.backup()
		r := must(owner.RevokeStation("stolen", agree))
		w.same(len(r.Revoked), 1)
		w.same(r.Revoked[0].Methods, "[admit read]")

		// Revoke the serial alone, so that the tag stays in an epoch that the station has.
		w.ok(before.RevokeToken(r.Revoked[0].Serial, agree))
		w.ok(before.tap().Sync(ticket))
		w.tagSays(protocol.Revoked)(stolen.call("ticket.admit"))
		w.ok(kept.call("ticket.read"))

		w.refused("was revoked")(owner.ExportStation("stolen", nil, protocol.Never))
		w.refused("was revoked")(owner.AddStation(stolen.card))
		owner.station("stolen")
		var states []string
		for _, s := range owner.Stations() {
			states = append(states, s.State)
		}
		w.same(states, "[revoked stale active]")
	})
}

func TestStationMistakes(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	owner := w.domain("owner")
	owner.define("purse", "keys: per-object")
	gate := owner.station("gate")
	w.fails(fault.Input, "not a station's")(owner.AddStation(w.domain("shop").card))
	w.fails(fault.Input, "station add")(owner.imports(must(gate.CardFile())))
	w.fails(fault.Input, "another station")(owner.AddStation(w.create(must(keystore.NewStation("GATE"))).card))
	w.fails(fault.Input, `did you mean "gate"`)(owner.ExportStation("gaet", nil, protocol.Never))
	w.fails(fault.Input, "CLASS.METHOD")(owner.ExportStation("gate", []string{"pay"}, protocol.Never))
	w.fails(fault.Input, "in the past")(owner.ExportStation("gate", nil, w.in(0)))
}
