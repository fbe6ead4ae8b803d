//go:build linux && !nopcsc

package pcsc_test

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"reflect"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/card/vpcd"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/testkit/pcsctest"
)

const (
	insSelect = 0xA4
	insEcho   = 0x01
	insName   = 0x02
	insLeave  = 0x03

	holdVariable = "RFIDCTL_TEST_HOLD"
)

// TestMain doubles as the other program, which holds a card until its input ends.
func TestMain(m *testing.M) {
	if reader := os.Getenv(holdVariable); reader != "" {
		fmt.Println(pcsc.HoldExclusively(reader))
		_, _ = io.Copy(io.Discard, os.Stdin)
		return
	}
	m.Run()
}

// A toy is a card with one applet, unless it is foreign.
type toy struct {
	name    string
	foreign bool
	leaveAt byte // the instruction during which it leaves
	chosen  atomic.Bool
	apdus   atomic.Int32
}

func (c *toy) Reset() { c.chosen.Store(false) }

func (c *toy) Transmit(b []byte) ([]byte, error) {
	c.apdus.Add(1)
	command, err := apdu.Parse(b)
	switch {
	case err != nil:
		return apdu.WrongLength.Answer(nil), nil //nolint:nilerr // a card answers bad input with a status
	case command.INS == c.leaveAt:
		return nil, apdu.ErrRemoved
	case c.foreign:
		return apdu.NotFound.Answer(nil), nil
	case command.INS == insSelect:
		c.chosen.Store(true)
	case !c.chosen.Load():
		return apdu.NothingChosen.Answer(nil), nil
	case command.INS == insName:
		return apdu.OK.Answer([]byte(c.name)), nil
	}
	return apdu.OK.Answer(command.Data), nil
}

func send(t apdu.Transport, ins byte) error {
	_, err := apdu.Exchange(t, apdu.Command{INS: ins})
	return err
}

var ours = pcsc.Options{Select: func(t apdu.Transport) error { return send(t, insSelect) }}

// withPCSCD runs a test beside a pcscd of its own.
func withPCSCD(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		if pcsctest.Run(t) {
			test(t)
		}
	})
}

func connect(t *testing.T, o pcsc.Options) *pcsc.Card {
	t.Helper()
	card, err := pcsc.Connect(t.Context(), o)
	must(t, err, nil)
	t.Cleanup(func() { must(t, card.Close(), nil) })
	return card
}

func refused(t *testing.T, want error) {
	t.Helper()
	_, err := pcsc.Connect(t.Context(), ours)
	must(t, err, want)
}

