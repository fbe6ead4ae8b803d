package protocol_test

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/elgamal"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

const vectors = "../../../docs/vectors/"

func TestCMACVectors(t *testing.T) {
	for _, v := range tagtest.Vectors(t, vectors+"cmac.txt") {
		if got := protocol.CMAC(v.Values["key"], v.Values["message"]); got != protocol.Key(v.Values["mac"]) {
			t.Errorf("%s: got %x", v.Comment, got[:])
		}
	}
}

func TestCCMVectors(t *testing.T) {
	for _, v := range tagtest.Vectors(t, vectors+"ccm.txt") {
		aead, nonce, sealed := protocol.NewSealer(protocol.Key(v.Values["key"])).AEAD(), v.Values["nonce"], v.Values["sealed"]
		want, good := v.Values["plaintext"]
		got, err := aead.Open(nil, nonce, sealed, nil)
		if (err == nil) != good || !bytes.Equal(got, want) || good && !bytes.Equal(aead.Seal(nil, nonce, want, nil), sealed) {
			t.Errorf("%s: got %x, %v", v.Comment, got, err)
		}
	}
}

// An example is the worked example of derivations.txt and express.txt.
type example struct {
	*testing.T
	values map[string][]byte
}

func newExample(t *testing.T) example {
	e := example{t, map[string][]byte{}}
	for _, file := range []string{"derivations.txt", "express.txt"} {
		for _, v := range tagtest.Vectors(t, vectors+file) {
			maps.Copy(e.values, v.Values)
		}
	}
	return e
}

func (e example) read(names ...string) *protocol.Cursor {
	var joined []byte
	for _, name := range names {
		joined = append(joined, e.values[name]...)
	}
	return protocol.NewCursor(joined)
}

func (e example) block(name string) [16]byte { return [16]byte(e.values[name]) }

// is compares a slice or an array of bytes with the value of that name.
func (e example) is(name string, got any) {
	e.Helper()
	if key, ok := got.(protocol.Key); ok {
		got = key[:]
	}
	if _, named := got.(fmt.Stringer); !named {
		got = fmt.Sprintf("%x", got)
	}
	if want := fmt.Sprintf("%x", e.values[name]); fmt.Sprint(got) != want {
		e.Errorf("%s is %v, want %s", name, got, want)
	}
}

func TestNamesInTheExample(t *testing.T) {
	e := newExample(t)
	e.is("domain_id", protocol.NewDomainID(e.values["signing_key"], string(e.values["age_recipient"])))
	e.is("class_id", protocol.NewClassID(e.block("domain_id"), string(e.values["class_name"])))
	e.is("method_id", protocol.NewMethodID(string(e.values["method_name"])))
	e.is("field_id", protocol.NewFieldID(string(e.values["field_name"])))
	e.is("request", protocol.NewRequest(string(e.values["request_text"]), e.values["arguments"]).Bytes())
}

func TestTheOwnerSeedInTheExample(t *testing.T) {
	e := newExample(t)
	seed, nonce := protocol.Secret(e.values["seed"]), protocol.Nonce(e.values["id_nonce"])
	e.is("marker", seed.Marker(nonce))
	e.is("handover_id", seed.HandoverID(nonce))
	e.is("handover_seed", [32]byte(seed.HandoverSeed(e.block("handover_id"), e.block("domain_id"))))
	e.is("derived_class_secret", [32]byte(seed.ClassSecret(e.block("class_id"))))
	e.is("derived_owner_seed", [32]byte(seed.OwnerSeed(2)))
	e.is("derived_member_seed", [32]byte(seed.MemberSeed(2)))
	e.is("later_class_secret", [32]byte(seed.LaterClassSecret(e.block("class_id"), 2)))
}

