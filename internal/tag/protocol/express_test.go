package protocol_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/elgamal"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

func TestCBCMACVectors(t *testing.T) {
	for _, v := range tagtest.Vectors(t, vectors+"cbcmac.txt") {
		got := protocol.CBCMAC(protocol.Key(v.Values["key"]), v.Values["message"])
		if got != protocol.Key(v.Values["mac"]) {
			t.Errorf("%s: got %x", v.Comment, got[:])
		}
	}
}

func (e example) expressChannel() *protocol.Channel {
	h := protocol.Handshake{
		Form: protocol.ExpressForm, Entry: e.read("hello_p1").Byte(), Domain: e.block("domain_id"), R: e.block("r"), Q: e.block("q"),
	}
	channel := h.Channel(e.block("access_key"))
	e.is("express_auth_data", channel.CreateAuth(e.read("time").Time(), e.read("new_entry_keys").EntryKeys()))
	return channel
}

func TestTheExpressHandshakeInTheExample(t *testing.T) {
	e := newExample(t)
	keys := e.read("entry_keys").EntryKeys()
	half, ok := protocol.NewCloak(keys.Cloak, keys.Epoch).ConsumeHello(e.values["express_hello_answer"])
	if !ok {
		t.Fatal("the cloak does not open the answer to EXPRESS HELLO")
	}
	m, _ := elgamal.NewPrivateKey([64]byte(e.values["elgamal_wide"])).DecryptHalf(elgamal.Half(half))
	e.is("m", m)

	channel := e.expressChannel()
	now, fresh, _ := channel.ConsumeAuth(e.values["express_auth_data"][16:])
	e.is("time", now.Append(nil))
	e.is("new_entry_keys", fresh.Bytes())

	want := protocol.Welcome{Role: protocol.RoleOwner, Rights: protocol.RightOwns, Clock: now, MemberEpoch: 1}
	e.is("express_auth_answer", channel.CreateWelcome(want))
	got, ok := channel.ConsumeWelcome(e.values["express_auth_answer"])
	if !ok || got != want {
		t.Errorf("got the welcome %+v, %v", got, ok)
	}
	sealed := protocol.NewSealer(e.block("express_session_key")).Seal(protocol.ToTag, 1, nil)
	if !bytes.Equal(channel.Seal(protocol.ToTag, 1, nil), sealed) {
		t.Error("the session key is another")
	}
}

func TestTheExpressCallInTheExample(t *testing.T) {
	e := newExample(t)
	channel := e.expressChannel()
	callKey := channel.ExpressCallKey(e.block("delegated_token"))
	e.is("express_call_key", callKey)

	e.values["depth 1"] = []byte{1}
	header := e.read("class_id", "method_id", "expiry", "serial", "flags", "depth 1", "holder", "delegated_expiry").Rest()
	opening := protocol.Opening{Options: protocol.OptionSettle, Request: e.read("request").Request(), Parameter: e.read("window").Uint32()}
	sealer := protocol.NewSealer(callKey)
	e.is("call_body", slices.Concat(header, sealer.Seal(protocol.ToTag, 1, opening.Bytes())))

	padding, data := channel.CreateExpressCall(e.values["call_body"])
	e.is("express_call_p1", []byte{padding})
	e.is("express_call_data", data)
	body, _ := channel.ConsumeExpressCall(padding, data)
	e.is("call_body", body)
	e.is("confirm_data", sealer.Seal(protocol.Confirming, 1, nil))
}

func TestASponsorsKeysInTheExample(t *testing.T) {
	e := newExample(t)
	grantKey := protocol.Secret(e.values["seed"]).GrantKey(e.block("salt"))
	e.is("grant_key", grantKey)
	e.is("sponsor_key", e.expressChannel().SponsorKey(grantKey, uint16(e.read("counter").Int(2)), protocol.OpPassOn))
}

// FuzzExpress checks that nothing unsealed opens, that every body comes back whole, and that an opening
// encodes to what it was read from.
func FuzzExpress(f *testing.F) {
	channel := protocol.Handshake{Form: protocol.ExpressForm}.Channel(protocol.Key{})
	for _, size := range []int{1, 16, 17, protocol.AuthAnswerSize, 32, protocol.ExpressAuthSize - 16, protocol.MaxExpressCall} {
		f.Add(byte(size), bytes.Repeat([]byte{byte(protocol.OptionRevision)}, size))
	}
	f.Fuzz(func(t *testing.T, p1 byte, b []byte) {
		_, _, auth := channel.ConsumeAuth(b)
		_, welcome := channel.ConsumeWelcome(b)
		_, call := channel.ConsumeExpressCall(p1, b)
		if auth || welcome || call {
			t.Errorf("%x opened", b)
		}
		if len(b) >= 1 && len(b) <= protocol.MaxExpressCall {
			body, ok := channel.ConsumeExpressCall(channel.CreateExpressCall(b))
			if !ok || !bytes.Equal(body, b) {
				t.Errorf("%x came back as %x", b, body)
			}
		}
		in := protocol.NewCursor(b)
		opening, ok := in.Opening(protocol.MethodID{7: p1})
		if ok && !bytes.Equal(append(opening.Bytes(), in.Rest()...), b) {
			t.Errorf("%x was read as %+v", b, opening)
		}
	})
}
