package domain

import (
	"errors"
	"os"
	"sync"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// shop returns a bank with a purse of 100 on the tag, and a till that is a member.
func (w *world) shop() (bank, till *party) {
	bank, till = w.domain("bank"), w.domain("till")
	bank.define("purse")
	bank.owns("purse", "balance=100")
	bank.admit(0, till)
	return bank, till
}

func TestRestoredKeyStoreCannotReuseASpentToken(t *testing.T) {
	onBothTags(t, func(w *world) {
		bank, till := w.shop()
		bank.permit(till, "purse.pay", Permission{Once: true})
		restored := till.backup()
		w.tagSays(protocol.Underflow)(till.call("purse.pay", "amount=101"))
		w.same(till.gets("balance", "purse.pay", "amount=1"), 99)
		w.tagSays(protocol.Spent)(restored.call("purse.pay", "amount=1"))
	})
}

func TestTheRightTokenAmongSeveral(t *testing.T) {
	onBothTags(t, func(w *world) {
		bank, till := w.shop()
		good := bank.permit(till, "purse.pay", Permission{})
		bank.permit(till, "purse.pay", Permission{Once: true})
		bank.permit(till, "purse.pay", Permission{Expiry: w.in(day)})
		bank.permit(till, "purse.pay", Permission{Object: bank.ID()})
		w.ok(bank.RevokeToken(bank.permit(till, "purse.pay", Permission{}), agree))
		w.ok(bank.tap().Sync(bank.class("purse")))
		w.now = w.now.Add(day)
		w.ok(till.call("purse.pay", "amount=1"))

		// The one-time token was kept for when nothing else works.
		w.ok(bank.RevokeToken(good, agree))
		w.ok(bank.tap().Sync(bank.class("purse")))
		w.ok(till.call("purse.pay", "amount=1"))
		w.tagSays(protocol.Revoked)(till.call("purse.pay", "amount=1"))
	})
}

func TestOrdinaryCallTakesThreeAPDUs(t *testing.T) {
	onBothTags(t, func(w *world) {
		bank, till := w.shop()
		bank.permit(till, "purse.pay", Permission{})
		recorder := tagtest.Record(w.tag)
		w.tag = recorder
		w.ok(till.request("receipt", "purse.pay", "amount=1"))
		w.same(len(recorder.Log[1:]), 3) // after SELECT
	})
}

func TestExpiryAndClocks(t *testing.T) {
	onBothTags(t, func(w *world) {
		bank, till := w.shop()
		bank.permit(till, "purse.balance", Permission{Expiry: w.in(2 * day)})
		w.now = w.now.Add(3 * day)
		w.ok(bank.call("purse.balance"))
		w.now = w.now.Add(-3 * day)
		w.refused("good until 2030-01-03T00:00:00Z; this machine's time is 2030-01-01T00:00:00Z, the tag's clock 2030-01-04")(till.call("purse.balance"))
		w.same(len(till.warnings), 1)

		w.ok(bank.tap().ResetClock())
		w.refused("the object's 2030-01-04")(till.call("purse.balance"))
		w.ok(bank.call("purse.balance"))
		w.ok(till.call("purse.balance"))
		w.same(len(till.warnings)+len(bank.warnings), 1)
	})
}

func TestDelegationIsNeverWiderOrLonger(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, a, b, c := w.domain("bank"), w.domain("a"), w.domain("b"), w.domain("c")
	bank.define("purse")
	bank.permit(a, "purse.top-up", Permission{})
	bank.permit(a, "purse.pay,balance", Permission{Delegable: true})
	w.refused("--delegable")(a.delegate(b, "purse.top-up", Permission{}))
	w.refused("holds none")(a.delegate(b, "purse.pay,top-up", Permission{}))
	w.refused("ends sooner")(a.delegate(b, "purse.pay", Permission{Expiry: w.in(31 * day)}))
	w.ok(a.delegate(b, "purse.pay", Permission{Expiry: w.in(day)}))
	w.refused("holds none")(b.delegate(c, "purse.balance", Permission{}))
	w.ok(b.delegate(c, "purse.pay", Permission{}))
	w.refused("twice already")(c.delegate(bank, "purse.pay", Permission{}))
	const until = "2030-01-02T00:00:00Z"
	w.same(c.Tokens(), []TokenInfo{{
		Serial: 2, Class: "purse", Methods: []string{"pay"}, Issuer: "bank", Holder: "c", Expires: until,
		Chain: []LinkInfo{{"a", until}, {"b", until}}, Delegable: true, Held: true, State: "valid",
	}})
	w.now = w.now.Add(day)
	w.refused("expired")(b.delegate(c, "purse.pay", Permission{}))
}

func TestDisplacementIsAnnouncedBeforeItHappens(t *testing.T) {
	onBothTags(t, func(w *world) {
		bank, till := w.shop()
		oldest := bank.permit(till, "purse.pay", Permission{})
		bank.permit(till, "purse.balance", Permission{Once: true})
		declined := errors.New("declined")
		var asked []TokenInfo
		decline := func(displaced []TokenInfo) error { asked = displaced; return declined }
		for range protocol.TableSerials {
			w.ok(bank.RevokeToken(bank.permit(till, "purse.top-up", Permission{}), decline))
		}
		last := bank.permit(till, "purse.top-up", Permission{})
		_, err := bank.RevokeToken(last, decline)
		w.same(err, declined)
		w.same(len(asked), 1)
		w.same(asked[0].Serial, oldest)
		w.ok(bank.tap().Sync(bank.class("purse")))
		w.ok(till.call("purse.pay", "amount=1"))

		w.same(must(bank.RevokeToken(last, agree)).Displaced, asked)
		w.same(bank.Tokens()[0].State, "displaced")
		w.ok(bank.tap().Sync(bank.class("purse")))
		w.tagSays(protocol.Revoked)(till.call("purse.pay", "amount=1"))
		w.ok(till.call("purse.balance"))
	})
}

func TestMintMistakes(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till := w.shop()
	mint := func(p *party, ref string, terms Permission) (TokenInfo, []byte, error) {
		return p.Mint(p.permission(till, ref, terms))
	}
	w.fails(fault.Input, `did you mean "balance"`)(mint(bank, "purse.balanse", Permission{Expiry: protocol.Never}))
	w.fails(fault.Input, "in the past")(mint(bank, "purse.pay", Permission{Expiry: w.in(0)}))
	w.fails(fault.Input, "--once")(mint(bank, "purse.identify", Permission{Expiry: protocol.Never, Once: true}))
	w.fails(fault.Input, "serial 7")(bank.RevokeToken(7, agree))
	w.same(bank.permit(till, "purse.pay", Permission{}), 1)
	w.refused("no key for class")(mint(till, "purse.pay", Permission{Expiry: protocol.Never}))

	w.ok(os.Remove(bank.store.Path()))
	if _, file, err := mint(bank, "purse.pay", Permission{Expiry: protocol.Never}); err == nil || file != nil {
		t.Errorf("a token came out although its serial was not saved: %v", err)
	}
}

func TestParallelMintsNeverShareASerial(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till := w.shop()
	var serials sync.Map
	var group sync.WaitGroup
	for _, p := range []*party{bank, bank, bank.again(), bank.again()} {
		group.Go(func() {
			for range 10 {
				info, _, err := p.Mint(p.permission(till, "purse.pay", Permission{Expiry: protocol.Never}))
				if _, shared := serials.LoadOrStore(info.Serial, true); shared || err != nil {
					t.Errorf("serial %d: shared %t, %v", info.Serial, shared, err)
				}
			}
		})
	}
	group.Wait()
	w.same(len(bank.again().Tokens()), 40)
}
