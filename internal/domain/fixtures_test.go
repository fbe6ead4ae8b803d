package domain

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"filippo.io/age"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/keystore"
)

// released is a copy of testdata/v1, which holds files as version 1 wrote them. Users have such files,
// so these are never made again; a new version adds a folder.
type released struct {
	*world
	bank, shop, courier, gate *party
}

func (w *world) released() released {
	w.ok(os.CopyFS(w.dir, os.DirFS("testdata/v1")))
	r := released{world: w}
	identity := must(keystore.Identity(string(r.read("identity.txt"))))
	w.lock = must(keystore.PassphraseWithWorkFactor("caf\u00e9 au lait", 1))
	r.shop = w.open(r.at("shop.age"))
	w.ok(r.shop.store.ChangeLock(identity))
	w.lock = identity
	r.bank, r.courier, r.gate = w.open(r.at("bank.age")), w.open(r.at("courier.age")), w.open(r.at("gate.age"))
	return r
}

func (r released) at(name string) string   { return filepath.Join(r.dir, name) }
func (r released) read(name string) []byte { return must(os.ReadFile(r.at(name))) }

// presentTag presents the bank's tag, which left the reader just after the courier was revoked.
func (r released) presentTag() { r.tag = must(mocktag.Decode(r.read("tag.json"), rand.Reader)) }

func TestReleasedKeyStoresOpenTheirTag(t *testing.T) {
	r := newWorld(t, tagtest.Mock).released()
	r.presentTag()
	r.same(must(r.gate.tap().Identify()), Identity{ID: "c0ffee", Role: "owner", Epoch: 2})
	r.same(r.gate.gets("balance", "purse.balance"), 100)
	r.same(r.shop.gets("balance", "purse.balance"), 100)
	r.same(r.shop.gets("pulse", "monitor.read"), 72)
	r.same(r.bank.gets("pulse", "monitor.read"), 72)
	r.same(must(r.bank.tap().Revoke(r.courier.ID())).Already, true)
	r.refused("no access")(r.bank.tap().Revoke(r.courier.ID()))

	r.ok(r.shop.call("purse.top-up", "amount=1"))
	r.ok(r.bank.tap().Sync(r.bank.class("purse")))
	r.refused("revoked")(r.shop.call("purse.top-up", "amount=1"))
	r.same(r.bank.epochStates(), "[retired current cancelled scheduled]")
	r.same(r.bank.Stations()[0].Permits, "[purse.pay]")
	r.same(r.bank.Stations()[1].State, "revoked")
	r.same(r.bank.permit(r.shop, "purse.pay", Permission{}) > 5, true)
}

func TestReleasedFilesWork(t *testing.T) {
	onBothTags(t, func(w *world) {
		r := w.released()
		w.same(must(w.stranger("new").imports(r.read("card.txt")))[0].FromID, r.bank.ID())
		w.same(must(r.bank.AddStation(must(Read(r.at("station-card.txt")))[0].From)).State, "active")
		w.ok(r.shop.imports(r.read("minted.txt")))
		w.ok(r.courier.imports(r.read("delegated.txt")))
		w.ok(r.gate.imports(r.read("station-keys.txt")))

		id := must(r.bank.tap().Take(nil)).ID
		w.ok(r.bank.tap().Rekey(Manager))
		w.ok(r.bank.install("purse", "balance=100"))
		w.ok(r.bank.tap().Grant(must(r.bank.Granting(r.at("grant.txt"), r.courier.card, true)), 0))
		w.same(must(r.courier.accept(r.at("grant.txt"))).ID, id)
		w.same(r.courier.gets("balance", "purse.pay", "amount=1"), 99)
		w.same(r.gate.gets("balance", "purse.pay", "amount=1"), 98)
		w.ok(r.bank.tap().Transfer(must(r.bank.Transferring(r.at("transfer.txt"), r.shop.card))))
		w.ok(r.shop.claim(r.at("transfer.txt")))
		w.same(r.shop.gets("balance", "purse.pay", "amount=1"), 97)
	})
}

func TestNewerFilesAreRefusedAsNewer(t *testing.T) {
	r := newWorld(t, tagtest.Mock).released()
	newer := r.fails(fault.Input, "version 3, which is newer")
	for _, name := range []string{"card", "station-card", "minted", "delegated", "transfer", "grant", "station-keys"} {
		newer(Read(r.save(bytes.ReplaceAll(r.read(name+".txt"), []byte(" V1-"), []byte(" V3-")))))
	}

	r.presentTag()
	note := must(filepath.Glob(r.at("bank.age.pending/*")))[0]
	later := bytes.Replace(must(os.ReadFile(note)), []byte(" 1 "), []byte(" 3 "), 1)
	r.ok(os.WriteFile(note, later, 0o600))
	newer(r.bank.tap().Revoke(r.courier.ID()))
	r.same(must(os.ReadFile(note)), later)

	identity := must(age.ParseIdentities(bytes.NewReader(r.read("identity.txt"))))[0].(*age.X25519Identity)
	for _, name := range []string{"bank.age", "shop.age", "gate.age"} {
		plain := must(io.ReadAll(must(age.Decrypt(bytes.NewReader(r.read(name)), identity))))
		plain = bytes.Replace(plain, []byte(`"version":1`), []byte(`"version":3,"more":[]`), 1)
		_, err := keystore.Open(r.save(must(io.ReadAll(must(age.EncryptReader(bytes.NewReader(plain), identity.Recipient()))))), r.lock)
		r.same(errors.Is(err, keystore.ErrNewer), true)
	}
}
