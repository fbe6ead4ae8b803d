package pcsc

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
)

var (
	contactATR = []byte{0x3B, 0x85, 0x01, 0x54, 0x65, 0x73, 0x74, 0x31, 0x83}
	classicATR = append(storagePrefix[:len(storagePrefix):len(storagePrefix)], 0x03, 0x00, 0x01, 0, 0, 0, 0, 0x6A)
)

func failing(err error) *fakeCard {
	return &fakeCard{answer: func([]byte) ([]byte, error) { return nil, err }}
}

func slowTag(takes time.Duration) *fakeCard {
	return &fakeCard{answer: func([]byte) ([]byte, error) {
		time.Sleep(takes)
		return []byte{0x90, 0x00}, nil
	}}
}

func sam() *fakeCard {
	card := foreignCard()
	card.atr = contactATR
	return card
}

func wantReason(t *testing.T, err error, want fault.Reason) {
	t.Helper()
	if got := fault.ReasonOf(err); got != want {
		t.Errorf("%v has the reason %q, want %q", err, got, want)
	}
}

func TestAStuckReaderIsGivenUpOn(t *testing.T) {
	bubble(t, "at SELECT", oneReader, func(t *testing.T, f *fake) {
		tag := f.put("A", slowTag(10*time.Minute))
		start := time.Now()
		_, err := f.find(t, Options{Wait: 2 * time.Second})
		wantError(t, err, ErrStuck, "stopped answering")
		wantReason(t, err, ReasonStuck)
		if waited := time.Since(start); waited != 10*time.Second {
			t.Errorf("gave up after %v on the virtual clock", waited)
		}
		f.wantLog(t, tag, selected) // nothing more is asked of a context that is stuck
		time.Sleep(10 * time.Minute)
		f.wantLog(t, tag, selected+" reset")
	})
	bubble(t, "in a session, the outcome is unknown", oneReader, func(t *testing.T, f *fake) {
		card := f.hold(t, slowTag(time.Minute))
		wantError(t, sendSelect(card), apdu.ErrRemoved)
		start := time.Now()
		wantError(t, sendSelect(card), ErrStuck)
		if err := card.Close(); err != nil || time.Since(start) != 0 {
			t.Errorf("closing gave %v after %v on the virtual clock", err, time.Since(start))
		}
	})
	bubble(t, "not during a slow INSTALL", oneReader, func(t *testing.T, f *fake) {
		card := f.hold(t, slowTag(4*time.Minute))
		if _, err := apdu.Exchange(card, apdu.Command{CLA: 0x84, INS: 0xE6}); err != nil {
			t.Error(err)
		}
	})
	bubble(t, "a gate serves its other reader, and can be stopped", twoReaders, func(t *testing.T, f *fake) {
		f.put("A", slowTag(10*time.Minute))
		v := f.startWatch(t, WatchOptions{}, 0)
		v.after(time.Second)
		f.put("B", ourTag())
		v.after(time.Second, "B")
		start := time.Now()
		v.cancel()
		if err := <-v.ended; err != nil || time.Since(start) > 10*time.Second {
			t.Errorf("ended with %v after %v on the virtual clock", err, time.Since(start))
		}
	})
	bubble(t, "a frozen service", oneReader, func(t *testing.T, f *fake) {
		v := f.startWatch(t, WatchOptions{}, 0)
		v.expect()
		f.do(func() { f.frozenUntil = time.Now().Add(5 * time.Minute) })
		v.after(time.Minute, "the PC/SC service has stopped answering; still watching")
		f.wantNoTag(t, Options{}, errFrozen)
		f.put("A", ourTag())
		v.after(5*time.Minute, "the PC/SC service is back", "A")
	})
}

func TestAnotherVersionOfPCSCD(t *testing.T) {
	bubble(t, "is named at once", oneReader, func(t *testing.T, f *fake) {
		f.down = codeServiceStopped
		_, err := f.find(t, Options{Wait: time.Hour})
		wantError(t, err, ErrVersion, "versions")
		if !errors.Is(err, ErrNoService) || strings.Contains(err.Error(), "not running") {
			t.Errorf("got %v", err)
		}
	})
	bubble(t, "is no cause on Windows", oneReader, func(t *testing.T, f *fake) {
		f.down, f.goos = codeServiceStopped, "windows"
		_, err := f.find(t, Options{})
		wantReason(t, err, ReasonNoService)
	})
}

