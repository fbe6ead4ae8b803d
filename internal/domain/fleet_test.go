package domain

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/keystore"
)

var everyKind = []tagtest.Kind{tagtest.Mock, tagtest.Applet, tagtest.AppletV1}

// because is refused for one reason.
func (w *world) because(reason fault.Reason) func(results ...any) {
	return func(results ...any) {
		w.Helper()
		w.refused("")(results...)
		w.same(fault.ReasonOf(errorOf(results)), reason)
	}
}

func (p *party) hasWarned(words string) bool {
	return slices.ContainsFunc(p.warnings, func(warning string) bool { return strings.Contains(warning, words) })
}

// keys returns a station's keys as they were last exported, but for the options.
func (p *party) keys(name string, o ExportOptions) []byte {
	p.w.Helper()
	exports, err := p.ExportStations([]string{name}, o)
	p.w.ok(err)
	return exports[0].File
}

// newStation is station with options.
func (p *party) newStation(name string, o ExportOptions) *party {
	s := p.w.create(must(keystore.NewStation(name)))
	p.w.ok(p.AddStation(s.card))
	p.w.ok(s.imports(p.keys(name, o), must(p.CardFile())))
	return s
}

func (p *party) idOnReader() []tagid.ID {
	return []tagid.ID{must(tagid.Parse("0x" + must(p.tap().Identify()).ID))}
}

func fileVersion(file []byte) int { return must(envelope.Parse(string(file)))[0].Version }

func TestBlockReachesStationsWithTheirKeys(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	office := w.domain("office")
	purse := office.define("purse")
	office.owns("purse", "balance=10")
	till, lost, id := office.station("till", "purse.pay"), w.tag, office.idOnReader()
	w.blank()
	office.owns("purse", "balance=10")

	w.same(must(office.Block(id)), BlockChange{Changed: 1, Blocked: 1, Stations: []string{"till"}})
	w.same(must(office.Block(id)).Already, 1)
	w.same(office.Stations()[0].State, "stale")
	keys := office.keys("till", ExportOptions{})
	w.same(office.Stations()[0].State, "active")
	w.same(fileVersion(keys), 2) // which version 1.0 refuses
	w.ok(till.imports(keys))
	w.same(till.store.Contents().FormatVersion(), 2)
	w.ok(till.call("purse.pay", "amount=1"))

	w.tag = lost
	for _, p := range []*party{till, office} {
		w.because(ReasonBlocked)(p.call("purse.pay", "amount=1"))
		w.because(ReasonBlocked)(must(p.tap().Identify()).Refusal())
		w.same(p.Blocks()[0].ID, id[0])
	}
	w.ok(office.tap().Sync(purse))
	w.because(ReasonStation)(till.Unblock(id))

	w.ok(office.Unblock(id))
	keys = office.keys("till", ExportOptions{})
	w.same(fileVersion(keys), 1)
	w.ok(till.imports(keys))
	w.same(till.gets("balance", "purse.pay", "amount=1"), 9)
}

func TestOnlyALaterUnblockLiftsABlock(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	office, id := w.domain("office"), []tagid.ID{{0xa1}}
	till := office.station("till")
	neverHeard := office.backup()
	w.ok(office.Block(id))
	w.ok(office.Unblock(id))
	unblocked, olderKeys := office.backup(), office.export("till")
	w.ok(office.Block(id))
	w.ok(till.imports(office.export("till")))

	w.because(ReasonOlderKeys)(till.imports(olderKeys))
	for _, stale := range []*party{neverHeard, unblocked} {
		w.now, till.warnings = w.now.Add(day), nil
		w.ok(till.imports(stale.export("till")))
		w.same(len(till.Blocks()), 1)
		w.same(till.hasWarned("stay blocked"), true)
	}
	w.now = w.now.Add(day)
	w.ok(neverHeard.Unblock(id))
	w.ok(till.imports(neverHeard.export("till")))
	w.same(len(till.Blocks()), 0)
}

func TestDomainNoticesThatItsBlocksWereRolledBack(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	office := w.domain("office")
	office.define("purse")
	office.owns("purse")
	before := must(os.ReadFile(office.store.Path()))
	w.ok(office.Block(office.idOnReader()))
	w.ok(os.WriteFile(office.store.Path(), before, 0o600))
	office = office.again()
	w.ok(office.call("purse.balance"))
	w.same(office.hasWarned("blocks"), true)
}

