package domain

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/keystore"
)

func (w *world) save(file []byte) string {
	path := w.path()
	w.ok(os.WriteFile(path, file, 0o600))
	return path
}

func TestFilesFromStrangersOrForOthersChangeNothing(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till, stranger := w.domain("bank"), w.domain("till"), w.stranger("stranger")
	token := func(from, to *party) []byte { return from.minted(to, "purse.pay") }
	bank.define("purse")
	stranger.define("purse")
	w.ok(stranger.tap().Take(nil))
	invitation, shipment := stranger.invite(till, 0, false), stranger.ship(till)
	before := must(os.ReadFile(till.store.Path()))

	w.refused("unknown domain")(till.imports(token(bank, till), token(stranger, till)))
	w.refused("meant for bank")(till.imports(token(bank, bank)))
	w.refused("unknown domain")(till.claim(shipment))
	w.refused("unknown domain")(till.accept(invitation))
	w.fails(fault.Input, "tag accept")(till.claim(invitation))
	w.fails(fault.Input, "tag claim")(till.imports(must(stranger.CardFile()), must(os.ReadFile(shipment))))
	w.fails(fault.Input, "already stands for")(till.imports(must(w.stranger("BANK").CardFile())))
	w.same(must(os.ReadFile(till.store.Path())), before)

	w.ok(till.imports(token(stranger, till), must(stranger.CardFile())))
	w.ok(till.RemovePeer("stranger"))
	w.refused("unknown domain")(till.claim(shipment))
}

func TestDomainArguments(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till, namesake := w.domain("bank"), w.domain("till"), w.stranger("till")
	card := w.save(must(namesake.CardFile()))
	for ref, want := range map[string]*party{"TILL": till, strings.ToUpper(till.ID().String()): till, card: namesake} {
		w.same(must(bank.ResolveID(ref)), want.ID())
	}
	w.fails(fault.Input, `did you mean "till"`)(bank.Resolve("tlil"))
	w.ok(bank.Import([]Input{{card, must(ReadOne(card, envelope.Card))}}, ImportOptions{Label: "other till"}))
	w.same(bank.Peers(), []Peer{{"bank", bank.ID(), true}, {"till", till.ID(), false}, {"other till", namesake.ID(), false}})
	w.fails(fault.Input, "not an imported")(bank.RemovePeer("bank"))
	w.fails(fault.Input, "larger than the limit")(Read(w.save(make([]byte, envelope.MaxSize+1))))
}

// A known domain can sign anything, so a signature does not make a body sound.
func TestSignedButUnsoundFilesAreRefused(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	bank, till := w.shop()
	gate, signer := bank.station("gate"), bank.store.Contents()
	for name, spoil := range map[string]func(*tokenPublic){
		"nothing":           nil,
		"another's issue":   func(p *tokenPublic) { p.Terms.Issuer = till.ID() },
		"another holder":    func(p *tokenPublic) { p.Terms.Holder = bank.ID() },
		"no serial":         func(p *tokenPublic) { p.Terms.Serial = 0 },
		"a key too few":     func(p *tokenPublic) { p.Terms.Methods = []string{"pay", "balance"} },
		"an unknown class":  func(p *tokenPublic) { p.Terms.Class = keystore.NewID() },
		"a changed class":   func(p *tokenPublic) { p.Class.Revision++ },
		"a longer link":     func(p *tokenPublic) { p.Terms.Chain = []keystore.Link{{From: bank.ID(), Expiry: 10}} },
		"a time past never": func(p *tokenPublic) { p.Terms.Expiry = keystore.Never + 1 },
	} {
		record := signer.Classes[0]
		public := tokenPublic{keystore.Terms{Issuer: bank.ID(), Holder: till.ID(), Class: record.ID(), Methods: []string{"\x1b[2J"}, Serial: 1, Expiry: 9, Delegable: true}, &record}
		if spoil != nil {
			spoil(&public)
		}
		_, err := till.imports(must(envelope.New(envelope.Token, signer, till.card, public, []keystore.Key{{}})))
		if (err == nil) != (spoil == nil) {
			t.Errorf("a token with %s: %v", name, err)
		}
	}
	w.same(till.Tokens()[0].Methods, `[\x1b[2J]`)
	seed := keystore.NewSecret()
	for _, epochs := range [][]keystore.Epoch{
		nil, {{Number: 2}}, {keystore.NewEpoch(2, 0)}, {{Number: 2, MemberSeed: seed, Retired: true}},
		{{Number: 3, MemberSeed: seed}, {Number: 2, MemberSeed: seed}},
	} {
		file := must(envelope.New(envelope.StationKeys, signer, gate.card, stationPublic{Sequence: 9}, stationSecret{Epochs: epochs}))
		w.fails(fault.Input, "damaged")(gate.imports(file))
	}
}

func TestOneHandoverCoversManyTagsAndIsNeverReplaced(t *testing.T) {
	onBothTags(t, func(w *world) {
		maker, shop, other := w.domain("maker"), w.domain("shop"), w.domain("other")
		path := w.path()
		w.refused("does not own")(maker.tap().Transfer(must(maker.Transferring(path, shop.card))))
		w.same(len(maker.store.Contents().Handovers), 0)

		tags := []tagtest.Tag{w.blank(), w.blank()}
		for _, w.tag = range tags {
			w.ok(maker.tap().Take(nil))
			w.ok(maker.tap().Transfer(must(maker.again().Transferring(path, shop.card))))
		}
		w.fails(fault.Input, "never replaced")(maker.Transferring(path, other.card))
		w.fails(fault.Input, "never replaced")(maker.Granting(path, shop.card, false))
		w.fails(fault.Input, "never replaced")(maker.Transferring(maker.store.Path(), shop.card))
		w.fails(fault.Input, "folder")(maker.Transferring(filepath.Join(w.path(), "deed"), shop.card))

		// A lost file is written again from the key store, for all of its tags.
		w.ok(os.Remove(path))
		path = maker.again().ship(shop)
		for _, w.tag = range tags {
			w.same(must(shop.tap().Awaits(must(shop.Incoming(path, false)))), true)
			w.ok(shop.claim(path))
			w.refused("owns the tag already")(shop.claim(path))
		}
	})
}

func TestNoTagDependsOnASeedThatWasNotSaved(t *testing.T) {
	onBothTags(t, func(w *world) {
		maker, shop := w.domain("maker"), w.domain("shop")
		w.ok(maker.tap().Take(nil))
		restored, path := maker.backup(), w.path()
		outgoing := must(maker.Transferring(path, shop.card))
		w.ok(os.Remove(maker.store.Path()))
		_, err := maker.tap().Transfer(outgoing)
		w.same(err != nil, true)
		_, err = os.Stat(path)
		w.same(os.IsNotExist(err), true)
		w.same(must(restored.tap().Identify()).Role, "owner")
	})
}
