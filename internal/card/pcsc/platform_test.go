package pcsc

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"testing"
	"testing/fstest"
)

// The figures are sizeof and offsetof for each platform's SCARD_READERSTATE, on 64 bits.
func TestReaderStateLayout(t *testing.T) {
	if pointerSize != 8 {
		t.Skip("the figures are for 64-bit platforms")
	}
	for goos, want := range map[string]struct{ size, current, event, length, atr, handle int }{
		"linux":   {80, 16, 24, 32, 40, 8},
		"darwin":  {61, 16, 20, 24, 28, 4},
		"windows": {64, 16, 20, 24, 28, 8},
	} {
		a := abiFor(goos)
		if a.stateSize() != want.size || a.handle != want.handle {
			t.Fatalf("%s: a state has %d bytes and a handle %d, want %+v", goos, a.stateSize(), a.handle, want)
		}
		state, expected := make([]byte, want.size), make([]byte, want.size)
		a.putState(state, 0x11, 0x22)
		expected[0], expected[want.current] = 0x11, 0x22
		if !bytes.Equal(state, expected) {
			t.Errorf("%s: wrote %X, want %X", goos, state, expected)
		}
		copy(state[want.event:], []byte{statePresent | stateChanged, 0, 7, 0})
		copy(state[want.atr:], fakeATR)
		state[want.length] = byte(len(fakeATR))
		if got := a.slot(state, "A"); !reflect.DeepEqual(got, slot{"A", 7<<16 | statePresent, fakeATR}) {
			t.Errorf("%s: read %+v", goos, got)
		}
		state[want.length] = 0xFF
		if got := a.slot(state, "A"); len(got.atr) != a.atr {
			t.Errorf("%s: a wild length gave an ATR of %d bytes", goos, len(got.atr))
		}
	}
}

func TestReaderNames(t *testing.T) {
	names := []string{"Lecteur à puce 0", "読取機 𝟙"}
	for goos, want := range map[string]string{"linux": "é\x00", "darwin": "é\x00", "windows": "\xE9\x00\x00\x00"} {
		a := abiFor(goos)
		if got := a.text("é"); string(got) != want {
			t.Errorf("%s: encoded %X, want %X", goos, got, want)
		}
		if got := a.texts(slices.Concat(a.text(names[0]), a.text(names[1]), a.text(""))); !slices.Equal(got, names) {
			t.Errorf("%s: decoded %q", goos, got)
		}
	}
}

func TestBind(t *testing.T) {
	var wide []string
	_, err := bind(abiFor("windows"), func(name string) (function, error) {
		if name[len(name)-1] == 'W' {
			wide = append(wide, name)
		}
		return func(...uintptr) uintptr { return 0 }, nil
	})
	if slices.Sort(wide); err != nil || !slices.Equal(wide, []string{"SCardConnectW", "SCardGetStatusChangeW", "SCardListReadersW", "SCardStatusW"}) {
		t.Errorf("bound %q, %v", wide, err)
	}
	_, err = bind(abiFor("linux"), func(string) (function, error) { return nil, errors.New("no such symbol") })
	wantError(t, err, ErrNoLibrary, "no such symbol")
}

func TestEachSystemHasItsOwnCures(t *testing.T) {
	seen := map[string]bool{"": true}
	for _, goos := range []string{"linux", "darwin", "windows"} {
		c := curesFor(goos)
		for _, cure := range []string{c.library, c.service, c.denied, c.reader, c.busy} {
			if seen[cure] {
				t.Errorf("%s: the cure %q is missing or shared", goos, cure)
			}
			seen[cure] = true
		}
	}
}

func TestPN533(t *testing.T) {
	for module, want := range map[string]bool{"pn533_usb": true, "pn533": true, "usbcore": false} {
		if got := pn533Loaded(fstest.MapFS{"sys/module/" + module + "/refcnt": {}}); got != want {
			t.Errorf("with %s loaded: got %v", module, got)
		}
	}
}
