package domain

import (
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/keystore"
)

func TestRotationMovesAnObjectAndKillsItsOldTokens(t *testing.T) {
	for _, keys := range []string{"", "keys: per-object"} {
		onOldAndNewTags(t, func(w *world) {
			bank, till := w.domain("bank"), w.domain("till")
			purse := bank.define("purse", keys)
			object := bank.owns("purse", "balance=10")
			bank.admit(0, till)
			bank.permit(till, "purse.pay", Permission{Object: object})
			first := bank.backup()

			rotation := must(bank.RotateClass(purse, agree))
			w.same([]any{rotation.Generation, rotation.Tokens[0].Holder}, "[2 till]")
			w.same(bank.store.Contents().FormatVersion(), 2)
			w.same(till.gets("balance", "purse.pay", "amount=1"), 9)
			w.same(bank.gets("balance", "purse.balance"), 9)

			out := must(bank.tap().Rekey(purse))
			w.same(out.Already, false)
			w.same(must(bank.tap().Rekey(purse)).Already, true)
			w.tagSays(protocol.Denied)(till.call("purse.pay", "amount=1"))
			bank.permit(till, "purse.pay", Permission{Object: out.Object})
			w.same(till.gets("balance", "purse.pay", "amount=1"), 8)

			// The backup finds the new key, and does not put the leaked one back.
			w.same(first.gets("balance", "purse.balance"), 8)
			w.same(must(first.tap().Rekey(purse)).Already, true)
		})
	}
}

func TestAStationServesBothKeysUntilTheOldIsRetired(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank := w.domain("bank")
	purse := bank.define("purse")
	bank.owns("purse", "balance=1")
	unmoved := w.tag
	w.fails(fault.Input, "class rotate purse")(bank.RetireClassKeys(purse, func() error { return nil }))
	w.ok(bank.RotateClass(purse, agree))
	w.blank()
	bank.owns("purse", "balance=2")
	gate := bank.station("gate", "purse.balance")
	w.same(gate.gets("balance", "purse.balance"), 2)
	w.tag = unmoved
	w.same(gate.gets("balance", "purse.balance"), 1)

	w.same(must(bank.RetireClassKeys(purse, func() error { return nil })), "[1]")
	w.ok(gate.imports(bank.export("gate")))
	w.tagSays(protocol.Denied)(gate.call("purse.balance"))
	w.tagSays(protocol.Denied)(bank.call("purse.balance"))
	w.ok(bank.tap().Rekey(purse))
	w.same(gate.gets("balance", "purse.balance"), 1)
}

func TestARestoredCopyDoesNotRotateToAKeyThatLeaked(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till := w.shop()
	purse, restored := bank.class("purse"), bank.backup()
	w.ok(bank.RotateClass(purse, agree))
	w.ok(bank.tap().Rekey(purse))
	bank.permit(till, "purse.top-up", Permission{})
	w.ok(restored.RotateClass(purse, agree))
	w.same(must(restored.tap().Rekey(purse)).Already, false)
	w.tagSays(protocol.Denied)(till.call("purse.top-up", "amount=1"))
}

func TestTheHolderOfARevokeTokenSyncs(t *testing.T) {
	onOldAndNewTags(t, func(w *world) {
		bank, till, warden := w.domain("bank"), w.domain("till"), w.domain("warden")
		bank.define("purse")
		bank.owns("purse", "balance=10")
		bank.admit(0, till, warden)
		w.ok(bank.RevokeToken(bank.permit(till, "purse.pay", Permission{}), agree))
		voucher := bank.permit(till, "purse.top-up", Permission{Once: true})
		bank.permit(till, "purse.balance", Permission{})
		w.fails(fault.Input, "minted no token")(warden.RelayRevocation(voucher, keystore.ID{}))

		bank.permit(warden, "purse.revoke", Permission{})
		w.same(must(warden.RelayRevocation(voucher, keystore.ID{})), "[purse]")
		w.ok(warden.tap().Sync(warden.class("purse")))
		w.tagSays(protocol.Revoked)(till.call("purse.pay", "amount=1"))
		w.tagSays(protocol.Spent)(till.call("purse.top-up", "amount=1"))
		w.same(till.gets("balance", "purse.balance"), 10)

		for serial := range uint32(protocol.TableSerials - 2) {
			w.ok(warden.RelayRevocation(100+serial, bank.ID()))
		}
		w.refused("is full")(warden.RelayRevocation(200, bank.ID()))
	})
}
