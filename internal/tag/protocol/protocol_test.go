package protocol

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestCodesAreTheSpecifications(t *testing.T) {
	spec, err := os.ReadFile("../../../docs/protocol.md")
	if err != nil {
		t.Fatal(err)
	}
	check := func(code byte, name fmt.Stringer) {
		if !regexp.MustCompile(fmt.Sprintf("\\| `%02X` \\| %v( †| \\(2\\))? \\|", code, name)).Match(spec) {
			t.Errorf("docs/protocol.md does not call %02X %v", code, name)
		}
	}
	for op := OpStage; op <= OpWithdraw; op++ {
		check(byte(op), op)
	}
	for status := OK; status <= Outdated; status++ {
		check(byte(status), status)
	}
	if got := fmt.Sprint(OpWithdraw+1, Outdated+1, RoleDefault, RoleDefault+1); got != "17 16 default unknown" {
		t.Error(got)
	}
}

func TestSecretsDoNotPrint(t *testing.T) {
	key := Key(bytes.Repeat([]byte{'Z'}, 16))
	values := []any{key, &key, Secret(slices.Repeat(key[:], 2)), EntryKeys{Access: key, Cloak: key}, ObjectKeys{Class: key, Identify: key}}
	for _, verb := range []string{"%v", "%+v", "%#v", "%x", "%s", "%d", "%q"} {
		for _, value := range values {
			if got := fmt.Sprintf(verb, value); regexp.MustCompile(`ZZ|5a|90`).MatchString(got) || !strings.Contains(got, "[secret]") {
				t.Errorf("%s of a %T gives %s", verb, value, got)
			}
		}
	}
}

func TestASealHoldsOnlyForItsKeyDirectionAndCounter(t *testing.T) {
	s := NewSealer(Key{1})
	sealed := s.Seal(ToTag, 0x0102, []byte("plain"))
	opens := func(s Sealer, d Direction, counter uint16, sealed []byte) bool {
		plain, ok := s.Open(d, counter, sealed)
		if !ok && plain != nil {
			t.Errorf("a failed seal gave away %x", plain)
		}
		return ok
	}
	if !opens(s, ToTag, 0x0102, sealed) || opens(NewSealer(Key{2}), ToTag, 0x0102, sealed) || opens(s, FromTag, 0x0102, sealed) ||
		opens(s, ToTag, 0x0002, sealed) || opens(s, ToTag, 0x0103, sealed) {
		t.Error("the seal is not bound to all three")
	}
	for n := range sealed {
		if opens(s, ToTag, 0x0102, sealed[:n]) {
			t.Errorf("its first %d bytes open", n)
		}
	}
}

func TestBuiltInMethods(t *testing.T) {
	for name, id := range map[string]MethodID{
		Install: MethodInstall, Update: MethodUpdate, Rekey: MethodRekey, Delete: MethodDelete, Revoke: MethodRevoke, Identify: MethodIdentify,
	} {
		if NewMethodID(name) != id || !id.BuiltIn() {
			t.Errorf("%s has the id %x", name, NewMethodID(name))
		}
	}
	for _, id := range []MethodID{{}, {7: 7}, {0: 1, 7: 1}, NewMethodID("Install")} {
		if id.BuiltIn() {
			t.Errorf("%x is built in", id)
		}
	}
}

func TestTime(t *testing.T) {
	for year, want := range map[int]string{1969: "1970-01-01T00:00:00Z", 2200: "2200-01-01T00:00:00Z", 40000: "never"} {
		at := TimeOf(time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC))
		if got := NewCursor(at.Append(nil)).Time().String(); got != want {
			t.Errorf("the year %d gives %s", year, got)
		}
	}
}

