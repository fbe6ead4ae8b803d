package domain

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/soak"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// A stage is a blank tag and fresh copies of the key stores, for one attempt at a change.
type stage struct {
	*world
	owner, member, other, gate *party
	file                       string // a hand-over, once there is one
}

// A change is one command. run gets the key store as a new process would, and reports whether it
// found the change made.
type change struct {
	name    string
	prepare func(s *stage) (actor *party)
	run     func(s *stage, actor *party, tap *Tap) (already bool, err error)
	// redone says that a second run just makes the change again, and cannot tell.
	redone bool
	// unseen says that no party can tell the new state from the old.
	unseen bool
	// quiet says that the change is part of authenticating, so a tear never leaves anything to settle.
	quiet bool
}

var tornID = tagid.ID{0xc0, 0xff, 0xee}

// furnish gives the tag an owner, a purse and a member.
func (s *stage) furnish() *party {
	s.ok(s.owner.tap().Take(tornID))
	s.ok(s.owner.install("purse", "balance=100"))
	s.owner.admit(protocol.RightInstall, s.member)
	return s.owner
}

// state is all that the parties can learn of the tag, without what is random.
func (s *stage) state() string {
	var b strings.Builder
	for _, p := range []*party{s.gate, s.member, s.other, s.owner} {
		info, err := p.tap().Info()
		fmt.Fprintf(&b, "\n%s: %s %s", p.card.Name, info.State, info.To)
		if info.Identity == nil {
			if err != nil {
				s.refused("does not know")(err)
			}
			continue
		}
		fmt.Fprint(&b, info.Role, info.Epoch, info.ID == tornID.String())
		if inv := info.Inventory; inv != nil {
			fmt.Fprint(&b, inv.Clock, inv.IssuerLock, inv.Objects)
			for _, a := range inv.Access {
				fmt.Fprint(&b, " ", a.Name, "/", a.Role, a.Rights)
			}
		}
		for _, c := range must(p.Classes()) {
			for _, m := range c.Methods {
				tap := p.tap()
				a := tap.authority(must(tap.everyday()), c, m.Name)
				token, err := a.find(a.with)
				if _, refused := errors.AsType[*session.Refusal](err); !refused {
					s.ok(err)
				}
				if err == nil && (m.Writes || token.Flags&protocol.Once != 0) {
					fmt.Fprintf(&b, " may %s", m.Name)
				} else if err == nil {
					fmt.Fprint(&b, " ", must(p.call(c.Name+"."+m.Name)).Result)
				}
			}
		}
	}
	if info, _ := s.member.tap().Info(); info.State == "unowned" { // only an owner sees what is left
		s.ok(s.other.tap().Take(nil))
		fmt.Fprint(&b, must(s.other.tap().Info()).Objects)
		s.ok(s.other.tap().Relinquish(false))
	}
	return b.String()
}

// A tearing tries one change under every cut.
type tearing struct {
	change
	cast     stage
	old, new string
}

func (x *tearing) stage() (*stage, *party) {
	w := x.cast.world
	w.blank()
	s := &stage{world: w, owner: x.cast.owner.backup(), member: x.cast.member.backup(), other: x.cast.other.backup(), gate: x.cast.gate.backup()}
	return s, x.prepare(s)
}

// A cut is where a tag leaves: 2n is before APDU n+1, and 2n+1 after it.
type cut int

// attempt runs the change from a freshly opened key store, and reports whether the cut was reached.
func (x *tearing) attempt(s *stage, actor *party, at cut) (torn, already bool, err error) {
	actor = actor.again()
	actor.tap()
	tag := &tagtest.Cut{Tag: s.tag, At: int(at)/2 + 1, After: at%2 == 1}
	already, err = x.run(s, actor, actor.Tap(tag))
	if kind := fault.KindOf(err); !tag.Torn() {
		s.ok(err)
	} else if kind != fault.NoTag && kind != fault.Torn {
		s.Fatalf("cut %d: got %v of kind %d", at, err, kind)
	}
	for _, p := range []*party{s.owner, s.member, s.other} {
		s.ok(p.store.Reload())
	}
	return tag.Torn(), already, err
}

const uncut cut = 1000

// try makes the cuts in turn and then finishes the job. With look, everyone visits the tag in between,
// which might mend what a second run alone would trip over. It returns the last cut's error.
func (x *tearing) try(look bool, cuts ...cut) (err error) {
	s, actor := x.stage()
	for _, at := range cuts {
		var torn bool
		if torn, _, err = x.attempt(s, actor, at); !torn {
			s.same(s.state(), x.new)
			return nil
		}
	}
	var between string
	if look {
		between = s.state()
		if between != x.old && (between != x.new || (fault.KindOf(err) == fault.NoTag && !x.quiet)) {
			s.Fatalf("cuts %v gave %q and left%s\nold:%s\nnew:%s", cuts, err, between, x.old, x.new)
		}
	}
	if _, already, _ := x.attempt(s, actor, uncut); look && !x.redone && already != (between == x.new) {
		s.Fatalf("cuts %v: the second run said already=%t of%s", cuts, already, between)
	}
	if after := s.state(); after != x.new {
		s.Fatalf("cuts %v: the last run left%s\nwant:%s", cuts, after, x.new)
	}
	return err
}

func TestTearEverywhere(t *testing.T) {
	t.Parallel()
	tagtest.Each(t, func(t *testing.T, kind tagtest.Kind) {
		for _, c := range changes() {
			t.Run(c.name, func(t *testing.T) {
				t.Parallel()
				soak.Sample(t, 8)
				w := newWorld(t, kind)
				x := &tearing{change: c, cast: stage{world: w, owner: w.domain("owner"), member: w.domain("member"), other: w.domain("other")}}
				x.cast.owner.define("purse")
				x.cast.owner.permit(x.cast.member, "purse.balance", Permission{})
				x.cast.gate = x.cast.owner.station("gate")

				s, _ := x.stage()
				x.old = s.state()
				s, actor := x.stage()
				_, already, _ := x.attempt(s, actor, uncut)
				if x.new = s.state(); already || (x.new == x.old) != c.unseen {
					t.Fatalf("already=%t, from%s\nto%s", already, x.old, x.new)
				}

				var single, double int
				var doubtful cut
				for at := cut(0); x.try(false, at) != nil; at++ {
					single++
					if fault.KindOf(x.try(true, at)) == fault.Torn {
						doubtful = at
					}
				}
				w.same(doubtful == 0, c.quiet)
				// The run that settles a doubt can be torn too.
				for at := cut(0); doubtful > 0 && x.try(false, doubtful, at) != nil; at++ {
					double++
				}
				t.Logf("%d tear points, and %d in a second run", single, double)
			})
		}
	})
}
