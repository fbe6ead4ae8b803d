package domain

import (
	"fmt"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/keystore"
)

// benchmarkTap measures all that a gate does for one tag, the mock tag's own work included.
func benchmarkTap(b *testing.B, p *party) {
	tap := func() {
		p.w.ok(p.call("purse.balance"))
	}
	tap()
	for b.Loop() {
		tap()
	}
}

// BenchmarkEpochSearch measures what a process spends, once, on the first tag that it cannot read.
func BenchmarkEpochSearch(b *testing.B) {
	w := newWorld(b, tagtest.Mock)
	v := w.domain("bank").view()
	for b.Loop() {
		v.unheldKeys(protocol.AnyEntry, w.in(0))
	}
}

func BenchmarkTapEpochs(b *testing.B) {
	// Epochs are searched newest first, so a tag that waits for scheduled ones is the worst case.
	for _, tagIn := range []string{"newest", "oldest"} {
		for _, epochs := range []int{1, 100} {
			b.Run(fmt.Sprintf("tag=%s/epochs=%d", tagIn, epochs), func(b *testing.B) {
				w := newWorld(b, tagtest.Mock)
				bank, _ := w.shop()
				for at := w.in(0); len(bank.Epochs()) < epochs; {
					if tagIn == "oldest" {
						at++
					}
					w.ok(bank.Rotate(at))
				}
				benchmarkTap(b, bank.station("gate", "purse.balance"))
			})
		}
	}
}

func BenchmarkTapTokens(b *testing.B) {
	// The oldest token is good, and all the newer ones are as named.
	for _, others := range []struct {
		name string
		vary func(*keystore.Terms)
	}{
		{"good", func(*keystore.Terms) {}},
		{"expired", func(t *keystore.Terms) { t.Expiry = 1 }},
		{"one-time", func(t *keystore.Terms) { t.Once = true }},
		{"for-other-methods", func(t *keystore.Terms) { t.Methods = []string{"pay"} }},
		{"for-other-objects", func(t *keystore.Terms) { t.Object = keystore.NewID() }},
	} {
		for _, tokens := range []int{10, 10000} {
			b.Run(fmt.Sprintf("others=%s/tokens=%d", others.name, tokens), func(b *testing.B) {
				w := newWorld(b, tagtest.Mock)
				bank, till := w.shop()
				bank.permit(till, "purse.balance,identify", Permission{})
				w.ok(till.store.Update(func(c *keystore.Contents) error {
					for len(c.Tokens) < tokens {
						terms := c.Tokens[0].Terms
						terms.Serial, terms.Methods = uint32(len(c.Tokens)+1), terms.Methods[:1]
						others.vary(&terms)
						c.Tokens = append(c.Tokens, must(bank.view().sign(bank.class("purse"), terms)))
					}
					return nil
				}))
				benchmarkTap(b, till)
			})
		}
	}
}
