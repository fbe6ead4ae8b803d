package conformance

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

const window = 120 // seconds

// fare is bob's payment at a gate that settles.
func fare(request string) session.Call {
	call := named(request, purse.call(bob, "pay", lasting, "amount=30"))
	call.SettleWithin = window * time.Second
	return call
}

// unanswered makes a call whose answer the reader does not see.
func (b *bench) unanswered(call session.Call) {
	b.Helper()
	_, err := b.through(tagtest.CutAfter(b.tag, 1+atCall)).run(bob.member(), call)
	b.equal(fault.KindOf(err), fault.Torn)
}

// ride has bob make a call, and returns the purse's balance with the outcome's bits.
func (b *bench) ride(call session.Call) string {
	b.Helper()
	r, err := b.run(bob.member(), call)
	b.ok(err)
	balance := strings.TrimPrefix(strings.Trim(purse.show("pay", r), "{}"), `"balance":`)
	words := []string{balance}
	for _, bit := range []struct {
		name string
		set  bool
	}{{"repeat", r.Repeat}, {"withheld", r.Withheld}, {"settles", r.Settles}, {"settled", r.Settled}} {
		if bit.set {
			words = append(words, bit.name)
		}
	}
	return strings.TrimSpace(strings.Join(words, " "))
}

func TestATornTapSettlesOnce(t *testing.T) {
	eachNew(t, func(b *bench) {
		b.unanswered(fare("north"))
		b.equal(b.ride(fare("south")), "70 repeat settles")
		b.equal(b.ride(fare("south")), "70 repeat settles")
		b.equal(b.ride(fare("north")), "70 repeat settled")
		b.equal(b.ride(fare("east")), "40")
	}, purse)
}

func TestAFinishedRideIsNeverFree(t *testing.T) {
	eachNew(t, func(b *bench) {
		tap := tagtest.Record(b.tag)
		b.equal(b.through(tap).ride(fare("north")), "70")
		b.equal(tap.Log[atCall+1].Command[1], protocol.InsConfirm)
		b.equal(b.ride(fare("south")), "40")

		// A gate that does not settle leaves nothing to settle, even when it is torn.
		plain := fare("east")
		plain.SettleWithin = 0
		b.unanswered(plain)
		b.refused(errOf(b.run(bob.member(), fare("west"))), protocol.Underflow)
	}, purse)
}

func TestATornSettlementIsNotSettledAgain(t *testing.T) {
	eachNew(t, func(b *bench) {
		b.unanswered(fare("north"))
		b.unanswered(fare("south"))
		b.equal(b.ride(fare("east")), "40")
		b.equal(b.ride(fare("south")), "40 repeat settles")
	}, purse)
}

func TestTheWindowReachesBothWays(t *testing.T) {
	for _, c := range []struct {
		torn, next protocol.Time
		within     time.Duration
		want       string
	}{
		{noon, noon + window, window * time.Second, "70 repeat settles"},
		{noon, noon - window, window * time.Second, "70 repeat settles"},
		{noon, noon + window + 1, window * time.Second, "40"},
		{noon, noon - window - 1, window * time.Second, "40"},
		{noon, noon + 1, time.Millisecond, "70 repeat settles"},
		{0xFFFF_FFFF, 0x1_0000_0001, 2 * time.Second, "70 repeat settles"},
		{noon, noon + math.MaxUint32, math.MaxInt64, "70 repeat settles"},
		{noon, noon + math.MaxUint32 + 1, math.MaxInt64, "40"},
	} {
		eachNew(t, func(b *bench) {
			b.at(c.torn).unanswered(fare("north"))
			next := fare("south")
			next.SettleWithin = c.within
			b.equal(b.at(c.next).ride(next), c.want)
		}, purse)
	}
}

