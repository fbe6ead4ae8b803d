package conformance

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// A view is a tag's whole state, as those who hold all its keys can work it out over the wire.
type view struct {
	facts       string
	ciphertexts string // these differ between two runs that draw different randomness
}

var (
	bought = purse.rekeyed("buyer")
	// requests are the request ids that observe looks for.
	requests = strings.Fields("r0 r1 r2 r3 r4 r5 r6 r7 r8 r9")
)

// probedSerials is enough to see a full table overflow.
const probedSerials = protocol.TableSerials + 3

// views holds the view of each memory that observe has met. Many tears leave the same one.
var views sync.Map

// observe uses the tag up: it rewrites every entry, and takes a tag that nobody owns.
func (b *bench) observe() view {
	b.Helper()
	b.tag.Reset()
	key := sha256.Sum256(b.memory())
	known, found := views.Load(key)
	if !found {
		known, _ = views.LoadOrStore(key, b.in(protocol.ExpressForm).at(0).probe()) // time 0 moves no clock
	}
	return known.(view)
}

func (b *bench) probe() view {
	b.Helper()
	var facts, ciphertexts strings.Builder
	var owner party
	var bobs []session.Keyring
	for _, p := range []party{alice, bob, carol, dave, invite, sale} {
		for _, entry := range []byte{protocol.AnyEntry, protocol.OwnerEntry} {
			for epoch := uint32(1); epoch <= 2; epoch++ {
				ciphertext := b.peek(entry, p, epoch)
				if ciphertext == nil {
					continue
				}
				s := b.open(p.ring(entry, epoch, epoch))
				fmt.Fprintf(&ciphertexts, "%x\n", ciphertext)
				fmt.Fprintf(&facts, "%s in epoch %d as %q: %+v\n", p, epoch, s.ID, s.Welcome)
				if s.Role == protocol.RoleOwner {
					owner = p
				}
				if s.Role == protocol.RoleMember {
					probeGrantKey(&facts, s, p)
				}
				if p == bob {
					probeRequests(&facts, s, p)
					bobs = append(bobs, p.ring(entry, epoch, epoch))
				}
			}
		}
	}
	if owner == "" {
		owner = "inspector"
		if b.take(owner) == nil {
			facts.WriteString("unowned\n")
		} else {
			b.ok(b.own(sale.member(), owner))
		}
	}
	s := b.open(owner.ring(protocol.OwnerEntry, 1, 2))
	b.ok(s.EachEntry(func(e session.Entry) error {
		fmt.Fprintln(&facts, "entry", e.Position, e.Role, e.Rights, e.Domain)
		return nil
	}))
	fmt.Fprintln(&facts, "guests", must(s.Guests()))
	fmt.Fprintln(&facts, "objects", must(s.Objects()))
	probeRequests(&facts, s, owner)
	for _, o := range []object{manager, issuer, purse, bought, every, large, public} {
		probeObject(&facts, s, owner, o)
	}
	// These change the purse, so they come last.
	for _, ring := range bobs {
		probeSettling(&facts, b.open(ring))
	}
	probeRevision(&facts, b.open(owner.ring(protocol.OwnerEntry, 1, 2)), owner)
	return view{facts.String(), ciphertexts.String()}
}

func outcome(r session.Result, err error) string {
	if refusal, ok := errors.AsType[*session.Refusal](err); ok {
		return fmt.Sprintf("%v %x", refusal.Status, refusal.Body)
	}
	return fmt.Sprintf("%x %v %v %v", must(r, err).Data, r.Repeat, r.Settles, r.Settled)
}

// probeGrantKey notes a member's salt, and whether its entry takes its grant key.
func probeGrantKey(facts *strings.Builder, s *session.Session, member party) {
	salt, err := s.Salt()
	fmt.Fprintln(facts, "salt", salt, err, s.Withdraw(member.grantKey(), mallory.id()))
}

// probeSettling notes whether bob's last fare is unconfirmed, and the marks on his last two requests.
func probeSettling(facts *strings.Builder, s *session.Session) {
	for _, id := range []string{"probe", requests[8], requests[9]} {
		call := fare(id)
		call.SettleWithin = math.MaxInt64
		fmt.Fprintln(facts, "fare", id, outcome(s.Call(call)))
	}
}

// probeRevision notes the purse's revision, if that is over 1, and whether a token's holder may drop its fields.
func probeRevision(facts *strings.Builder, s *session.Session, caller party) {
	for _, o := range []object{purse, bought} {
		fmt.Fprintln(facts, "revision", outcome(s.Call(revised(1, o.builtIn(caller, protocol.Update, o.image(true))))))
		emptying := session.Call{Token: o.token(caller, protocol.Update, protocol.Terms{Serial: 1 << 30}), Arguments: []byte{0, 0}}
		fmt.Fprintln(facts, "emptying", outcome(s.Call(revised(math.MaxUint32, emptying))))
	}
}

// probed is a method that anyone who has a token may begin on o.
func probed(o object) string {
	if o.id == protocol.Manager {
		return protocol.Install
	}
	return "read"
}

// probeObject notes an object's keys, id, data, clock and tables.
func probeObject(facts *strings.Builder, s *session.Session, caller party, o object) {
	ask := func(method string, terms protocol.Terms) string {
		return outcome(s.Call(session.Call{Token: o.token(caller, method, terms)}))
	}
	err := s.Try(o.token(caller, probed(o), classOwner))
	fmt.Fprintln(facts, "object", o.id, outcome(session.Result{}, err), ask(protocol.Identify, classOwner))
	if err != nil {
		return
	}
	const alive = 1 << 30
	fmt.Fprintln(facts, ask(probed(o), protocol.Terms{Serial: alive}), ask(probed(o), protocol.Terms{Serial: alive, Expiry: 1}))
	for serial := range uint32(probedSerials) {
		for _, terms := range []protocol.Terms{{Serial: serial + 1}, once(serial + 1)} {
			fmt.Fprint(facts, outcome(session.Result{}, s.Try(o.token(caller, probed(o), terms))), "; ")
		}
	}
	facts.WriteString("\n")
}

// probeRequests notes which of the caller's requests the objects remember. The digest is wrong, so
// such a request is refused as reused, and any other for its arguments.
func probeRequests(facts *strings.Builder, s *session.Session, caller party) {
	for _, o := range []object{manager, purse, bought, large} {
		for _, id := range requests {
			call := named(id, session.Call{Token: o.token(caller, probed(o), classOwner), Arguments: []byte("probe")})
			err := errOf(s.Call(call))
			if session.Refused(err, protocol.RequestReused) {
				fmt.Fprintln(facts, o.id, "remembers", id, "of", caller)
			} else if !session.Refused(err, protocol.BadArguments) {
				break
			}
		}
	}
}