func must(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func TestConnectThroughPCSCD(t *testing.T) {
	withPCSCD(t, "session", func(t *testing.T) {
		refused(t, pcsc.ErrNoCard)
		tag := &toy{}
		pcsctest.Insert(t, pcsctest.Reader1, tag)
		atr := []byte{0x3B, 0x80, 0x80, 0x01, 0x01}
		readers, err := pcsc.List()
		if want := []pcsc.Reader{{Name: pcsctest.Reader0}, {Name: pcsctest.Reader1, Present: true, ATR: atr}}; !reflect.DeepEqual(readers, want) {
			t.Fatalf("listed %v, %v; want %v", readers, err, want)
		}
		card := connect(t, ours)
		data := bytes.Repeat([]byte{0xA5}, apdu.MaxData)
		echo, err := apdu.Exchange(card, apdu.Command{INS: insEcho, Data: data})
		if !bytes.Equal(echo, data) || card.Reader() != pcsctest.Reader1 || !bytes.Equal(card.ATR(), atr) {
			t.Errorf("got %X, %v from %s with ATR %X", echo, err, card.Reader(), card.ATR())
		}
		must(t, card.Close(), nil)
		if tag.chosen.Load() || tag.apdus.Load() != 2 {
			t.Errorf("after Close: selected %v, %d APDUs", tag.chosen.Load(), tag.apdus.Load())
		}
		card = connect(t, ours)
		must(t, card.PowerCycle(), nil)
		must(t, send(card, insEcho), apdu.NothingChosen)
		must(t, card.Close(), nil)
		connect(t, ours) // the power cycle left no transaction behind
	})
	withPCSCD(t, "foreign card and two tags", func(t *testing.T) {
		remove := pcsctest.Insert(t, pcsctest.Reader0, &toy{foreign: true})
		refused(t, pcsc.ErrForeign)
		pcsctest.Insert(t, pcsctest.Reader1, &toy{})
		must(t, connect(t, ours).Close(), nil)
		remove()
		pcsctest.Insert(t, pcsctest.Reader0, &toy{})
		if _, err := pcsc.Connect(t.Context(), ours); fault.KindOf(err) != fault.Input {
			t.Fatalf("with two tags: %v", err)
		}
		if got := connect(t, pcsc.Options{Name: "pcd 00 01"}).Reader(); got != pcsctest.Reader1 {
			t.Errorf("chose %s", got)
		}
	})
	withPCSCD(t, "removal mid-APDU", func(t *testing.T) {
		remove := pcsctest.Insert(t, pcsctest.Reader0, &toy{leaveAt: insLeave})
		card := connect(t, ours)
		must(t, send(card, insLeave), apdu.ErrRemoved)
		must(t, card.Close(), nil)
		remove()
		pcsctest.Insert(t, pcsctest.Reader0, &toy{})
		must(t, send(connect(t, ours), insEcho), nil)
	})
	withPCSCD(t, "a card right behind a torn one", func(t *testing.T) {
		go func() {
			_ = vpcd.Serve(t.Context(), pcsctest.Address0, &toy{leaveAt: insLeave}, nil)
			_ = vpcd.Serve(t.Context(), pcsctest.Address0, &toy{}, nil)
		}()
		patient := pcsc.Options{Wait: time.Minute, Select: ours.Select}
		card := connect(t, patient)
		must(t, send(card, insLeave), apdu.ErrRemoved)
		must(t, card.Close(), nil)
		must(t, send(connect(t, patient), insEcho), nil)
	})
	withPCSCD(t, "removal just before Close", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		ended := make(chan error)
		go func() { ended <- vpcd.Serve(ctx, pcsctest.Address0, &toy{}, nil) }()
		card := connect(t, pcsc.Options{Wait: time.Minute})
		cancel()
		must(t, <-ended, nil)
		must(t, card.Close(), nil)
		pcsctest.WaitEmpty(t, pcsctest.Reader0)
		pcsctest.Insert(t, pcsctest.Reader0, &toy{})
		connect(t, ours)
	})
	withPCSCD(t, "removal during SELECT", func(t *testing.T) {
		pcsctest.Insert(t, pcsctest.Reader0, &toy{leaveAt: insSelect})
		refused(t, apdu.ErrRemoved)
	})
	withPCSCD(t, "held by another process", func(t *testing.T) {
		pcsctest.Insert(t, pcsctest.Reader0, &toy{})
		other := exec.Command(os.Args[0])
		other.Env = append(os.Environ(), holdVariable+"="+pcsctest.Reader0)
		in, err := other.StdinPipe()
		must(t, err, nil)
		out, err := other.StdoutPipe()
		must(t, err, nil)
		must(t, other.Start(), nil)
		if line, _ := bufio.NewReader(out).ReadString('\n'); line != "<nil>\n" {
			t.Fatalf("the other process said %q", line)
		}
		refused(t, pcsc.ErrBusy)
		must(t, in.Close(), nil)
		must(t, other.Wait(), nil)
		connect(t, ours)
	})
	withPCSCD(t, "inside another transaction", func(t *testing.T) {
		pcsctest.Insert(t, pcsctest.Reader0, &toy{})
		first := connect(t, ours)
		refused(t, pcsc.ErrBusy)
		must(t, send(first, insEcho), nil)
		must(t, first.Close(), nil)
		must(t, send(connect(t, ours), insEcho), nil)
	})
	withPCSCD(t, "no service", func(t *testing.T) {
		must(t, os.Remove("/run/pcscd/pcscd.comm"), nil) // this namespace's own
		refused(t, pcsc.ErrNoService)
	})
}

