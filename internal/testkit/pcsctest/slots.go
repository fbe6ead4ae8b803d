package pcsctest

import (
	"context"
	"io"
	"net"
	"os"
	"os/exec"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/card/vpcd"
)

// The two virtual readers, and the addresses at which cards connect to them.
const (
	Reader0  = "Virtual PCD 00 00"
	Reader1  = "Virtual PCD 00 01"
	Address0 = vpcd.DefaultAddress
	Address1 = "127.0.0.1:35964"
)

var addresses = map[string]string{Reader0: Address0, Reader1: Address1}

// patience only ends a test that has already gone wrong, so it allows for a very busy machine.
const patience = time.Minute

// WaitPresent waits until the reader holds a card.
func WaitPresent(t testing.TB, reader string) {
	t.Helper()
	eventually(t, "a card on "+reader, func() bool { return listed(reader, true) })
}

// WaitEmpty waits until Reader0 or Reader1 holds no card, and is ready for the next.
func WaitEmpty(t testing.TB, reader string) {
	t.Helper()
	eventually(t, reader+" to be empty", func() bool { return listed(reader, false) })
	// A failed reset lists the reader as empty before pcscd has polled it, and a card that arrives
	// in between is never noticed. So take the card's place for one poll, and give no answer.
	conn, err := net.Dial("tcp", addresses[reader])
	if err != nil {
		t.Fatalf("connecting to %s: %v", reader, err)
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(patience))
	atrRequest := make([]byte, 3)
	if _, err := io.ReadFull(conn, atrRequest); err != nil {
		t.Fatalf("waiting for pcscd to poll %s: %v", reader, err)
	}
}

// Insert puts card on Reader0 or Reader1 and waits until pcscd has seen it. The card stays until
// its Transmit fails, the test ends or remove is called, which waits until pcscd has seen that too.
func Insert(t testing.TB, reader string, card vpcd.Card) (remove func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	ready, ended := make(chan struct{}), make(chan error, 1)
	go func() { ended <- vpcd.Serve(ctx, addresses[reader], card, func() { close(ready) }) }()
	select {
	case <-ready:
	case err := <-ended:
		cancel()
		t.Fatalf("cannot put a card on %s: %v", reader, err)
	}
	remove = sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			t.Logf("the card had already left %s: %v", reader, err)
		}
		WaitEmpty(t, reader)
	})
	t.Cleanup(remove)
	WaitPresent(t, reader)
	return remove
}

// Restart replaces the test's pcscd with a new one, and waits for it. Cards lose their connections.
func Restart(t testing.TB) {
	t.Helper()
	const pidFile = "/run/pcscd/pcscd.pid"
	runner := os.Getenv("RFIDCTL_TEST_PCSCD_RUNNER")
	old, err := os.ReadFile(pidFile)
	if runner == "" || err != nil {
		t.Fatal("this test has no pcscd of its own: call Run first")
	}
	if err := exec.Command("sh", "-c", `kill -USR1 "$0"`, runner).Run(); err != nil {
		t.Fatal(err)
	}
	eventually(t, "a new pcscd", func() bool {
		pid, err := os.ReadFile(pidFile)
		return err == nil && !slices.Equal(pid, old) && listed(Reader1, false)
	})
}

func listed(reader string, present bool) bool {
	readers, err := pcsc.List()
	return err == nil && slices.ContainsFunc(readers, func(r pcsc.Reader) bool {
		return r.Name == reader && r.Present == present
	})
}

func eventually(t testing.TB, what string, happened func() bool) {
	t.Helper()
	for start := time.Now(); !happened(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > patience {
			readers, err := pcsc.List()
			t.Fatalf("gave up waiting for %s; readers: %v, error: %v", what, readers, err)
		}
	}
}
