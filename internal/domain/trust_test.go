package domain

import (
	"crypto/ed25519"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/keystore"
)

// What a known domain cannot make another believe.

func TestACounterfeitIsVouchedForByItsMaker(t *testing.T) {
	onBothTags(t, func(w *world) {
		bank, till := w.shop()
		bank.permit(till, "purse.balance", Permission{})
		w.same(len(till.warnings), 0)
		w.same(must(till.call("purse.balance")).VouchedBy, "bank")
		w.same(must(bank.call("purse.identify")).VouchedBy, "bank")

		forger := w.stranger("forger")
		w.ok(forger.update(func(v *view) error {
			v.makeClassSecret(bank.class("purse").ID)
			return v.learnClass(bank.class("purse").record)
		}))
		w.blank()
		forger.owns("purse", "balance=1000000")
		token, card := forger.minted(till, "purse.balance"), must(forger.CardFile())
		w.refused("brings its sender's domain card")(till.imports(slices.Concat(card, token)))
		w.ok(till.imports(card, token))
		w.same(strings.Contains(till.warnings[0], "comes from forger, not from the creator"), true)
		forger.admit(0, till)
		w.same(must(till.call("purse.balance")).VouchedBy, "forger")

		w.fails(fault.Input, "--from")(till.Forget(Held{Serial: 1}, agree))
		no := errors.New("no")
		_, err := till.Forget(Held{1, forger.ID()}, func([]TokenInfo) error { return no })
		w.same([]any{err, len(till.Tokens())}, []any{no, 2})
		w.ok(till.Forget(Held{1, forger.ID()}, agree))
		w.tagSays(protocol.Denied)(till.call("purse.balance"))
		w.ok(till.Forget(Held{Serial: 1}, agree))
		w.same(len(must(till.Classes())), 0)

		// A creator may send its card and its token in one file.
		newcomer := w.stranger("newcomer")
		w.ok(newcomer.imports(slices.Concat(must(bank.CardFile()), bank.minted(newcomer, "purse.balance"))))
	})
}

func TestTheDefaultKeyVouchesForNothing(t *testing.T) {
	onBothTags(t, func(w *world) {
		issuer, forger := w.domain("issuer"), w.domain("forger")
		w.ok(issuer.tap().Take(nil))
		w.ok(issuer.tap().Rekey(Manager))
		w.same(must(issuer.call("manager.identify")).VouchedBy, "issuer")

		// A lock whose identify key is still the default.
		w.blank()
		w.ok(forger.tap().Take(nil))
		tap := forger.tap()
		lock := session.Call{Arguments: protocol.ObjectKeys{Class: protocol.Key{1}}.Bytes()}
		w.ok(tap.authority(must(tap.owner()), Manager, protocol.Rekey).call(lock))
		forger.admit(0, issuer)
		w.tagSays(protocol.Denied)(issuer.call("manager.identify"))
	})
}

func TestANameShadowsNoIDAndNoCardFile(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	maker, shop := w.domain("maker"), w.stranger("shop")
	for _, name := range []string{"0x" + shop.ID().String(), strings.Repeat("AB:", 15) + "AB"} {
		_, err := keystore.NewDomain(name)
		w.same(err, "a name cannot look like an id")
	}
	poser := w.domain("shop.card")
	t.Chdir(w.dir)
	w.same(must(maker.ResolveID("shop.card")), poser.ID())
	w.ok(os.WriteFile("shop.card", must(shop.CardFile()), 0o600))
	w.fails(fault.Input, "both the name")(maker.Resolve("shop.card"))
	w.same(must(maker.ResolveID("./shop.card")), shop.ID())
	w.ok(os.WriteFile("shop.card", slices.Concat(must(poser.CardFile()), must(shop.CardFile())), 0o600))
	w.fails(fault.Input, "both the name")(maker.Resolve("shop.card"))
}

func TestARevisionCannotQuietlyChangeHowKeysAreKept(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till := w.shop()
	bank.permit(till, "purse.rekey", Permission{})
	w.ok(till.tap().Rekey(till.class("purse")))

	rogue := bank.backup()
	w.ok(rogue.update(func(v *view) error {
		record := &v.Classes[0]
		record.Revision, record.Definition = 2, definition("purse", "keys: per-object").Definition()
		record.Signature = ed25519.Sign(v.Signer(), classDigest(*record))
		return nil
	}))
	w.refused("changes `keys:`")(till.imports(rogue.minted(till, "purse.identify")))

	w.ok(bank.UpdateClass(definition("purse", "issuer: bank")))
	token := bank.minted(till, "purse.pay")
	w.refused("changes its issuer")(till.imports(token))
	w.same(till.Describe(till.class("purse")).Revision, 1)
	w.ok(till.Import([]Input{{"token", must(envelope.Parse(string(token)))[0]}}, ImportOptions{NewIssuer: true}))
	w.same(till.Describe(till.class("purse")).Issuer, "bank")
}