func TestCapacity(t *testing.T) {
	for c, valid := range map[Capacity]bool{
		DefaultCapacity(): true, {1, 1, 128}: true, {32, 32, 8192}: true,
		{0, 1, 128}: false, {1, 0, 128}: false, {1, 1, 127}: false, {33, 1, 128}: false, {1, 33, 128}: false, {1, 1, 8193}: false,
	} {
		if c.Valid() != valid || NewCursor(c.Bytes()).Capacity() != c {
			t.Errorf("%v: valid is %v, and the encoding %x", c, c.Valid(), c.Bytes())
		}
	}
}

func TestACursorPastItsEnd(t *testing.T) {
	in := NewCursor([]byte{1, 2, 3})
	if in.Int(2) != 0x0102 || in.Done() || in.Short() || in.Len() != 1 {
		t.Error("before the end")
	}
	if in.Uint32() != 0 || in.Done() || !in.Short() || len(in.Rest()) != 0 {
		t.Error("after the end")
	}
}

// A table must hold the 16 highest serials that were added, and make the next highest its floor.
func TestATableAgreesWithAPlainSet(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		var whole Table
		var halves [2]Table
		var added []uint32
		for range random.IntN(60) {
			serial := 1 + random.Uint32N(80)
			added = append(added, serial)
			whole.Add(serial)
			halves[random.IntN(2)].Add(serial)
		}
		slices.Sort(added)
		want := Table{Serials: slices.Compact(added)}
		if extra := len(want.Serials) - TableSerials; extra > 0 {
			want = Table{want.Serials[extra-1], want.Serials[extra:]}
		}
		halves[0].Merge(halves[1])
		decoded := NewCursor(Tables{Spent: whole}.Bytes()).Tables()
		for _, got := range []Table{whole, halves[0], *decoded.For(true)} {
			if !reflect.DeepEqual(got, want) {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	}
}

// FuzzMessages runs every parser of a message's parts. What one accepts must encode to the same again.
func FuzzMessages(f *testing.F) {
	channel, cloak := Handshake{}.Channel(Key{}), NewCloak(Key{}, 1)
	f.Add(Terms{Serial: 7, Flags: Delegable, Links: []Link{{Expiry: 9}, {}}}.Bytes())
	f.Add(ObjectKeys{Tables: Tables{Spent: Table{3, []uint32{4, 9}}}}.Bytes())
	f.Add(EncodeItems([]Item{{Kind: Uint, Value: []byte{1}}, Field{Kind: Log, Lines: [][]byte{{}, []byte("a")}}.Item()}))
	f.Add(cloak.CreateHello([16]byte{}, [CiphertextSize]byte{}))
	f.Add(make([]byte, TimeSize+EntryKeysSize))
	f.Add(make([]byte, AuthAnswerSize-SealSize))
	f.Fuzz(func(t *testing.T, b []byte) {
		same := func(what string, ok bool, got, want []byte) {
			if ok && !bytes.Equal(got, want) {
				t.Errorf("%s: %x became %x", what, want, got)
			}
		}
		b = b[:min(len(b), 2*MaxObjectSize)]
		in := NewCursor(b)
		terms, ok := in.Terms()
		same("terms", ok, append(terms.Bytes(), in.Rest()...), b)

		keys := NewCursor(b).ObjectKeys().Bytes()
		same("object keys", true, NewCursor(keys).ObjectKeys().Bytes(), keys)

		items, ok := ParseItems(b)
		same("items", ok, EncodeItems(items), b)
		for _, item := range items {
			lines, ok := item.Lines()
			same("lines", ok, Field{Kind: Log, Lines: lines}.Item().Value, item.Value)
		}

		if ciphertext, ok := cloak.ConsumeHello(b); ok && len(ciphertext) != len(b)-32 {
			t.Errorf("HELLO gave %x", ciphertext)
		}
		sealed := channel.Seal(ToTag, 0, b)
		now, entry, ok := channel.ConsumeAuth(sealed)
		same("AUTH", ok, channel.CreateAuth(now, entry)[16:], sealed)
		sealed = channel.Seal(FromTag, 0, b)
		welcome, ok := channel.ConsumeWelcome(sealed)
		same("welcome", ok, channel.CreateWelcome(welcome), sealed)
	})
}
