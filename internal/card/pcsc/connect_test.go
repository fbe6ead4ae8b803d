package pcsc

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
)

func (f *fake) find(t *testing.T, o Options) (*Card, error) {
	o.Select = sendSelect
	card, err := f.system().connect(t.Context(), o)
	if err == nil {
		t.Cleanup(func() { _ = card.Close() })
	}
	return card, err
}

func (f *fake) wantTag(t *testing.T, o Options, reader string) *Card {
	t.Helper()
	card, err := f.find(t, o)
	if err != nil || card.Reader() != reader {
		t.Fatalf("got %+v, %v; want the tag on %s", card, err, reader)
	}
	return card
}

func (f *fake) wantNoTag(t *testing.T, o Options, want error, parts ...string) {
	t.Helper()
	_, err := f.find(t, o)
	wantError(t, err, want, parts...)
}

func TestList(t *testing.T) {
	bubble(t, "touches no card", twoReaders, func(t *testing.T, f *fake) {
		tag := f.put("B", ourTag())
		got, err := f.system().list("")
		if want := []Reader{{Name: "A"}, {"B", true, fakeATR}}; err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
		f.wantLog(t, tag, "")
	})
	bubble(t, "no reader", nil, func(t *testing.T, f *fake) {
		_, err := f.system().list("")
		wantError(t, err, ErrNoReader)
	})
}

func TestEachCauseHasItsOwnError(t *testing.T) {
	for name, c := range map[string]struct {
		down    error
		readers []string
		want    error
	}{
		"no library":      {ErrNoLibrary, nil, ErrNoLibrary},
		"no service":      {codeNoService, nil, ErrNoService},
		"polkit":          {codeSecurityViolation, nil, ErrDenied},
		"Windows refuses": {codeWindowsDenied, nil, ErrDenied},
		"no reader":       {nil, nil, ErrNoReader},
		"no tag":          {nil, oneReader, ErrNoCard},
	} {
		bubble(t, name, c.readers, func(t *testing.T, f *fake) {
			f.down = c.down
			_, err := f.find(t, Options{})
			wantError(t, err, c.want)
			for _, other := range []error{ErrNoLibrary, ErrNoService, ErrDenied, ErrNoReader, ErrNoCard, ErrBusy, ErrForeign} {
				if !errors.Is(other, c.want) && (errors.Is(err, other) || err.Error() == other.Error() || fault.HintOf(err) == fault.HintOf(other)) {
					t.Errorf("%q cannot be told from %q", err, other)
				}
			}
		})
	}
}

func TestConnectChoosesBySelect(t *testing.T) {
	bubble(t, "among other cards", []string{"SAM", "faulty", "token", "bank", "empty", "NFC"}, func(t *testing.T, f *fake) {
		f.put("SAM", &fakeCard{connectErr: codeUnresponsiveCard})
		f.reader("faulty").stateErr = code(0x80100001)
		f.put("token", &fakeCard{connectErr: codeSharingViolation})
		bank, tag := f.put("bank", foreignCard()), f.put("NFC", ourTag())
		start := time.Now()
		f.wantTag(t, Options{}, "NFC")
		if waited := time.Since(start); waited != 0 {
			t.Errorf("the other cards cost %v on the virtual clock", waited)
		}
		f.wantLog(t, bank, selected+" leave")
		f.wantLog(t, tag, selected)
	})
	bubble(t, "two tags", twoReaders, func(t *testing.T, f *fake) {
		a, b := f.put("A", ourTag()), f.put("B", ourTag())
		_, err := f.find(t, Options{Wait: time.Minute})
		if fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), `"A", "B"`) {
			t.Errorf("got %v, want a refusal that names both readers", err)
		}
		f.wantLog(t, a, selected+" leave")
		f.wantLog(t, b, selected+" leave")
		f.wantTag(t, Options{Name: "b"}, "B")
	})
	bubble(t, "without Select, any card", oneReader, func(t *testing.T, f *fake) {
		bank := f.put("A", foreignCard())
		card, err := f.system().connect(t.Context(), Options{})
		if err != nil || card.Close() != nil {
			t.Fatal(err)
		}
		f.wantLog(t, bank, "connect begin reset")
	})
	bubble(t, "Select's own error wins", twoReaders, func(t *testing.T, f *fake) {
		f.put("A", foreignCard())
		f.put("B", ourTag())
		newer := errors.New("a newer applet")
		_, err := f.system().connect(t.Context(), Options{Select: func(c apdu.Transport) error {
			if err := sendSelect(c); err != nil {
				return err
			}
			return newer
		}})
		if !errors.Is(err, newer) {
			t.Errorf("got %v, want %v", err, newer)
		}
	})
}

func TestConnectMatchesNames(t *testing.T) {
	names := []string{"ACS Reader 10", "ACS Reader 1", "Omnikey"}
	for part, want := range map[string]string{"acs reader 1": "ACS Reader 1", "ER 10": "ACS Reader 10", "OMNI": "Omnikey"} {
		bubble(t, part, names, func(t *testing.T, f *fake) {
			for _, name := range names {
				f.put(name, ourTag())
			}
			f.wantTag(t, Options{Name: part}, want)
		})
	}
	bubble(t, "no match", names, func(t *testing.T, f *fake) {
		f.wantNoTag(t, Options{Name: "Identiv"}, ErrNoReader, append(names, "Identiv")...)
	})
}

