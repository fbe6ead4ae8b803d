package mocktag

import (
	"bytes"
	"crypto/rand"
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fixture is a file of the first release: an owner, a member, an invitee, two objects and a lock.
func fixture(t testing.TB) []byte { return readFixture(t, "testdata/v1.tag") }

// fixture2 is a file of version 2. Its sponsors are at positions 2 to 4, each the guest of the one before.
func fixture2(t testing.TB) []byte { return readFixture(t, "testdata/v2.tag") }

func readFixture(t testing.TB, path string) []byte {
	file, err := os.ReadFile(path)
	check(t, err)
	return append(bytes.TrimSpace(file), '\n')
}

func decode(t testing.TB, file []byte) *Tag {
	t.Helper()
	tag, err := Decode(file, rand.Reader)
	check(t, err)
	return tag
}

func TestEachVersionIsReadAndWrittenAsItWas(t *testing.T) {
	for _, file := range [][]byte{fixture(t), fixture2(t)} {
		got := decode(t, file).Encode()
		if !bytes.Equal(got, file) {
			t.Errorf("it is written as %s", got)
		}
	}
}

func TestANewerFileIsRefusedAsNewer(t *testing.T) {
	for _, file := range []string{
		strings.Replace(string(fixture(t)), `"version":1`, `"version":3`, 1),
		`{"clock": "noon", "decoy": "not hex", "format": "rfidctl-mock-tag", "version": 3}`,
	} {
		_, err := Decode([]byte(file), rand.Reader)
		if fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), "version 3, which is newer") {
			t.Errorf("got %v", err)
		}
	}
}