func TestOnlyTheSameCallSettlesTheLastOne(t *testing.T) {
	other := func(caller party, amount string) session.Call {
		call := named("other", purse.call(caller, "pay", lasting, amount))
		call.SettleWithin = time.Hour
		return call
	}
	eachNew(t, func(b *bench) {
		b.unanswered(fare("north"))
		b.equal(b.ride(other(bob, "amount=1")), "69")
		b.equal(b.ride(fare("south")), "39") // north's is no longer the last
	}, purse)
	eachNew(t, func(b *bench) {
		b.unanswered(fare("north"))
		b.equal(must(b.run(alice.member(), other(alice, "amount=30"))).Repeat, false)
	}, purse)
	eachNew(t, func(b *bench) {
		b.unanswered(fare("north"))
		plain := fare("south")
		plain.SettleWithin = 0
		b.equal(b.ride(plain), "40")
	}, purse)
	eachNew(t, func(b *bench) {
		// A read under the same digest settles nothing and confirms nothing.
		b.unanswered(fare("north"))
		read := fare("read")
		read.Token, read.Arguments = purse.token(bob, "read", lasting), nil
		b.equal(b.ride(read), "70")
		b.equal(b.ride(fare("south")), "70 repeat settles")
	}, purse)
}

func TestCallsWithoutARequestSettleByTheirArguments(t *testing.T) {
	bare := func(amount string) session.Call {
		call := purse.call(bob, "pay", lasting, amount)
		call.SettleWithin = time.Minute
		return call
	}
	eachNew(t, func(b *bench) {
		b.unanswered(bare("amount=1"))
		b.unanswered(bare("amount=30"))
		b.equal(b.ride(bare("amount=30")), "69 repeat settles")
	}, purse)
}

func TestSettlingNeedsAGoodTokenAndSpendsNone(t *testing.T) {
	under := func(terms protocol.Terms, request string) session.Call {
		call := fare(request)
		call.Token = purse.token(bob, "pay", terms)
		return call
	}
	eachNew(t, func(b *bench) {
		b.unanswered(under(once(1), "north"))
		b.refused(errOf(b.run(bob.member(), under(once(1), "south"))), protocol.Spent)
		b.refused(errOf(b.run(bob.member(), under(until(noon), "south"))), protocol.Expired)
		voucher := protocol.Terms{Serial: 2, Flags: protocol.Once, Expiry: noon + 100}
		b.equal(b.at(noon+50).ride(under(voucher, "south")), "70 repeat settles")

		b.ok(b.open(alice.owner()).ResetClock())
		b.ok(b.read(until(noon + 1))) // the object's clock did not move
		b.equal(b.ride(under(voucher, "east")), "40")
	}, purse)
}

func TestARetryThatSeesTheAnswerLeavesNothingToSettle(t *testing.T) {
	for _, within := range []time.Duration{0, time.Minute} {
		eachNew(t, func(b *bench) {
			b.unanswered(fare("north"))
			retry := fare("north")
			retry.SettleWithin = within
			b.equal(b.ride(retry), "70 repeat")
			b.equal(b.ride(fare("south")), "40")
		}, purse)
	}
	eachNew(t, func(b *bench) {
		// A retry of an older request says nothing of the newest, and neither does a torn retry.
		b.equal(b.ride(fare("east")), "70")
		b.unanswered(fare("north"))
		b.equal(b.ride(fare("east")), "40 repeat")
		b.unanswered(fare("north"))
		b.equal(b.ride(fare("south")), "40 repeat settles")
	}, purse)
}

func TestAskingWhetherARequestIsKnownConfirmsNothing(t *testing.T) {
	eachNew(t, func(b *bench) {
		north := fare("north")
		b.unanswered(north)
		talk := b.resume(protocol.AnyEntry, bob)
		_, sealed := talk.message(protocol.OpCall, talk.begin(north.Token, 1, north.Request, nil))
		answer, _ := talk.call.Open(protocol.FromTag, talk.counter, sealed)
		b.equal(answer[0], protocol.OutcomeRepeat)
		b.equal(b.ride(fare("south")), "70 repeat settles")
	}, purse)
}

func TestALostConfirmIsNoFailureOfTheCall(t *testing.T) {
	eachNew(t, func(b *bench) {
		s := b.through(&tagtest.Cut{Tag: b.tag, At: 2 + atCall}).open(bob.member())
		b.equal(purse.show("pay", must(s.Call(fare("north")))), `{"balance":70}`)
		// The session's next use learns that the tag has left, and that nothing is in doubt.
		_, err := s.Call(fare("east"))
		b.is(err, apdu.ErrRemoved)
		b.equal(fault.KindOf(err), fault.NoTag)
		b.equal(b.ride(fare("south")), "70 repeat settles")
	}, purse)
}