func askName(a pcsc.Arrival) string {
	if a.Err != nil {
		return a.Err.Error()
	}
	defer a.Card.Close() // before the test goes on to take the card away
	name, err := apdu.Exchange(a.Card, apdu.Command{INS: insName})
	if errors.Is(err, apdu.ErrRemoved) {
		return "left"
	}
	if err != nil {
		return err.Error()
	}
	return string(name)
}

// watch runs Watch until the test ends, and returns a check of what it serves or says next.
func watch(t *testing.T) (expect func(string)) {
	lines, ended := make(chan string), make(chan error)
	ctx, cancel := context.WithCancel(context.Background())
	options := pcsc.WatchOptions{
		Names:  []string{"Virtual", "PCD 00 00"}, // which both match the first slot
		Select: ours.Select,
		Serve:  func(a pcsc.Arrival) { lines <- askName(a) },
		Notify: func(line string) { lines <- line },
	}
	go func() { ended <- pcsc.Watch(ctx, options) }()
	t.Cleanup(func() {
		cancel()
		for {
			select {
			case line := <-lines:
				t.Errorf("unexpected: %q", line)
			case err := <-ended:
				must(t, err, nil)
				return
			}
		}
	})
	return func(want string) {
		t.Helper()
		select {
		case got := <-lines:
			if got != want {
				t.Fatalf("got %q, want %q", got, want)
			}
		case <-time.After(time.Minute):
			t.Fatalf("gave up waiting for %q", want)
		}
	}
}

func TestWatchThroughPCSCD(t *testing.T) {
	withPCSCD(t, "swaps", func(t *testing.T) {
		pcsctest.Insert(t, pcsctest.Reader1, &toy{name: "resident"})
		expect := watch(t)
		expect("resident") // and never again, although Watch resets it
		for want, card := range map[string]*toy{
			"first":                 {name: "first"},
			"second":                {name: "second"},
			pcsc.ErrForeign.Error(): {foreign: true},
		} {
			remove := pcsctest.Insert(t, pcsctest.Reader0, card)
			expect(want)
			remove()
		}
	})
	withPCSCD(t, "a swap during a tap", func(t *testing.T) {
		tag := &toy{name: "first"}
		remove := pcsctest.Insert(t, pcsctest.Reader0, tag)
		expect := watch(t) // serve holds on until its line is taken
		for tag.apdus.Load() < 2 {
			time.Sleep(10 * time.Millisecond)
		}
		remove()
		pcsctest.Insert(t, pcsctest.Reader0, &toy{name: "second"})
		expect("first")
		expect("second")
	})
	withPCSCD(t, "a torn tap", func(t *testing.T) {
		expect := watch(t)
		go func() { _ = vpcd.Serve(t.Context(), pcsctest.Address0, &toy{leaveAt: insName}, nil) }()
		expect("left")
		pcsctest.WaitEmpty(t, pcsctest.Reader0)
		pcsctest.Insert(t, pcsctest.Reader0, &toy{name: "next"})
		expect("next")
	})
	withPCSCD(t, "service restart", func(t *testing.T) {
		expect := watch(t)
		pcsctest.Insert(t, pcsctest.Reader0, &toy{name: "before"})
		expect("before")
		pcsctest.Restart(t)
		expect("the PC/SC service is not running; still watching")
		expect("the PC/SC service is back")
		pcsctest.Insert(t, pcsctest.Reader0, &toy{name: "after"})
		expect("after")
	})
}