func TestAMemoryCardIsNamedHoweverItFails(t *testing.T) {
	for name, card := range map[string]*fakeCard{
		"not transacted": failing(codeNotTransacted),
		"another code":   failing(code(0x8010002F)),
		"empty answer":   answering(),
		"a status":       answering(0x6A, 0x81),
		"no connection":  {connectErr: codeUnresponsiveCard},
	} {
		bubble(t, name, oneReader, func(t *testing.T, f *fake) {
			card.atr = classicATR
			f.put("A", card)
			_, err := f.find(t, Options{})
			wantError(t, err, ErrForeign, "MIFARE Classic 1K")
			wantReason(t, err, ReasonMemoryCard)
			f.startWatch(t, WatchOptions{}, 0).expect("A: this card has no rfidctl applet: it is a memory card (MIFARE Classic 1K)")
		})
	}
	bubble(t, "a card of no known kind that stays has not left", oneReader, func(t *testing.T, f *fake) {
		f.put("A", failing(codeNotTransacted))
		f.wantNoTag(t, Options{}, errUnanswered)
	})
	for cut := range len(storagePrefix) + 3 {
		if kind, ok := memoryCard(classicATR[:cut]); ok {
			t.Errorf("%X is taken for %s", classicATR[:cut], kind)
		}
	}
}

func TestASAMIsNoArrival(t *testing.T) {
	const passed = `passing over the card that sits in "B": this card has no rfidctl applet`
	bubble(t, "in a second slot", twoReaders, func(t *testing.T, f *fake) {
		f.put("B", sam())
		v := f.startWatch(t, WatchOptions{}, 0)
		v.expect(passed)
		f.put("B", nil) // as some drivers report it for a moment
		v.expect()
		f.put("B", sam())
		v.expect(passed)
		f.put("A", sam()) // a contact card that somebody presents
		v.expect("A: " + ErrForeign.Error())
	})
	bubble(t, "but a contactless card, or a tag with contacts, is", twoReaders, func(t *testing.T, f *fake) {
		f.put("A", foreignCard())
		f.put("B", ourTag()).atr = contactATR
		f.startWatch(t, WatchOptions{}, 0).expect("A: "+ErrForeign.Error(), "B")
	})
	bubble(t, "nor the cause of an empty reader", []string{"Dual PICC 0", "Dual SAM 0"}, func(t *testing.T, f *fake) {
		f.put("Dual SAM 0", sam())
		f.wantNoTag(t, Options{}, ErrNoCard)
		f.wantNoTag(t, Options{Name: "sam"}, ErrForeign)
	})
}

func TestCarefulTouchesNoEquipment(t *testing.T) {
	readers := []string{"Dual PICC 0", "Dual SAM 0", "Yubico YubiKey CCID 00", "Other 00 01"}
	bubble(t, "unless it is named", readers, func(t *testing.T, f *fake) {
		module, key := f.put(readers[1], ourTag()), f.put(readers[2], ourTag())
		f.wantNoTag(t, Options{Careful: true}, ErrNoCard)
		f.wantNoTag(t, Options{Careful: true, Name: "dual"}, ErrNoCard)
		f.wantNoTag(t, Options{Careful: true, Name: "CCID"}, ErrNoReader, "only if it is named")
		f.wantLog(t, module, "")
		f.wantLog(t, key, "")
		f.wantTag(t, Options{Careful: true, Name: "sam"}, readers[1])
		f.wantTag(t, Options{Careful: true, Name: "yubikey"}, readers[2])
	})
	bubble(t, "nor a contact card that was there first", readers, func(t *testing.T, f *fake) {
		f.put(readers[1], ourTag())
		card := f.put(readers[3], ourTag())
		card.atr = contactATR
		v := f.startWatch(t, WatchOptions{Careful: true}, 0)
		v.expect(`passing over the card that sits in "Other 00 01"; if it is meant, take it out and put it back`)
		f.wantLog(t, card, "")
		f.put(readers[3], card)
		v.expect(readers[3])
	})
}

func TestWindowsSeesNoIdleTransaction(t *testing.T) {
	for goos, want := range map[string]string{"windows": " status status status", "linux": ""} {
		bubble(t, goos, oneReader, func(t *testing.T, f *fake) {
			f.goos = goos
			tag := f.put("A", ourTag())
			card := f.wantTag(t, Options{}, "A")
			time.Sleep(7 * time.Second)
			if err := card.Close(); err != nil {
				t.Error(err)
			}
			time.Sleep(time.Minute)
			f.wantLog(t, tag, selected+want+" reset")
		})
	}
}

