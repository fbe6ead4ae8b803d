package domain

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/soak"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/keystore"
)

var histories = flag.Int("histories", soak.Pick(3, 40), "how many random token histories to play on each tag")

const historySteps = 2000

// A history plays random steps on two tags and on the model.
type history struct {
	*world
	*rand.Rand
	perObject        bool
	issuers, holders []*party // the first issuer owns the tags
	tags             []tagtest.Tag
	objects          []*modelObject
	tokens           []modelToken // as they were imported
	revoked          []modelToken
	serials          map[*party]uint32
	lenders          []*party // issuers that an object may be coming back to
	asked            []modelRequest
	seen             map[string]int

	o *modelObject // the one on the reader
}

func TestRandomHistoriesAgreeWithTheModel(t *testing.T) {
	t.Parallel()
	tagtest.Each(t, func(t *testing.T, kind tagtest.Kind) {
		if testing.Short() && kind != tagtest.Mock {
			t.Skip("-short plays only on the mock")
		}
		t.Parallel()
		seen := map[string]int{}
		for seed := range *histories {
			t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { newHistory(newWorld(t, kind), seed, seen).play() })
		}
		t.Log(seen)
		wanted := []string{
			"revoked table overflowed", "spent table overflowed", "forgotten request applied again", "displaced token refused",
			"repeat", "withheld", "call two links deep", "delegation refused", "rekey", "one-time token unspent by a rekey",
		}
		for _, status := range []protocol.Status{protocol.OK, protocol.Denied, protocol.Expired, protocol.Revoked, protocol.Spent, protocol.RequestReused, protocol.Underflow} {
			wanted = append(wanted, fmt.Sprintf("status %02X", byte(status)))
		}
		for _, what := range wanted {
			if seen[what] == 0 {
				t.Errorf("no history reached this: %s", what)
			}
		}
	})
}

func newHistory(w *world, seed int, seen map[string]int) *history {
	h := &history{world: w, Rand: rand.New(rand.NewPCG(uint64(seed), 0)), perObject: seed%2 == 1, serials: map[*party]uint32{}, seen: seen}
	h.issuers, h.holders = []*party{w.domain("bank"), w.domain("rival")}, []*party{w.domain("a"), w.domain("b"), w.domain("c")}
	bank := h.issuers[0]
	h.lenders = []*party{bank}
	bank.define("purse", map[bool]string{true: "keys: per-object"}[h.perObject])
	for range 2 {
		h.tags = append(h.tags, w.blank())
		h.o = &modelObject{id: bank.owns("purse", "balance=5000"), balance: 5000, tagClock: w.in(0)}
		h.o.handTo(bank, 0, w.in(0))
		h.objects = append(h.objects, h.o)
		bank.admit(0, w.parties[1:]...)
	}
	h.rekey()
	for _, issuer := range h.issuers { // one holder can ask an object for its id, and the others search
		h.serials[issuer] = issuer.permit(h.holders[0], "purse.identify", Permission{Expiry: protocol.Never})
	}
	return h
}

func pick[T any](h *history, list []T) T { return list[h.IntN(len(list))] }

// recent favours the end of the list, where tokens and request ids are still alive.
func recent[T any](h *history, list []T) T {
	return pick(h, list[max(0, len(list)-pick(h, []int{4, 15, 60, len(list)})):])
}

func (h *history) play() {
	var steps []func()
	for _, s := range []struct {
		weight int
		step   func()
	}{
		{100, h.mint}, {70, h.delegate}, {60, h.revoke}, {25, h.sync}, {1, h.rekey}, {20, h.moveClock}, {15, h.resetClock},
		{250, h.callWithOneToken}, {120, h.callWithWallet}, {20, h.callWithKey},
	} {
		steps = append(steps, slices.Repeat([]func(){s.step}, s.weight)...)
	}
	h.mint()
	for range historySteps {
		i := h.IntN(4) / 3
		h.tag, h.o = h.tags[i], h.objects[i]
		revokedFloor, spentFloor, owner := h.o.revoked.floor(), h.o.spent.floor(), h.o.keyOwner
		pick(h, steps)()
		h.count("revoked table overflowed", h.o.keyOwner == owner && h.o.revoked.floor() > revokedFloor)
		h.count("spent table overflowed", h.o.keyOwner == owner && h.o.spent.floor() > spentFloor)
	}
}

func (h *history) count(what string, happened bool) {
	if happened {
		h.seen[what]++
	}
}

// touch is what any tap does to the tag's clock.
func (h *history) touch() { h.o.tagClock = max(h.o.tagClock, h.in(0)) }

func (h *history) expiry() protocol.Time {
	return pick(h, []protocol.Time{h.in(day), h.in(3 * day), h.in(20 * day), h.in(90 * day), protocol.Never})
}