func TestExportKeepsPermitsAndExpiry(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	office := w.domain("office")
	office.define("ticket")
	office.define("purse")
	gate := office.newStation("gate", ExportOptions{Permits: []string{"ticket.read"}})
	office.newStation("bar", ExportOptions{Permits: []string{"purse.pay"}, Expiry: protocol.Never})
	expiry := func(o ExportOptions) keystore.Time {
		w.ok(gate.imports(office.again().keys("gate", o)))
		return gate.store.Contents().Tokens[0].Expiry
	}
	first := w.in(30 * day)
	w.now = w.now.Add(day)
	w.same(expiry(ExportOptions{}), first)
	w.same(office.again().store.Contents().FormatVersion(), 1)

	shorter := w.in(2 * day)
	w.same(expiry(ExportOptions{Expiry: shorter}), shorter)
	w.same(expiry(ExportOptions{}), shorter)
	office.keys("gate", ExportOptions{Permits: []string{}})
	w.same(expiry(ExportOptions{Permits: []string{"purse.pay", "ticket.admit"}}), shorter)

	w.now = w.now.Add(3 * day)
	w.fails(fault.Input, "--expires")(office.ExportStation("gate", nil, 0))
	all := must(office.ExportStations([]string{"gate", "bar"}, ExportOptions{}))
	w.same([]any{all[0].Expiry, all[1].Expiry, all[1].Permits}, []any{shorter, protocol.Never, "[purse.pay]"})
	w.same(office.hasWarned("expired"), true)
}

func TestStationWithPerObjectKeys(t *testing.T) {
	tagtest.On(t, everyKind, func(t *testing.T, kind tagtest.Kind) {
		w := newWorld(t, kind)
		office := w.domain("office")
		purse := office.define("purse", "keys: per-object")
		office.owns("purse", "balance=10")
		till := office.newStation("till", ExportOptions{Permits: []string{"purse.pay"}, Expiry: w.in(day), Spare: new(1)})
		w.same(till.gets("balance", "purse.pay", "amount=1"), 9)
		w.because(ReasonNoToken)(till.call("purse.top-up", "amount=1"))

		// A thief who edits the terms gets nowhere: the tag derives the key from them.
		w.tagSays(protocol.Denied)(till.forged(func(c *keystore.Contents) { c.Tokens[0].Expiry = protocol.Never }).call("purse.pay", "amount=1"))
		w.tagSays(protocol.Denied)(till.forged(func(c *keystore.Contents) { c.Tokens[0].Serial++ }).call("purse.pay", "amount=1"))
		w.tagSays(protocol.Denied)(till.forged(func(c *keystore.Contents) {
			c.Tokens[0].Methods[0], c.Tables[0]["top-up"] = "top-up", c.Tables[0]["pay"]
		}).call("purse.top-up", "amount=1"))

		first := w.tag
		w.blank()
		office.owns("purse", "balance=20") // the spare one
		w.same(till.gets("balance", "purse.pay", "amount=1"), 19)
		w.same(office.hasWarned("do not cover"), false)
		w.ok(office.RevokeToken(till.store.Contents().Tokens[0].Serial, agree))
		w.ok(office.tap().Sync(purse))
		w.tagSays(protocol.Revoked)(till.call("purse.pay", "amount=1"))

		w.tag = first
		stolenAt := w.now
		w.now = w.now.Add(2 * day)
		w.ok(office.tap().Identify())
		till.Now = func() time.Time { return stolenAt }
		w.tagSays(protocol.Expired)(till.call("purse.pay", "amount=1"))
	})
}

// forged returns a copy of a station whose key store was tampered with.
func (p *party) forged(forge func(*keystore.Contents)) *party {
	thief := p.backup()
	p.w.ok(thief.store.Update(func(c *keystore.Contents) error {
		forge(c)
		return nil
	}))
	return thief
}

func TestStationLearnsOfMoreObjects(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	office := w.domain("office")
	purse := office.define("purse", "keys: per-object")
	line := office.backup()
	till := office.newStation("till", ExportOptions{Permits: []string{"purse.pay"}, Spare: new(0)})
	paysAfter := func(step func()) {
		w.Helper()
		w.because(ReasonUnknownObject)(till.call("purse.pay", "amount=0"))
		step()
		w.ok(till.imports(office.keys("till", ExportOptions{Spare: new(0)})))
		w.ok(till.call("purse.pay", "amount=0"))
	}
	sync := func() { w.ok(office.tap().Sync(purse)) }

	office.owns("purse")
	w.same(office.hasWarned("do not cover"), true)
	paysAfter(func() {})

	// Version 1.0 drew an object's id at random, and kept no record of it.
	keys := must(office.view().objectKeys(purse, keystore.NewID()))
	tap := office.tap()
	w.ok(tap.authority(must(tap.strongest()), purse, protocol.Rekey).call(session.Call{Arguments: keys.Bytes()}))
	paysAfter(sync)

	// One object stands for the others that another copy installed.
	w.blank()
	line.owns("purse")
	earlier := w.tag
	w.blank()
	line.owns("purse")
	paysAfter(sync)
	w.tag = earlier
	w.ok(till.call("purse.pay", "amount=0"))

	// A backup from after an export covers no less.
	w.now = w.now.Add(day)
	w.ok(till.imports(office.backup().keys("till", ExportOptions{Spare: new(0)})))
	w.ok(till.call("purse.pay", "amount=0"))
}

