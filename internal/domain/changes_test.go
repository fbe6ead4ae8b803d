package domain

import (
	"strings"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

func settled(out Outcome, err error) (bool, error) { return out.Already, err }

func settledObject(out ObjectOutcome, err error) (bool, error) { return out.Already, err }

// changes lists every command that changes a tag, for TestTearEverywhere.
func changes() []change { return append(accessChanges(), objectChanges()...) }

func accessChanges() []change {
	blank, furnished := func(s *stage) *party { return s.owner }, (*stage).furnish
	named := func(s *stage) *party { s.file = s.path(); return s.furnish() }
	claim := func(newID bool) func(*stage, *party, *Tap) (bool, error) {
		return func(s *stage, p *party, tap *Tap) (bool, error) {
			return settled(tap.Claim(must(p.Incoming(s.file, false)), newID))
		}
	}
	shipped := func(s *stage) *party { s.file = s.furnish().ship(s.other); return s.other }
	transfer := func(s *stage, p *party, tap *Tap) (bool, error) {
		return settled(tap.Transfer(must(p.Transferring(s.file, s.other.card))))
	}
	return []change{
		{name: "take", prepare: blank, run: func(_ *stage, _ *party, tap *Tap) (bool, error) { return settled(tap.Take(tornID)) }},
		{name: "take under a random id", prepare: blank, run: func(_ *stage, _ *party, tap *Tap) (bool, error) { return settled(tap.Take(nil)) }},
		{name: "transfer", prepare: named, run: transfer},
		{name: "claim", prepare: shipped, run: claim(false)},
		{name: "claim under a new id", prepare: shipped, run: claim(true)},
		{name: "take back", prepare: func(s *stage) *party { shipped(s); return s.owner }, run: claim(false)},
		{name: "relinquish", prepare: furnished, run: func(_ *stage, _ *party, tap *Tap) (bool, error) { return settled(tap.Relinquish(false)) }},
		{name: "wipe", prepare: furnished, run: func(_ *stage, _ *party, tap *Tap) (bool, error) { return settled(tap.Relinquish(true)) }},
		{name: "grant", prepare: named, redone: true, run: func(s *stage, p *party, tap *Tap) (bool, error) {
			return settled(tap.Grant(must(p.Granting(s.file, s.other.card, false)), protocol.RightInstall))
		}},
		{
			name:    "accept",
			prepare: func(s *stage) *party { s.file = s.furnish().invite(s.other, 0, false); return s.other },
			run: func(s *stage, p *party, tap *Tap) (bool, error) {
				return settled(tap.Accept(must(p.Incoming(s.file, true))))
			},
		},
		{name: "revoke", prepare: furnished, run: func(s *stage, _ *party, tap *Tap) (bool, error) { return settled(tap.Revoke(s.member.ID())) }},
		{name: "reencrypt", prepare: furnished, redone: true, unseen: true, run: func(_ *stage, _ *party, tap *Tap) (bool, error) {
			_, _, err := tap.Reencrypt()
			return false, err
		}},
		{
			name: "reset-clock", redone: true,
			prepare: func(s *stage) *party {
				s.now = s.now.Add(day)
				defer func() { s.now = s.now.Add(-day) }()
				return s.furnish()
			},
			run: func(_ *stage, _ *party, tap *Tap) (bool, error) { _, err := tap.ResetClock(); return false, err },
		},
		{
			name: "identify in a new epoch", redone: true, quiet: true,
			prepare: func(s *stage) *party { s.ok(s.furnish().Rotate(0)); return s.owner },
			run:     func(_ *stage, _ *party, tap *Tap) (bool, error) { _, err := tap.Identify(); return false, err },
		},
	}
}

func objectChanges() []change {
	permitted := func(ref string, terms Permission) func(*stage) *party {
		return func(s *stage) *party { s.furnish().permit(s.member, ref, terms); return s.member }
	}
	install := func(_ *stage, p *party, tap *Tap) (bool, error) { // several APDUs long
		return settledObject(tap.Install(must(p.NewObject(p.class("service"), values("serial=TV-1", "warranty=730d")))))
	}
	update := func(name, value string) func(*stage, *party, *Tap) (bool, error) {
		return func(_ *stage, p *party, tap *Tap) (bool, error) {
			return settledObject(tap.Update(must(p.NewUpdate(p.class(name), values(value)))))
		}
	}
	rekey := func(name string) func(*stage, *party, *Tap) (bool, error) {
		return func(_ *stage, p *party, tap *Tap) (bool, error) { return settledObject(tap.Rekey(p.class(name))) }
	}
	remove := func(_ *stage, p *party, tap *Tap) (bool, error) {
		return settled(tap.Delete(p.class("purse").ID, p.class("purse")))
	}
	call := func(ref string, args ...string) func(*stage, *party, *Tap) (bool, error) {
		return func(_ *stage, p *party, tap *Tap) (bool, error) {
			name, method, _ := strings.Cut(ref, ".")
			answer, err := tap.Call(must(p.NewCall(p.class(name), method, values(args...))), "receipt")
			return answer.Repeat, err
		}
	}
	serviced := func(s *stage, lines ...string) ObjectOutcome {
		s.furnish().define("service", lines...)
		return must(s.owner.install("service"))
	}
	once := Permission{Once: true}
	return []change{
		{name: "install", run: install, prepare: func(s *stage) *party { s.furnish().define("service"); return s.owner }},
		{name: "install under a one-time token", run: install, prepare: func(s *stage) *party {
			s.ok(s.furnish().tap().Rekey(Manager))
			s.owner.permit(s.member, "manager.install", once)
			s.member.define("service", "keys: per-object", "issuer: owner")
			return s.member
		}},
		{name: "update", run: update("service", "serial=TV-2"), prepare: func(s *stage) *party { serviced(s); return s.owner }},
		{name: "update under a one-time token", run: update("purse", "balance=7"), prepare: permitted("purse.update", once)},
		{name: "rekey", run: rekey("purse"), prepare: permitted("purse.rekey", once)},
		{name: "rekey to a per-object key", run: rekey("service"), prepare: func(s *stage) *party {
			s.owner.permit(s.member, "service.rekey", Permission{Object: serviced(s, "keys: per-object").Object})
			return s.member
		}},
		{name: "issuer lock", run: rekey("manager"), prepare: (*stage).furnish},
		{name: "delete", run: remove, prepare: (*stage).furnish},
		{name: "delete under a token", run: remove, prepare: permitted("purse.delete", once)},
		{
			name: "sync", redone: true,
			prepare: func(s *stage) *party { s.ok(s.furnish().RevokeToken(1, agree)); return s.owner },
			run: func(_ *stage, p *party, tap *Tap) (bool, error) {
				_, err := tap.Sync(p.class("purse"))
				return false, err
			},
		},
		{name: "payment", run: call("purse.pay", "amount=30"), prepare: permitted("purse.pay", Permission{})},
		{name: "payment under a one-time token", run: call("purse.pay", "amount=30"), prepare: permitted("purse.pay", once)},
		{name: "payment with a one-time token to spare", run: call("purse.pay", "amount=30"), prepare: func(s *stage) *party {
			s.owner.permit(s.member, "purse.pay", once)
			return permitted("purse.pay", once)(s)
		}},
		{name: "one-time call with a long result", run: call("service.read"), prepare: func(s *stage) *party {
			serviced(s)
			for range 6 {
				s.ok(s.owner.call("service.log-repair", "note="+strings.Repeat("x", 48)))
			}
			s.owner.permit(s.member, "service.read", once)
			return s.member
		}},
	}
}
