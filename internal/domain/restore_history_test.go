package domain

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/soak"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/keystore"
)

// A lifetime plays random commands of one domain, which loses its key store now and then and goes on
// from any backup. Its model is only what must never happen: a tag that the domain cannot reach, a serial
// given out twice, or a token or a station that a tag has refused and takes again.
type lifetime struct {
	*world
	*rand.Rand
	bank, shop, agent *party
	backups           [][]byte // since the last epoch with fresh secrets
	stations          []*party
	revokedStations   map[*party]bool
	cards             []*card
	serials           map[uint32]bool
	seen              map[string]int

	card *card // the one on the reader
}

// A card is a tag with a purse, and what the model knows of it.
type card struct {
	tag     tagtest.Tag
	lent    bool            // the agent has the purse's key
	epoch   uint32          // the highest that its member entry has been seen in
	dead    map[uint32]bool // serials that it has spent, or has been told are revoked, or has been rekeyed away from
	shutOut map[*party]bool
}

func TestRandomHistoriesWithRestoresLoseNothing(t *testing.T) {
	t.Parallel()
	seen := map[string]int{}
	seeds := soak.Pick(4, 40)
	if testing.Short() {
		seeds = 2
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { newLifetime(newWorld(t, tagtest.Mock), seed, seen).play(150) })
	}
	t.Log(seen)
	for _, what := range []string{"restore", "epoch found", "class key found", "home after a restore", "dead token refused", "station refused", "spent"} {
		if seen[what] == 0 {
			t.Errorf("no history reached this: %s", what)
		}
	}
}

func newLifetime(w *world, seed int, seen map[string]int) *lifetime {
	l := &lifetime{world: w, Rand: rand.New(rand.NewPCG(uint64(seed), 1)), serials: map[uint32]bool{}, revokedStations: map[*party]bool{}, seen: seen}
	l.bank, l.shop, l.agent = w.domain("bank"), w.domain("shop"), w.domain("agent")
	l.bank.define("purse")
	l.backup()
	for range 3 {
		l.cards = append(l.cards, &card{tag: w.blank(), dead: map[uint32]bool{}, shutOut: map[*party]bool{}})
		l.bank.owns("purse")
		l.bank.admit(0, l.shop, l.agent)
	}
	return l
}

func (l *lifetime) play(length int) {
	var steps []func()
	for _, s := range []struct {
		weight int
		step   func()
	}{
		{3, l.backup}, {6, l.restore}, {5, l.rotate}, {1, l.rotateAfresh}, {6, l.enrol}, {6, l.export}, {5, l.revokeStation},
		{12, l.tapAsOwner}, {10, l.tapAsStation}, {14, l.mint}, {12, l.spend}, {6, l.revoke}, {10, l.lendOrBringHome}, {3, l.rotateClass},
	} {
		steps = append(steps, slices.Repeat([]func(){s.step}, s.weight)...)
	}
	for range length {
		l.now = l.now.Add(time.Duration(1+l.IntN(100)) * time.Minute)
		l.present(l.cards[l.IntN(len(l.cards))])
		steps[l.IntN(len(steps))]()
		l.checkTheDead()
	}
	l.backups = l.backups[:1]
	l.restore()
	for _, c := range l.cards {
		l.present(c)
		l.tapAsOwner()
		l.checkTheDead()
	}
}

func (l *lifetime) present(c *card) { l.card, l.tag = c, c.tag }

func (l *lifetime) backup() {
	path := l.path()
	l.ok(l.bank.Backup(path))
	l.backups = append(l.backups, must(os.ReadFile(path)))
}

// restore puts any backup on a new disk, or over the key store, a day or more later.
func (l *lifetime) restore() {
	for what, words := range map[string]string{"epoch found": "found epoch", "class key found": "found generation"} {
		if l.bank.wasWarned(words) {
			l.seen[what]++
		}
	}
	l.now = l.now.Add(day)
	path := []string{l.path(), l.bank.store.Path()}[l.IntN(2)]
	l.ok(os.WriteFile(path, l.backups[l.IntN(len(l.backups))], 0o600))
	l.bank = l.open(path)
	l.seen["restore"]++
}

// rotate takes a day, as do the other steps that begin an epoch: docs/backups.md has that limit.
func (l *lifetime) rotate() {
	l.now = l.now.Add(day)
	l.ok(l.bank.RotateRoutinely(0))
}

// rotateAfresh makes a backup at once, as the command tells its user to.
func (l *lifetime) rotateAfresh() {
	l.now = l.now.Add(day)
	l.ok(l.bank.Rotate(0))
	l.backups = nil
	l.backup()
}

func (l *lifetime) enrol() {
	l.stations = append(l.stations, l.bank.station(fmt.Sprint("gate ", len(l.stations))))
}

