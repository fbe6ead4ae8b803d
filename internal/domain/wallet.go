package domain

import (
	"cmp"
	"iter"
	"slices"

	"github.com/rfidctl/rfidctl/keystore"
)

// A wallet finds the held tokens for a method without looking at the others.
type wallet map[purpose]*pocket

type purpose struct {
	class  keystore.ID
	method string
}

// A pocket has the tokens for one method, in the order to try them.
type pocket struct {
	all      []*keystore.Token
	once     bool                   // some are one-time tokens
	every    []slot                 // of all the tokens
	unbound  []slot                 // of those for any object
	byObject map[keystore.ID][]slot // of those for one
}

// A slot is a position in a pocket, with what it takes to pass over an expired token quickly.
type slot struct {
	at    int
	until keystore.Time
}

// preferred puts lasting tokens first, so that no one-time token is wasted. One-time tokens go by
// rising serial, because a full table kills the lowest first.
func preferred(a, b *keystore.Token) int {
	switch {
	case a.Once && b.Once:
		return cmp.Compare(a.Serial, b.Serial)
	case a.Once:
		return 1
	case b.Once:
		return -1
	}
	return 0
}

func newWallet(tokens []keystore.Token) wallet {
	// Among lasting tokens the newest is the likeliest to be good.
	order := make([]*keystore.Token, len(tokens))
	for i := range tokens {
		order[len(tokens)-1-i] = &tokens[i]
	}
	slices.SortStableFunc(order, preferred)

	w := wallet{}
	for _, t := range order {
		for _, method := range t.Methods {
			p := w[purpose{t.Class, method}]
			if p == nil {
				p = &pocket{byObject: map[keystore.ID][]slot{}}
				w[purpose{t.Class, method}] = p
			}
			s := slot{len(p.all), t.Until()}
			p.all = append(p.all, t)
			p.every = append(p.every, s)
			p.once = p.once || t.Once
			if t.Object.IsZero() {
				p.unbound = append(p.unbound, s)
			} else {
				p.byObject[t.Object] = append(p.byObject[t.Object], s)
			}
		}
	}
	return w
}

func (w wallet) pocket(class keystore.ID, method string) *pocket {
	if p := w[purpose{class, method}]; p != nil {
		return p
	}
	return &pocket{}
}

// maxExpired is how many expired tokens are offered. The tag, not the reader, enforces expiry, and it
// still answers a repeated request under an expired token.
const maxExpired = 3

// tokens yields the unexpired tokens that may suit the object, which is zeros if unknown, and then a
// few expired ones.
func (p *pocket) tokens(object keystore.ID, now keystore.Time) iter.Seq[*keystore.Token] {
	return func(yield func(*keystore.Token) bool) {
		var expired []*keystore.Token
		for s := range p.slots(object) {
			if s.until > now {
				if !yield(p.all[s.at]) {
					return
				}
			} else if len(expired) < maxExpired {
				expired = append(expired, p.all[s.at])
			}
		}
		for _, t := range expired {
			if !yield(t) {
				return
			}
		}
	}
}

// slots yields, in the pocket's order, the tokens for that object and those for any.
func (p *pocket) slots(object keystore.ID) iter.Seq[slot] {
	if object.IsZero() {
		return slices.Values(p.every)
	}
	return func(yield func(slot) bool) {
		bound, unbound := p.byObject[object], p.unbound
		for len(bound) > 0 || len(unbound) > 0 {
			var next slot
			if len(unbound) == 0 || (len(bound) > 0 && bound[0].at < unbound[0].at) {
				next, bound = bound[0], bound[1:]
			} else {
				next, unbound = unbound[0], unbound[1:]
			}
			if !yield(next) {
				return
			}
		}
	}
}