func TestTheEntryInTheExample(t *testing.T) {
	e := newExample(t)
	seed := protocol.Secret(e.values["seed"])
	e.is("elgamal_wide", seed.ElGamalSeed())
	e.is("master_key", seed.MasterKey())
	e.is("cloak_key", seed.CloakKey())

	// A scalar is drawn as 64 little-endian bytes.
	key, high := elgamal.NewPrivateKey(seed.ElGamalSeed()), make([]byte, 32)
	m, ciphertext, err := key.Encrypt(bytes.NewReader(slices.Concat(e.values["m"], e.values["x"], high, e.values["x_prime"], high)), e.values["tag_id"])
	if err != nil {
		t.Fatal(err)
	}
	e.is("ciphertext", ciphertext)
	keys := protocol.EntryKeys{Epoch: 1, Ciphertext: ciphertext, Access: protocol.AccessKey(seed.MasterKey(), m), Cloak: seed.CloakKey()}
	e.is("entry_keys", keys.Bytes())

	ciphertext, _ = elgamal.Reencrypt(bytes.NewReader(slices.Concat(e.values["a"], high, e.values["a_prime"], high)), ciphertext)
	e.is("reencrypted", ciphertext)
	m, _ = key.Decrypt(ciphertext)
	e.is("m", m)
	e.is("tag_id", m.ID())
}

func (e example) channel() *protocol.Channel {
	h := protocol.Handshake{Entry: e.read("hello_p1").Byte(), Domain: e.block("domain_id"), R: e.block("r"), Q: e.block("q")}
	channel := h.Channel(e.block("access_key"))
	e.is("auth_data", channel.CreateAuth(e.read("time").Time(), e.read("new_entry_keys").EntryKeys()))
	return channel
}

func TestTheHandshakeInTheExample(t *testing.T) {
	e := newExample(t)
	keys := e.read("entry_keys").EntryKeys()
	cloak := protocol.NewCloak(keys.Cloak, keys.Epoch)
	e.is("hello_answer", cloak.CreateHello(e.block("hello_random"), keys.Ciphertext))
	ciphertext, _ := cloak.ConsumeHello(e.values["hello_answer"])
	e.is("ciphertext", ciphertext)

	channel := e.channel()
	now, fresh, _ := channel.ConsumeAuth(e.values["auth_data"][16:])
	e.is("time", now.Append(nil))
	e.is("new_entry_keys", fresh.Bytes())

	want := protocol.Welcome{Role: protocol.RoleOwner, Rights: protocol.RightOwns, Clock: now, MemberEpoch: 1}
	e.is("auth_answer", channel.CreateWelcome(want))
	if got, ok := channel.ConsumeWelcome(e.values["auth_answer"]); !ok || got != want {
		t.Errorf("got the welcome %+v, %v", got, ok)
	}
}

func TestTokensInTheExample(t *testing.T) {
	e := newExample(t)
	secret, domain, object := protocol.Secret(e.values["class_secret"]), e.block("domain_id"), e.block("object_id")
	e.is("class_key", secret.ClassKey())
	e.is("object_key", secret.ObjectKey(object))
	e.is("identify_key", secret.IdentifyKey())

	e.values["depth 0"], e.values["depth 1"] = []byte{0}, []byte{1}
	terms, _ := e.read("class_id", "method_id", "expiry", "serial", "flags", "depth 0").Terms()
	e.is("token", terms.Token(secret.ClassKey(), e.block("holder"), object))
	terms, _ = e.read("class_id", "method_id", "expiry", "serial", "flags", "depth 1", "holder", "delegated_expiry").Terms()
	e.is("delegated_token", terms.Token(secret.ClassKey(), domain, object))
	e.is("delegated_token", protocol.Delegate(e.block("token"), domain, terms.Until()))
	e.is("identify_token", protocol.OwnerTerms(terms.Class, protocol.MethodIdentify).Token(secret.IdentifyKey(), domain, object))
	e.is("call_key", e.channel().CallKey(e.block("delegated_token"), uint16(e.read("counter").Int(2))))
}
