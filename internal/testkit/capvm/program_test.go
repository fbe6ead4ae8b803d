package capvm_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/capfile"
	"github.com/rfidctl/rfidctl/internal/testkit/capvm"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// The figures were worked out by another program, from the same files.
func TestWorstStack(t *testing.T) {
	for want, program := range map[string]*capvm.Program{
		"17 frames, 338 bytes": tagtest.AppletV1.Program(t),
		"7 frames, 104 bytes":  loadProbe(t),
	} {
		stack, err := program.WorstStack()
		check(t, err)
		if got := fmt.Sprintf("%d frames, %d bytes", len(stack.Deepest), stack.Largest.Bytes()); got != want {
			t.Errorf("got %s, want %s\n%v", got, want, stack.Largest)
		}
	}
}

func TestWorkIsCountedByMethod(t *testing.T) {
	p := newProbe(t)
	p.Stats()
	p.must(command(arithmetic, 0, 0, 1, 0, 2))
	work := map[string]javacard.Work{}
	for _, m := range p.Stats().Methods {
		work[m.Name] = m.Work
	}
	// sload_0, stableswitch, sload_1, sload_2, sadd, sreturn
	if got, want := work["Arithmetic.apply"], (javacard.Work{Calls: 1, Bytecodes: 6}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if len(work) != 4 || work["Arithmetic.run"].Shorts != 2 {
		t.Errorf("got %+v", work)
	}
	if later := p.Stats(); later.Work != (javacard.Work{}) {
		t.Errorf("with nothing done since: %+v", later.Work)
	}
}

func TestNamesOfOtherCodeAreRefused(t *testing.T) {
	if err := loadProbe(t).NameMethods(tagtest.V1CAP()); err == nil {
		t.Error("no error")
	}
}

// patched returns version 1's CAP file with some bytes of a component replaced.
func patched(t *testing.T, component capfile.Component, at int, patch []byte) []byte {
	file, err := capfile.Parse(tagtest.V1CAP())
	check(t, err)
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for c := capfile.Header; c <= capfile.Descriptor; c++ {
		content := bytes.Clone(file.Component(c))
		if content == nil {
			continue
		}
		if c == component {
			copy(content[at%len(content):], patch)
		}
		entry, err := archive.CreateHeader(&zip.FileHeader{Name: c.String() + ".cap"})
		check(t, err)
		_, err = entry.Write(append(binary.BigEndian.AppendUint16([]byte{byte(c)}, uint16(len(content))), content...))
		check(t, err)
	}
	check(t, archive.Close())
	return packed.Bytes()
}

func TestLoadRefusesWhatTheInterpreterLacks(t *testing.T) {
	const firstImportsAID = 4
	_, err := capvm.Load(patched(t, capfile.Import, firstImportsAID, []byte{0xFF}))
	if err == nil || !strings.Contains(err.Error(), "package FF000000620001, which the interpreter lacks") {
		t.Errorf("got %v", err)
	}
}

func FuzzLoad(f *testing.F) {
	for c := capfile.ConstantPool; c <= capfile.Descriptor; c++ {
		f.Add(byte(c), uint16(20), []byte{0xFF, 0})
	}
	f.Fuzz(func(t *testing.T, component byte, at uint16, patch []byte) {
		program, err := capvm.Load(patched(t, capfile.Component(component), int(at), patch))
		if (program == nil) == (err == nil) {
			t.Errorf("got %v and %v", program, err)
		}
	})
}