func (h *history) issue(t modelToken) modelToken {
	t.serial = t.issuer.permit(t.holder, "purse."+t.method, Permission{Expiry: t.until, Once: t.once, Delegable: t.delegable, Object: t.object})
	h.same(t.serial > h.serials[t.issuer], true)
	h.serials[t.issuer] = t.serial
	return t
}

func (h *history) mint() {
	t := modelToken{
		issuer: h.o.keyOwner, holder: pick(h, h.holders), method: pick(h, []string{"pay", "pay", "balance"}),
		until: h.expiry(), once: h.IntN(2) == 0, delegable: h.IntN(4) > 0,
	}
	if h.perObject || h.IntN(4) == 0 {
		t.object = h.o.id
	}
	h.tokens = append(h.tokens, h.issue(t))
}

func (h *history) held(holder *party, method string) []modelToken {
	return slices.DeleteFunc(slices.Clone(h.tokens), func(t modelToken) bool { return t.holder != holder || t.method != method })
}

func (h *history) delegate() {
	parent := recent(h, h.tokens)
	if slices.ContainsFunc(h.held(parent.holder, parent.method), func(t modelToken) bool { return t.serial == parent.serial && t != parent }) {
		return // the serial would not say which one is meant
	}
	child, asked := parent, pick(h, []protocol.Time{0, h.expiry()})
	child.holder, child.until = pick(h, h.holders), cmp.Or(asked, parent.until)
	_, err := parent.holder.delegate(child.holder, "purse."+parent.method, Permission{Serial: parent.serial, Expiry: asked})
	depth := slices.Index(parent.chain[:], modelLink{})
	if !parent.delegable || depth < 0 || child.until > parent.until || parent.until <= h.in(0) {
		h.refused("cannot delegate")(err)
		h.count("delegation refused", true)
		return
	}
	h.ok(err)
	if child.chain[depth] = (modelLink{parent.holder, child.until}); !slices.Contains(h.tokens, child) {
		h.tokens = append(h.tokens, child)
	}
}

func (h *history) revoke() {
	t := recent(h, h.tokens)
	h.ok(t.issuer.RevokeToken(t.serial, agree))
	h.revoked = append(h.revoked, t)
}

// bury gives the object its key owner's revocations.
func (h *history) bury() {
	for _, t := range h.revoked {
		if t.issuer == h.o.keyOwner && (!h.perObject || t.object == h.o.id) {
			h.o.table(t.once).serials[t.serial] = true
		}
	}
}

func (h *history) sync() {
	issuer := pick(h, append(h.issuers, h.o.keyOwner))
	_, err := issuer.tap().Sync(issuer.class("purse"))
	if h.touch(); issuer != h.o.keyOwner {
		h.tagSays(protocol.Denied)(err)
		return
	}
	h.ok(err)
	h.bury()
	h.o.clock = h.in(0)

	// No lasting token dies on a tag without its issuer's knowledge.
	states := map[uint32]string{}
	for _, t := range issuer.Tokens() {
		if !t.Held {
			states[t.Serial] = t.State
		}
	}
	for _, t := range h.tokens {
		if h.o.judge(t, 0) == protocol.Revoked && states[t.serial] == stateValid {
			h.Fatalf("serial %d is dead on the tag, and listed as valid", t.serial)
		}
	}
}

func (h *history) rekey() {
	from := h.o.keyOwner
	to := h.issuers[1-slices.Index(h.issuers, from)]
	h.issue(modelToken{issuer: from, holder: to, method: "rekey", until: protocol.Never, once: h.IntN(2) == 0, object: h.o.id})
	out, err := to.tap().Rekey(to.class("purse"))
	h.ok(err)
	h.same(out.Object != h.o.id, h.perObject)
	h.touch()
	h.o.id = out.Object
	h.lenders = append(h.lenders, from)
	var spentUpTo uint32
	if slices.Contains(h.lenders, to) {
		spentUpTo = h.serials[to]
	}
	h.o.handTo(to, spentUpTo, h.in(0))
	h.o.serialAtRekey = h.serials[to]
	h.bury()
	h.count("rekey", true)
}

func (h *history) moveClock() { h.now = h.now.Add(time.Duration(h.IntN(7)-2) * day) }

func (h *history) resetClock() {
	h.ok(h.issuers[0].tap().ResetClock())
	h.o.tagClock = h.in(0)
}