// honestStation returns a station that was never revoked, enrolled again if the backup lacked it, or nil.
func (l *lifetime) honestStation() *party {
	honest := slices.DeleteFunc(slices.Clone(l.stations), func(s *party) bool { return l.revokedStations[s] })
	if len(honest) == 0 {
		return nil
	}
	s := honest[l.IntN(len(honest))]
	l.ok(l.bank.AddStation(s.card))
	return s
}

func (l *lifetime) export() {
	if s := l.honestStation(); s != nil {
		l.ok(s.imports(l.bank.export(s.card.Name)))
	}
}

func (l *lifetime) revokeStation() {
	s := l.honestStation()
	if s == nil {
		return
	}
	l.now = l.now.Add(day)
	l.ok(l.bank.RevokeStation(s.card.Name, agree))
	l.revokedStations[s] = true
	l.tapAsOwner()
	l.card.shutOut[s] = true
}

func (l *lifetime) tapAsOwner() {
	l.ok(l.bank.tap().Reencrypt())
	l.sawEpoch(l.bank.epochOfTag())
	if !l.card.lent {
		l.ok(l.bank.call("purse.balance"))
	}
}

func (l *lifetime) tapAsStation() {
	if len(l.stations) == 0 {
		return
	}
	id, err := l.stations[l.IntN(len(l.stations))].tap().Identify()
	if !isStranger(err) {
		l.ok(err)
		l.sawEpoch(id.Epoch)
	}
}

func (l *lifetime) sawEpoch(epoch uint32) {
	if epoch < l.card.epoch {
		l.Fatalf("the tag went back from epoch %d to %d", l.card.epoch, epoch)
	}
	l.card.epoch = epoch
}

func (l *lifetime) issue(to *party, ref string, once bool) {
	serial := l.bank.permit(to, ref, Permission{Expiry: protocol.Never, Once: once})
	if l.serials[serial] {
		l.Fatalf("serial %d was given out twice", serial)
	}
	l.serials[serial] = true
}

func (l *lifetime) mint() { l.issue(l.shop, "purse.balance", l.IntN(2) == 0) }

// use calls the purse under exactly that token.
func (l *lifetime) use(s *session.Session, t keystore.Token) error {
	_, err := s.Call(session.Call{Token: session.Token{Terms: wireTerms(t.Terms, "balance"), Key: t.Keys[0]}})
	return err
}

func (l *lifetime) spend() {
	tokens := l.shop.view().Tokens
	s := must(l.shop.tap().everyday())
	for _, t := range tokens[max(0, len(tokens)-3):] {
		if t.Once && l.use(s, t) == nil {
			l.card.dead[t.Serial] = true
			l.seen["spent"]++
		}
	}
}

func (l *lifetime) revoke() {
	minted := l.bank.view().Minted
	if len(minted) == 0 || l.card.lent {
		return
	}
	serial := minted[l.IntN(len(minted))].Serial
	l.ok(l.bank.RevokeToken(serial, agree))
	l.ok(l.bank.tap().Sync(l.bank.class("purse")))
	l.card.dead[serial] = true
}

func (l *lifetime) lendOrBringHome() {
	if l.card.lent {
		l.agent.permit(l.bank, "purse.rekey", Permission{})
		l.ok(l.bank.tap().Rekey(l.bank.class("purse")))
		if l.bank.wasWarned("cannot know what was revoked") {
			l.seen["home after a restore"]++
		}
	} else {
		l.ok(l.bank.tap().Rekey(l.bank.class("purse"))) // so that it takes a token from the current key
		l.issue(l.agent, "purse.rekey", false)
		l.ok(l.agent.tap().Rekey(l.agent.class("purse")))
	}
	l.card.lent = !l.card.lent
}

// rotateClass first shows the key store an object, as docs/backups.md advises after a restore.
func (l *lifetime) rotateClass() {
	if l.card.lent {
		return
	}
	purse := l.bank.class("purse")
	l.ok(l.bank.call("purse.balance"))
	l.ok(l.bank.RotateClass(purse, agree))
	l.same(must(l.bank.tap().Rekey(purse)).Already, false)
	for serial := range l.serials {
		l.card.dead[serial] = true
	}
	if l.bank.view().generation(purse.ID) > generationsAhead {
		l.backups = nil // the first backup no longer suffices
		l.backup()
	}
}

func (l *lifetime) checkTheDead() {
	s := must(l.shop.tap().everyday())
	for _, t := range l.shop.view().Tokens {
		if !l.card.dead[t.Serial] {
			continue
		}
		if err := l.use(s, t); !session.Refused(err, protocol.Denied, protocol.Revoked, protocol.Spent) {
			l.Fatalf("dead token %d gives %v", t.Serial, err)
		}
		l.seen["dead token refused"]++
	}
	for station := range l.card.shutOut {
		l.refused("does not know")(station.tap().Identify())
		l.seen["station refused"]++
	}
}
