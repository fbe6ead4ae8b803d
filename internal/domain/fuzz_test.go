package domain

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"unicode"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

func explained(t *testing.T, err error) {
	if kind := fault.KindOf(err); err != nil && ((kind != fault.Input && kind != fault.Refused) || strings.ContainsFunc(err.Error(), unicode.IsControl)) {
		t.Fatalf("%q is of kind %d", err, kind)
	}
}

// FuzzBodies has a trusted domain sign and seal anything.
func FuzzBodies(f *testing.F) {
	r := newWorld(f, tagtest.Mock).released()
	type route struct {
		file     string
		from, to *party
		kind     envelope.Kind
		store    []byte
	}
	routes := []route{
		{file: "minted.txt", from: r.bank, to: r.shop}, {file: "delegated.txt", from: r.shop, to: r.courier},
		{file: "station-keys.txt", from: r.bank, to: r.gate},
		{file: "transfer.txt", from: r.bank, to: r.shop}, {file: "grant.txt", from: r.bank, to: r.courier},
	}
	for i, route := range routes {
		file := must(Read(r.at(route.file)))[0]
		var secret json.RawMessage
		r.ok(file.ReadSecret(route.to.store.Contents(), &secret))
		f.Add(uint8(i), []byte(file.Public), []byte(secret))
		routes[i].kind, routes[i].store = file.Kind, must(os.ReadFile(route.to.store.Path()))
	}
	f.Fuzz(func(t *testing.T, n uint8, public, secret []byte) {
		route := routes[int(n)%len(routes)]
		file, err := envelope.New(route.kind, route.from.store.Contents(), route.to.card, json.RawMessage(public), json.RawMessage(secret))
		if err != nil {
			return // not JSON
		}
		r.TB = t
		r.ok(os.WriteFile(route.to.store.Path(), route.store, 0o600))
		p := route.to.again()
		info, err := Inspect(must(envelope.Parse(string(file)))[0], nil, r.now)
		explained(t, err)
		if route.kind == envelope.Transfer || route.kind == envelope.Grant {
			r.ok(os.WriteFile(r.at("fuzzed"), file, 0o600))
			_, err = p.Incoming(r.at("fuzzed"), route.kind == envelope.Grant)
		} else {
			_, err = p.imports(file)
		}
		explained(t, err)

		// Whatever was taken in, the key store still opens and serves.
		p = p.again()
		r.ok(p.Classes())
		r.ok(p.view().keyring(protocol.AnyEntry, p.now(), false))
		if shown := fmt.Sprint(info.TokenInfo, info.Tokens, p.Tokens(), p.Epochs()); strings.ContainsFunc(shown, unicode.IsControl) {
			t.Fatalf("%q would reach a terminal", shown)
		}
	})
}