func TestConnectExplainsACard(t *testing.T) {
	bubble(t, "foreign", twoReaders, func(t *testing.T, f *fake) {
		f.put("B", foreignCard())
		f.wantNoTag(t, Options{}, ErrForeign, `"B"`)
	})
	bubble(t, "MIFARE Classic", oneReader, func(t *testing.T, f *fake) {
		classic := f.put("A", answering())
		f.wantNoTag(t, Options{}, ErrForeign, "this card has no rfidctl applet")
		f.wantLog(t, classic, selected+" leave")
	})
	bubble(t, "left during SELECT, and is missed late", oneReader, func(t *testing.T, f *fake) {
		f.put("A", answering())
		time.AfterFunc(400*time.Millisecond, func() { f.put("A", nil) })
		f.wantNoTag(t, Options{}, apdu.ErrRemoved)
	})
	bubble(t, "mute", oneReader, func(t *testing.T, f *fake) {
		f.put("A", &fakeCard{connectErr: codeUnresponsiveCard})
		f.wantNoTag(t, Options{}, errMute)
	})
	bubble(t, "a SAM slot beside an empty reader", twoReaders, func(t *testing.T, f *fake) {
		f.put("A", &fakeCard{connectErr: codeUnresponsiveCard})
		f.wantNoTag(t, Options{}, ErrNoCard)
	})
	bubble(t, "polkit refuses the card", twoReaders, func(t *testing.T, f *fake) {
		f.put("A", &fakeCard{connectErr: codeSecurityViolation})
		f.wantNoTag(t, Options{}, ErrDenied)
	})
	bubble(t, "an unknown code", oneReader, func(t *testing.T, f *fake) {
		f.put("A", &fakeCard{connectErr: code(0x80100001)})
		f.wantNoTag(t, Options{}, code(0x80100001), "the reader failed", "0x80100001")
	})
}

func TestConnectSharesTheCard(t *testing.T) {
	bubble(t, "held for a moment", oneReader, func(t *testing.T, f *fake) {
		tag := ourTag()
		tag.connectErr = codeSharingViolation
		f.put("A", tag)
		time.AfterFunc(time.Second, func() { f.do(func() { tag.connectErr = nil }) })
		f.wantTag(t, Options{}, "A")
	})
	bubble(t, "held for good", oneReader, func(t *testing.T, f *fake) {
		f.put("A", &fakeCard{connectErr: codeSharingViolation})
		f.wantNoTag(t, Options{}, ErrBusy, `"A"`)
	})
	bubble(t, "reset as another program finishes", oneReader, func(t *testing.T, f *fake) {
		tag := f.put("A", ourTag())
		tag.beginErr = codeResetCard
		f.wantTag(t, Options{}, "A")
		f.wantLog(t, tag, "connect reconnect-leave begin 00A4040001F000")
	})
	bubble(t, "in a long transaction", oneReader, func(t *testing.T, f *fake) {
		tag := f.put("A", ourTag())
		tag.heldUntil = time.Now().Add(time.Minute)
		f.wantNoTag(t, Options{}, ErrBusy)
		time.Sleep(2 * time.Minute)
		f.wantLog(t, tag, "connect begin leave")
	})
	bubble(t, "waiting out a long transaction", oneReader, func(t *testing.T, f *fake) {
		tag := f.put("A", ourTag())
		tag.heldUntil = time.Now().Add(10 * time.Second)
		f.wantTag(t, Options{Wait: time.Minute}, "A")
		f.wantLog(t, tag, selected)
	})
	bubble(t, "a token's long transaction hides no tag", twoReaders, func(t *testing.T, f *fake) {
		f.put("A", foreignCard()).heldUntil = time.Now().Add(time.Minute)
		f.put("B", ourTag())
		start := time.Now()
		f.wantTag(t, Options{}, "B")
		if idle := time.Since(start); idle >= 5*time.Second {
			t.Errorf("the tag idled for %v on the virtual clock, so Windows would have reset it", idle)
		}
	})
}

func TestConnectWaits(t *testing.T) {
	bubble(t, "for service, reader and tag", nil, func(t *testing.T, f *fake) {
		f.down = codeNoService
		bank := foreignCard()
		go func() {
			for _, step := range []func(){
				func() { f.do(func() { f.down = nil }) },
				func() { f.plug("A") },
				func() { f.do(func() { f.boot++ }) },
				func() { f.put("A", bank) },
				func() { f.put("A", ourTag()) },
			} {
				time.Sleep(time.Second)
				step()
			}
		}()
		f.wantTag(t, Options{Wait: time.Minute}, "A")
		f.wantLog(t, bank, selected+" leave")
	})
	bubble(t, "no longer than asked", oneReader, func(t *testing.T, f *fake) {
		start := time.Now()
		f.wantNoTag(t, Options{Wait: 3 * time.Second}, ErrNoCard)
		if over := time.Since(start) - 3*time.Second; over < 0 || over > native.round {
			t.Errorf("off by %v on the virtual clock", over)
		}
	})
	for _, after := range []time.Duration{0, 1, 1100 * time.Millisecond} {
		bubble(t, "until cancelled after "+after.String(), twoReaders, func(t *testing.T, f *fake) {
			f.put("A", ourTag()).heldUntil = time.Now().Add(time.Minute)
			ctx, cancel := context.WithTimeout(t.Context(), after)
			defer cancel()
			start := time.Now()
			_, err := f.system().connect(ctx, Options{Wait: time.Minute})
			if late := time.Since(start) - after; !errors.Is(err, context.DeadlineExceeded) || late > native.round {
				t.Errorf("got %v, %v late on the virtual clock", err, late)
			}
		})
	}
}