func TestStationServesObjectsUnderEachClassKey(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	office := w.domain("office")
	purse := office.define("purse", "keys: per-object")
	office.owns("purse")
	w.ok(office.RotateClass(purse, agree))
	till := office.newStation("till", ExportOptions{Permits: []string{"purse.pay"}, Spare: new(1)})
	w.ok(till.call("purse.pay", "amount=0"))
	w.ok(office.tap().Rekey(purse))
	w.ok(till.call("purse.pay", "amount=0"))

	w.fails(fault.Input, "--spare-objects")(office.ExportStations([]string{"till"}, ExportOptions{Spare: new(MaxTableKeys)}))
}

// runsAhead sets a party's clock wrong.
func (p *party) runsAhead(by time.Duration) { p.Now = func() time.Time { return p.w.now.Add(by) } }

func (p *party) tagClock() string { return must(p.tap().Info()).Clock }

func TestFastGateDoesNotMoveATagsClock(t *testing.T) {
	tagtest.On(t, everyKind, func(t *testing.T, kind tagtest.Kind) {
		w := newWorld(t, kind)
		office := w.domain("office")
		office.define("purse")
		office.owns("purse", "balance=10")
		weekly := office.station("weekly", "purse.pay")
		lasting := office.newStation("lasting", ExportOptions{Permits: []string{"purse.pay"}, Expiry: protocol.Never})
		correct := office.newStation("correct", ExportOptions{Permits: []string{"purse.pay"}, Expiry: w.in(2 * time.Hour)})
		w.now = w.now.Add(time.Hour)
		for _, ahead := range []time.Duration{3 * time.Hour, 3 * day, 5 * 365 * day} {
			weekly.runsAhead(ahead)
			lasting.runsAhead(ahead)
			w.ok(weekly.tap().Identify())
			w.ok(lasting.call("purse.pay", "amount=1"))
		}
		w.because(ReasonTokenExpired)(weekly.call("purse.pay", "amount=1"))
		w.same(correct.gets("balance", "purse.pay", "amount=1"), 6)
		w.same(office.tagClock(), w.in(0).String())

		// The time that has really passed still reaches the tag, so a thief cannot turn the clock back.
		stolenAt := w.now
		w.now = w.now.Add(2 * time.Hour)
		w.ok(lasting.tap().Identify())
		correct.Now = func() time.Time { return stolenAt }
		w.tagSays(protocol.Expired)(correct.call("purse.pay", "amount=1"))
	})
}

func TestCallThatDependsOnTheTime(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	office := w.domain("office")
	office.define("pass")
	office.owns("pass", "valid-from=-1d", "valid-until=3d")
	weekly := office.station("weekly", "pass.enter")
	lasting := office.newStation("lasting", ExportOptions{Permits: []string{"pass.enter"}, Expiry: protocol.Never})

	weekly.runsAhead(8 * day)
	w.because(ReasonTokenExpired)(weekly.call("pass.enter"))
	lasting.runsAhead(365 * day)
	w.because(ReasonClockInDoubt)(lasting.call("pass.enter"))
	lasting.runsAhead(0)
	w.ok(lasting.call("pass.enter"))

	// A gate that was switched off cannot prove the time, and must still let a pass expire.
	uptime := lasting.Uptime()
	lasting.Uptime = func() time.Duration { return uptime }
	w.now = w.now.Add(4 * day)
	tap := lasting.tap()
	w.ok(tap.Identify())
	w.because(ReasonRequireFailed)(tap.Call(must(lasting.NewCall(lasting.class("pass"), "enter", nil)), ""))
}

func TestStationAnswersARepeatAfterItsExpiry(t *testing.T) {
	for _, keys := range []string{"", "keys: per-object"} {
		w := newWorld(t, tagtest.Mock)
		office := w.domain("office")
		office.define("purse", keys)
		office.owns("purse", "balance=10")
		till := office.newStation("till", ExportOptions{Permits: []string{"purse.pay"}, Expiry: w.in(day), Spare: new(0)})
		w.ok(till.request("sale 1", "purse.pay", "amount=1"))
		till.runsAhead(2 * day)
		w.same(must(till.request("sale 1", "purse.pay", "amount=1")).Repeat, true)
		w.because(ReasonTokenExpired)(till.request("sale 2", "purse.pay", "amount=1"))
		w.same(office.gets("balance", "purse.balance"), 9)
	}
}