func TestADamagedFileIsRefused(t *testing.T) {
	good := string(fixture(t))
	// edit replaces the first match of a pattern.
	edit := func(pattern, with string) string {
		return regexp.MustCompile("(?s)^(.*?)"+pattern+"(.*)$").ReplaceAllString(good, "${1}"+with+"${2}")
	}
	change := func(do func(*Tag)) string {
		tag := decode(t, fixture(t))
		do(tag)
		return string(tag.Encode())
	}
	for name, file := range map[string]string{
		"empty":                       "",
		"cut short":                   good[:len(good)/2],
		"twice":                       good + good,
		"another format":              edit(`mock-tag`, "card"),
		"version 0":                   edit(`"version":1`, `"version":0`),
		"no capacity":                 edit(`"object_size":\d+`, `"object_size":0`),
		"more domains":                edit(`"domains":4`, `"domains":5`),
		"more objects":                edit(`"objects":3`, `"objects":4`),
		"a clock beyond five bytes":   edit(`"clock":\d+`, `"clock":1099511627776`),
		"no manager":                  edit(`"manager"`, `"manger"`),
		"a short decoy":               edit(`"decoy":"..`, `"decoy":"`),
		"a short handle":              edit(`"handle":"..`, `"handle":"`),
		"short keys":                  edit(`"keys":"..`, `"keys":"`),
		"not hex":                     edit(`"keys":".`, `"keys":"g`),
		"a short class":               edit(`"class":"..`, `"class":"`),
		"a short request":             edit(`"requests":\["..`, `"requests":["`),
		"a bad image":                 edit(`"image":"01`, `"image":"02`),
		"an entry without a role":     edit(`"role":2`, `"role":0`),
		"an unknown role":             change(func(t *Tag) { t.access[2].role = protocol.RoleDefault }),
		"a second owner":              change(func(t *Tag) { t.access[2].role = protocol.RoleOwner }),
		"unknown rights":              change(func(t *Tag) { t.access[2].rights = protocol.RightOwns }),
		"members without an owner":    change(func(t *Tag) { t.access[ownerAt] = entry{} }),
		"an owner that is no member":  change(func(t *Tag) { t.access[memberAt] = entry{} }),
		"a domain twice":              change(func(t *Tag) { t.access[4] = t.access[2] }),
		"a member's odd handle":       change(func(t *Tag) { t.access[2].handle[0]++ }),
		"a class twice":               change(func(t *Tag) { t.objects[2] = t.objects[0] }),
		"a manager with an id":        change(func(t *Tag) { t.manager.keys.ID[0]++ }),
		"a second manager":            change(func(t *Tag) { t.objects[2] = t.manager }),
		"a manager with an image":     change(func(t *Tag) { t.manager.image = t.objects[0].image }),
		"an object that is too large": change(func(t *Tag) { t.capacity.ObjectSize = protocol.MinObjectSize }),
	} {
		if _, err := Decode([]byte(file), rand.Reader); !errors.Is(err, ErrNotATag) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestADamagedFileOfVersion2IsRefused(t *testing.T) {
	for name, change := range map[string]func(*Tag){
		"a sponsor beyond the access set": func(t *Tag) { t.access[3].sponsor = len(t.access) },
		"a negative sponsor":              func(t *Tag) { t.access[3].sponsor = -1 },
		"the owner's member as a sponsor": func(t *Tag) { t.access[3].sponsor = memberAt },
		"a sponsor that is not there":     func(t *Tag) { t.access[3] = entry{} },
		"its own sponsor":                 func(t *Tag) { t.access[4].sponsor = 4 },
		"sponsors in a circle":            func(t *Tag) { t.access[2].sponsor = 3 },
		"an owner with a sponsor":         func(t *Tag) { t.access[ownerAt].sponsor = 2 },
		"a right that the sponsor lacks":  func(t *Tag) { t.access[2].rights = protocol.RightGrant },
		"a grant key without the right":   func(t *Tag) { t.access[4].rights = 0 },
		"an invitee with a grant key":     func(t *Tag) { t.access[4].role = protocol.RoleInvitee },
		"an unknown outcome":              func(t *Tag) { t.objects[0].records[0].outcome = protocol.OutcomeMore },
		"a mark without a revision":       func(t *Tag) { t.objects[1].maybeNewer = true },
		"a manager with a revision":       func(t *Tag) { t.manager.revision = 1 },
		"a manager with a call to settle": func(t *Tag) { t.manager.records[0].unconfirmed = 1 },
	} {
		tag := decode(t, fixture2(t))
		change(tag)
		if _, err := Decode(tag.Encode(), rand.Reader); !errors.Is(err, ErrNotATag) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	short := regexp.MustCompile(`"granting":"..`).ReplaceAll(fixture2(t), []byte(`"granting":"`))
	if _, err := Decode(short, rand.Reader); !errors.Is(err, ErrNotATag) {
		t.Errorf("a short grant key: got %v", err)
	}
}

func TestTheLargestTagFitsAFile(t *testing.T) {
	tag, err := New(protocol.Capacity{Domains: protocol.MaxDomains, Objects: protocol.MaxObjects, ObjectSize: protocol.MaxObjectSize}, rand.Reader)
	check(t, err)
	for i := range tag.objects {
		image := &protocol.Image{Fields: []protocol.Field{{Kind: protocol.Text, Size: protocol.MaxObjectSize - 13}}}
		tag.objects[i] = &object{class: protocol.ClassID{1, byte(i)}, records: make([]record, protocol.RequestRecords), image: image}
	}
	if n := len(decode(t, tag.Encode()).Encode()); 4*n > MaxFile {
		t.Errorf("it takes %d bytes", n)
	}
}

func FuzzDecode(f *testing.F) {
	blank, err := New(protocol.Capacity{Domains: 1, Objects: 1, ObjectSize: protocol.MinObjectSize}, rand.Reader)
	check(f, err)
	f.Add(blank.Encode())
	f.Add(fixture(f))
	f.Add(fixture2(f))
	f.Fuzz(func(t *testing.T, file []byte) {
		tag, err := Decode(file, rand.Reader)
		if err != nil {
			if fault.KindOf(err) != fault.Input {
				t.Fatal(err)
			}
			return
		}
		if first := tag.Encode(); !bytes.Equal(decode(t, first).Encode(), first) {
			t.Fatalf("%s does not come back as it was", first)
		}
	})
}