func TestConfirmCountsOnlySealedAndInTurn(t *testing.T) {
	var earlier []byte
	for name, c := range map[string]struct {
		data   func(talk *conversation) []byte
		counts bool
	}{
		"in turn":               {(*conversation).confirmation, true},
		"from an earlier tap":   {func(*conversation) []byte { return earlier }, false},
		"under the session key": {func(c *conversation) []byte { return c.channel.Seal(protocol.Confirming, c.counter, nil) }, false},
		"in another direction":  {func(c *conversation) []byte { return c.call.Seal(protocol.FromTag, c.counter, nil) }, false},
		"for the next message":  {func(c *conversation) []byte { return c.call.Seal(protocol.Confirming, c.counter+1, nil) }, false},
		"after another message": {func(c *conversation) []byte { c.message(protocol.OpNext); return c.confirmation() }, false},
	} {
		t.Run(name, func(t *testing.T) {
			each(t, func(b *bench) {
				var talk *conversation
				for range 2 { // the second is a repeat
					if talk != nil {
						earlier = talk.confirmation()
					}
					talk = b.resume(protocol.AnyEntry, bob)
					status, _ := talk.settling(fare("north"), window)
					b.equal(status, protocol.OK)
				}
				b.equal(len(b.send(protocol.InsConfirm, 0, c.data(talk))), 0)
				b.equal(talk.status(protocol.OpNext) != noAnswer, c.counts)
				_, outcome := b.resume(protocol.AnyEntry, bob).settling(fare("south"), window)
				b.equal(outcome&protocol.OutcomeSettles == 0, c.counts)
			}, purse)
		})
	}
}

func TestConfirmFollowsTheLastChunkOfAResult(t *testing.T) {
	eachNew(t, func(b *bench) {
		b.returns(`{}`, large, "fill", "page="+strings.Repeat("p", 258))
		read := func(request string, serial uint32) session.Call {
			call := named(request, large.call(bob, "read", once(serial)))
			call.SettleWithin = time.Minute
			return call
		}
		talk := b.resume(protocol.AnyEntry, bob)
		_, outcome := talk.settling(read("north", 1), window)
		b.equal(outcome, protocol.OutcomeMore)
		b.send(protocol.InsConfirm, 0, talk.confirmation())
		b.equal(talk.status(protocol.OpNext), noAnswer)

		s := b.open(bob.member())
		for i, settles := range []bool{true, false, false} {
			r := must(s.Call(read(requests[i], uint32(2+i))))
			b.equal([]any{r.Settles, len(r.Data) > protocol.ResultChunk}, []any{settles, true})
		}
	}, large)
}

func TestOptionsMustSuitTheMethod(t *testing.T) {
	suited := map[string][]protocol.Options{
		"read":            {0, protocol.OptionSettle},
		protocol.Install:  {0, protocol.OptionRevision},
		protocol.Update:   {0, protocol.OptionRevision, protocol.OptionRevision | protocol.OptionFieldsMayGo},
		protocol.Identify: {0},
		protocol.Revoke:   {0},
	}
	eachNew(t, func(b *bench) {
		talk := b.resume(protocol.OwnerEntry, alice)
		for method, allowed := range suited {
			token := purse.token(alice, method, classOwner)
			if method == protocol.Install {
				token = manager.token(alice, method, classOwner)
			}
			begin := func(plain []byte) protocol.Status { return talk.status(protocol.OpCall, talk.beginWith(token, plain)) }
			for _, options := range []protocol.Options{0, 0x02, 0x04, 0x08, 0x10, 0x20, 0x30, 0x40, 0x50, 0x60, 0x70, 0x80, 0x90} {
				plain := protocol.Opening{Options: options | protocol.OptionMore}.Bytes()
				want := protocol.Malformed
				if slices.Contains(allowed, options) {
					want = protocol.OK
				}
				b.equal([]any{method, options, begin(plain)}, []any{method, options, want})
				b.equal(begin(plain[:len(plain)-1]), protocol.Malformed)
			}
		}
	}, purse)
}
