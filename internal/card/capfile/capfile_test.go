package capfile_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/capfile"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

func parseV1(t testing.TB) *capfile.File {
	t.Helper()
	file, err := capfile.Parse(tagtest.V1CAP())
	if err != nil {
		t.Fatal(err)
	}
	return file
}

// entries are the files of an archive, by name.
type entries map[string][]byte

func component(c capfile.Component, content []byte) []byte {
	return append(binary.BigEndian.AppendUint16([]byte{byte(c)}, uint16(len(content))), content...)
}

func entriesOf(file *capfile.File) entries {
	all := entries{}
	for c := capfile.Header; c <= capfile.Debug; c++ {
		if file.Component(c) != nil {
			all[c.String()] = component(c, file.Component(c))
		}
	}
	return all
}

func (e entries) pack(t testing.TB) []byte {
	t.Helper()
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for name, content := range e {
		entry, err := archive.CreateHeader(&zip.FileHeader{Name: "p/javacard/" + name + ".cap"})
		if err != nil {
			t.Fatal(err)
		}
		if _, err := entry.Write(content); err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return packed.Bytes()
}

func TestParseReadsTheNames(t *testing.T) {
	file := parseV1(t)
	if got, want := fmt.Sprint(file.Package, file.Applets), "{F07266696463746C 1.0} [F07266696463746C01]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if got := fmt.Sprint(file.Imports); len(file.Imports) != 4 || !strings.Contains(got, "{A0000000620101 1.5}") {
		t.Errorf("imports %s, want four, with the framework of Java Card 3.0.4", got)
	}
}

func TestLoadFileHasWhatACardNeedsInOrder(t *testing.T) {
	block := parseV1(t).LoadFile()
	if len(block) != 16632 {
		t.Errorf("%d bytes, want 16632", len(block))
	}
	var order []string
	for len(block) > 0 {
		order = append(order, capfile.Component(block[0]).String())
		block = block[3+binary.BigEndian.Uint16(block[1:]):]
	}
	want := "[Header Directory Import Applet Class Method StaticField ConstantPool RefLocation]"
	if got := fmt.Sprint(order); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestParseSaysWhatIsWrong(t *testing.T) {
	for want, spoil := range map[string]func(entries){
		"no Header component":              func(e entries) { clear(e) },
		"no Method component":              func(e entries) { delete(e, "Method") },
		"no Applet component":              func(e entries) { delete(e, "Applet") },
		"two Header components":            func(e entries) { e["HEADER"] = e["Header"] },
		"Header component is damaged":      func(e entries) { e["Header"][3]++ },
		"not the compact format":           func(e entries) { e["Header"][9] |= 0x08 },
		"Class component is damaged":       func(e entries) { e["Class"] = component(capfile.Class, []byte{0}) },
		"Method component is damaged":      func(e entries) { e["Method"] = e["Method"][:100] },
		"Import component is damaged":      func(e entries) { e["Import"][3]++ },
		"Applet component is damaged":      func(e entries) { e["Applet"][4] = 2 },
		"RefLocation component is damaged": func(e entries) { e["RefLocation"] = make([]byte, 1<<20) },
	} {
		all := entriesOf(parseV1(t))
		spoil(all)
		_, err := capfile.Parse(all.pack(t))
		if !errors.Is(err, capfile.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestParseNoticesAChangedByteAndAShortFile(t *testing.T) {
	whole := tagtest.V1CAP()
	changed := slices.Clone(whole)
	changed[bytes.Index(whole, parseV1(t).Component(capfile.Method))+500]++
	for _, data := range [][]byte{changed, whole[:len(whole)/2], nil} {
		if _, err := capfile.Parse(data); !errors.Is(err, capfile.ErrInvalid) {
			t.Errorf("%d bytes: got %v", len(data), err)
		}
	}
}

// FuzzParse tries its input as a whole file and as one component, since the archive's checksums
// would stop almost every change to a component.
func FuzzParse(f *testing.F) {
	v1 := parseV1(f)
	for _, c := range []capfile.Component{capfile.Header, capfile.Directory, capfile.Applet, capfile.Import} {
		f.Add(byte(c), v1.Component(c))
	}
	f.Add(byte(0), entries{"Header": entriesOf(v1)["Header"]}.pack(f))
	f.Fuzz(func(t *testing.T, tag byte, content []byte) {
		all := entriesOf(v1)
		all[capfile.Component(tag).String()] = component(capfile.Component(tag), content)
		for _, data := range [][]byte{content, all.pack(t)} {
			file, err := capfile.Parse(data)
			if errors.Is(err, capfile.ErrInvalid) {
				continue
			}
			if err != nil {
				t.Fatal(err)
			}
			again, err := capfile.Parse(entriesOf(file).pack(t))
			if err != nil || !bytes.Equal(again.LoadFile(), file.LoadFile()) {
				t.Fatalf("packed again, the file differs: %v", err)
			}
		}
	})
}