// newRequest draws a request: without an id, with a new one, or with an old one.
func (h *history) newRequest(caller *party, method string) (r modelRequest, args []string) {
	r = modelRequest{caller: caller, method: method, id: pick(h, []string{"", fmt.Sprint("request ", len(h.asked))})}
	if method == "pay" {
		r.amount = pick(h, []uint64{1, 2, 3, 4, 5, 6, 7, 9999})
	}
	own := slices.DeleteFunc(slices.Clone(h.asked), func(old modelRequest) bool { return old.caller != caller || old.id == "" })
	if len(own) > 0 && h.IntN(3) == 0 {
		old := recent(h, own)
		if r.id = old.id; old.method == method && h.IntN(4) > 0 {
			r = old
		}
	}
	h.asked = append(h.asked, r)
	if method == "pay" {
		args = []string{fmt.Sprint("amount=", r.amount)}
	}
	return r, args
}

// verdictOf insists that a refusal came from the tag.
func (h *history) verdictOf(answer Answer, err error) verdict {
	h.touch()
	v := verdict{repeat: answer.Repeat, withheld: answer.Withheld}
	if r, ok := errors.AsType[*session.Refusal](err); ok {
		v.status = r.Status
	} else if h.ok(err); !v.withheld {
		v.balance = answer.Result[0].Value.(uint64)
	}
	h.count(fmt.Sprintf("status %02X", byte(v.status)), true)
	h.count("repeat", v.repeat)
	h.count("withheld", v.withheld)
	return v
}

func (h *history) expect(got verdict, t modelToken, r modelRequest) {
	h.Helper()
	h.count("forgotten request applied again", got.status == protocol.OK && !got.repeat && r.id != "" && slices.Contains(h.o.requests, r))
	h.count("call two links deep", got.status == protocol.OK && t.chain[1] != modelLink{})
	h.count("displaced token refused", got.status == protocol.Revoked && !h.o.revoked.serials[t.serial])
	unspent := !got.repeat && (got.status == protocol.OK || got.status == protocol.Expired)
	h.count("one-time token unspent by a rekey", t.once && t.serial <= h.o.serialAtRekey && unspent)
	if t.once && got.status == protocol.OK && !got.repeat {
		h.spend(t)
	}
	if want := h.o.call(t, r, h.in(0)); got != want {
		h.Fatalf("request %+v under %+v: got %+v, want %+v", r, t, got, want)
	}
}

// spend insists that a one-time token works once on an object, however often that changes hands.
func (h *history) spend(t modelToken) {
	h.Helper()
	use := modelUse{t.issuer, t.serial}
	if slices.Contains(h.o.uses, use) {
		h.Fatalf("one-time token %+v worked twice on one object", t)
	}
	h.o.uses = append(h.o.uses, use)
}

// callWithOneToken shows the tag a token whatever its state.
func (h *history) callWithOneToken() {
	t := recent(h, h.tokens)
	r, args := h.newRequest(t.holder, t.method)
	held := slices.DeleteFunc(slices.Clone(t.holder.store.Contents().Tokens), func(k keystore.Token) bool { return k.Methods[0] != t.method })
	stored := held[slices.Index(h.held(t.holder, t.method), t)]
	purse := t.holder.class("purse")
	call := session.Call{
		Token:     session.Token{Terms: wireTerms(stored.Terms, t.method), Key: stored.Keys[0]},
		Arguments: must(purse.Arguments(t.method, values(args...), h.now)),
	}
	if r.id != "" {
		call.Request = protocol.NewRequest(r.id, call.Arguments)
	}
	result, err := must(t.holder.tap().everyday()).Call(call)
	h.expect(h.verdictOf(Answer{Result: must(purse.Result(t.method, result.Data)), Repeat: result.Repeat, Withheld: result.Withheld}, err), t, r)
}

// callWithWallet leaves the choice of token to the holder's key store.
func (h *history) callWithWallet() {
	some := recent(h, h.tokens)
	r, args := h.newRequest(some.holder, some.method)
	got := h.verdictOf(some.holder.request(r.id, "purse."+r.method, args...))
	best, found := h.o.best(h.held(r.caller, r.method), h.in(0))
	switch old, _ := h.o.remembered(r); {
	case got.repeat: // any token of the key owner's may have asked, so the result may be withheld
		h.same(old == r && (got.withheld || got.balance == h.o.balance), true)
	case found:
		h.expect(got, best, r)
	case !slices.Contains([]protocol.Status{protocol.Denied, protocol.Expired, protocol.Revoked, protocol.Spent}, got.status):
		h.Fatalf("request %+v without a good token: got %+v", r, got)
	}
}

func (h *history) callWithKey() {
	issuer := pick(h, h.issuers)
	r, args := h.newRequest(issuer, pick(h, []string{"pay", "balance"}))
	h.expect(h.verdictOf(issuer.request(r.id, "purse."+r.method, args...)), modelToken{issuer: issuer}, r)
}
