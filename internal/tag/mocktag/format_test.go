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
func fixture(t testing.TB) []byte {
	file, err := os.ReadFile("testdata/v1.tag")
	check(t, err)
	return append(bytes.TrimSpace(file), '\n')
}

func decode(t testing.TB, file []byte) *Tag {
	t.Helper()
	tag, err := Decode(file, rand.Reader)
	check(t, err)
	return tag
}

func TestVersion1IsReadAndWrittenAsItWas(t *testing.T) {
	if got := decode(t, fixture(t)).Encode(); !bytes.Equal(got, fixture(t)) {
		t.Errorf("it is written as %s", got)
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
