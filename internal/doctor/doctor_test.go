package doctor

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/mockcard"
	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

const (
	noApplet  = "applet=skipped uid=skipped serial=skipped"
	noCard    = "card=skipped " + noApplet
	noReaders = "readers=skipped " + noCard
)

func TestEachLayerHasItsOwnFailure(t *testing.T) {
	for expected, err := range map[string]error{
		"library=failed service=skipped polkit=skipped " + noReaders: pcsc.ErrNoLibrary,
		"service=failed polkit=skipped " + noReaders:                 pcsc.ErrNoService,
		"polkit=failed " + noReaders:                                 pcsc.ErrDenied,
		"readers=failed " + noCard:                                   pcsc.ErrNoReader,
	} {
		m := fakeMachine()
		m.readers = func(string) ([]pcsc.Reader, error) { return nil, err }
		r := m.run(t.Context(), healthy(t))
		want(t, r, expected)
		wantFailure(t, r, fault.NoTag, fault.HintOf(err))
	}
	r := fakeMachine(nil).run(t.Context(), healthy(t))
	want(t, r, "card=failed "+noApplet)
	wantFailure(t, r, fault.NoTag, "put a tag on the reader")

	m := fakeMachine(goodTag())
	m.connect = func(context.Context, pcsc.Options) (card, error) { return nil, pcsc.ErrBusy }
	r = m.run(t.Context(), healthy(t))
	want(t, r, "card=failed "+noApplet)
	wantFailure(t, r, fault.NoTag, "close the program")
}

func TestPN533(t *testing.T) {
	m := fakeMachine(goodTag())
	m.pn533 = func() bool { return true }
	want(t, m.run(t.Context(), healthy(t)), "pn533=warning")

	m.readers = func(string) ([]pcsc.Reader, error) { return nil, pcsc.ErrNoReader }
	r := m.run(t.Context(), healthy(t))
	want(t, r, "pn533=failed readers=failed "+noCard)
	wantFailure(t, r, fault.NoTag, "blacklist pn533_usb")

	m.goos = "darwin"
	want(t, m.run(t.Context(), healthy(t)), "pn533=skipped readers=failed "+noCard)
}

func TestWaitsForACard(t *testing.T) {
	m, looks := fakeMachine(goodTag()), 0
	ready := m.readers
	m.readers = func(name string) ([]pcsc.Reader, error) {
		if looks++; looks < 3 {
			return fakeMachine(nil).readers(name)
		}
		return ready(name)
	}
	o := healthy(t)
	o.Wait = time.Hour
	want(t, m.run(t.Context(), o), "")

	m.readers = func(string) ([]pcsc.Reader, error) { return nil, pcsc.ErrDenied }
	want(t, m.run(t.Context(), o), "polkit=failed "+noReaders) // at once
}

func TestMockTag(t *testing.T) {
	const noPCSC = "library=skipped service=skipped polkit=skipped pn533=skipped readers=skipped "
	path := filepath.Join(t.TempDir(), "tag")
	m, o := fakeMachine(), healthy(t)
	m.readers, m.connect = nil, nil
	o.Reader = "mock:" + path
	o.Mock = func() (apdu.Transport, error) { return mockcard.Open(path) }
	r := m.run(t.Context(), o)
	want(t, r, noPCSC+"card=failed "+noApplet)
	wantDetail(t, r, "card", "no mock tag")

	check(t, mockcard.Create(path, protocol.DefaultCapacity()))
	files := func() []byte {
		tag, err := os.ReadFile(path)
		check(t, err)
		store, err := os.ReadFile(o.KeyStore)
		check(t, err)
		return append(tag, store...)
	}
	before := files()
	want(t, m.run(t.Context(), o), noPCSC+"uid=skipped serial=skipped")
	if !bytes.Equal(files(), before) {
		t.Error("the tag or the key store changed")
	}
}

func TestKeyStore(t *testing.T) {
	run := func(o Options) Report { return fakeMachine(goodTag()).run(t.Context(), o) }
	o := healthy(t)
	wantDetail(t, run(o), "keystore", `belongs to "acme"`)

	o.Unlock = func() (*keystore.Store, error) { return nil, nil }
	want(t, run(o), "")
	wantDetail(t, run(o), "keystore", "not unlocked")

	check(t, os.Chmod(o.KeyStore, 0o644))
	want(t, run(o), "keystore=warning")

	o.Unlock = func() (*keystore.Store, error) { return nil, fault.New(fault.Locked, "wrong").Hint("try again") }
	wantFailure(t, run(o), fault.Locked, "try again")

	r := fakeMachine(nil).run(t.Context(), o)
	if wantFailure(t, r, fault.NoTag, "put a tag"); !strings.Contains(r.Err().Error(), "1 more") {
		t.Errorf("two failures gave %v", r.Err())
	}
	want(t, run(withStore(t, keystore.NewStation)), "keystore=warning")
}

func TestClock(t *testing.T) {
	written := time.Date(2030, 6, 1, 12, 0, 0, 0, time.UTC)
	o := healthy(t)
	check(t, os.Chtimes(o.KeyStore, written, written))
	for _, c := range []struct {
		now      time.Time
		drifting bool
		expected string
	}{
		{written.Add(-time.Minute), false, ""},
		{written.Add(-time.Hour), false, "clock=warning"},
		{written, true, "clock=warning"},
		{time.Unix(0, 0), false, "clock=failed"},
		{written.AddDate(200, 0, 0), false, "clock=failed"},
	} {
		m := fakeMachine(goodTag())
		m.now, m.drifting = func() time.Time { return c.now }, func() bool { return c.drifting }
		want(t, m.run(t.Context(), o), c.expected)
	}
}