func TestAResetByAnotherProgram(t *testing.T) {
	bubble(t, "that shows only at SELECT", oneReader, func(t *testing.T, f *fake) {
		tag := ourTag()
		answer := tag.answer
		tag.answer = func([]byte) ([]byte, error) {
			tag.answer = answer
			return nil, codeResetCard
		}
		f.put("A", tag)
		f.wantTag(t, Options{}, "A")
		f.wantLog(t, tag, selected+" reconnect-leave begin 00A4040001F000")
	})
	bubble(t, "again and again", oneReader, func(t *testing.T, f *fake) {
		f.put("A", failing(codeResetCard))
		f.wantNoTag(t, Options{}, ErrBusy)
	})
}

func TestAFreshTap(t *testing.T) {
	bubble(t, "passes over the tag that lies there", oneReader, func(t *testing.T, f *fake) {
		tag := f.put("A", ourTag())
		f.wantNoTag(t, Options{Fresh: true, Wait: time.Second}, errStale)
		f.wantLog(t, tag, "")
		time.AfterFunc(time.Second, func() { f.do(func() { f.boot++ }) })
		f.wantNoTag(t, Options{Fresh: true, Wait: 5 * time.Second}, errStale)
		time.AfterFunc(time.Second, func() { f.put("A", nil) })
		time.AfterFunc(2*time.Second, func() { f.put("A", tag) })
		f.wantTag(t, Options{Fresh: true, Wait: time.Minute}, "A")
	})
}

func TestWatchWithSeveralNames(t *testing.T) {
	readers := []string{"Gate A", "Gate B", "Desk"}
	bubble(t, "that overlap", readers, func(t *testing.T, f *fake) {
		for _, name := range readers {
			f.put(name, ourTag())
		}
		f.startWatch(t, WatchOptions{Names: []string{"gate", "Gate A", "e a"}}, 0).expect("Gate A", "Gate B")
	})
	bubble(t, "of which one is a mistake", readers, func(t *testing.T, f *fake) {
		tag := f.put("Desk", ourTag())
		v := f.startWatch(t, WatchOptions{Names: []string{"Desk", "Gait"}, AwaitReaders: true}, 0)
		wantError(t, <-v.ended, ErrNoReader, "Gait")
		f.wantLog(t, tag, "")
	})
}

func TestWatchAtBoot(t *testing.T) {
	bubble(t, "waits for each part", nil, func(t *testing.T, f *fake) {
		f.down = codeNoService
		v := f.startWatch(t, WatchOptions{Names: []string{"A"}, AwaitReaders: true}, 0)
		v.expect("the PC/SC service is not running; waiting for it")
		f.do(func() { f.down = nil })
		v.expect("no card reader found; waiting for it")
		f.plug("B")
		v.expect(`no card reader found that matches "A" among "B"; waiting for it`)
		f.plug("A")
		f.put("A", ourTag())
		v.expect("A")
	})
	bubble(t, "but not for what cannot come", nil, func(t *testing.T, f *fake) {
		f.down = codeSecurityViolation
		wantError(t, <-f.startWatch(t, WatchOptions{AwaitReaders: true}, 0).ended, ErrDenied)
	})
}

func TestWatchTellsHowACardCame(t *testing.T) {
	bubble(t, "found, back and gone", oneReader, func(t *testing.T, f *fake) {
		left := 0
		tag := f.put("A", ourTag())
		v := f.startWatch(t, WatchOptions{Left: func(string) { f.do(func() { left++ }) }}, 0)
		want := func(found bool, vacant time.Duration, departures int) {
			t.Helper()
			f.do(func() {
				if v.last.Found != found || (v.last.Vacant-vacant).Abs() > native.round || left != departures {
					t.Errorf("got %+v after %d departures; want found %t, vacant %v after %d", v.last, left, found, vacant, departures)
				}
			})
		}
		v.expect("A")
		want(true, 0, 0)

		f.put("A", nil)
		v.after(3 * time.Second)
		f.put("A", tag)
		v.expect("A")
		want(false, 3*time.Second, 1)

		f.do(func() { f.boot, f.down = 1, codeNoService })
		v.after(time.Minute, "the PC/SC service is not running; still watching")
		f.do(func() { f.down = nil })
		v.expect("the PC/SC service is back", "A")
		want(true, 0, 1)

		f.put("A", ourTag())
		v.expect("A")
		want(false, 0, 2)
	})
}
