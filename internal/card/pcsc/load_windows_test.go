//go:build !nopcsc

package pcsc

import (
	"os"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/vpcd"
)

type agreeable struct{}

func (agreeable) Transmit([]byte) ([]byte, error) { return []byte{0x90, 0x00}, nil }

func (agreeable) Reset() {}

// Wine does not reset an idle card. This shows that winscard.dll takes the call that prevents it.
func TestAnIdleTransactionOnWindows(t *testing.T) {
	if os.Getenv("RFIDCTL_TEST_PCSCD") == "" {
		t.Skip("`make test-platforms` runs this beside a virtual reader")
	}
	go func() { _ = vpcd.Serve(t.Context(), vpcd.DefaultAddress, agreeable{}, nil) }()
	card, err := Connect(t.Context(), Options{Wait: time.Minute, Select: sendSelect})
	if err != nil {
		t.Fatal(err)
	}
	defer card.Close()
	if err := card.link.status(); err != nil {
		t.Errorf("SCardStatus: %v", err)
	}
	time.Sleep(6 * time.Second)
	if err := sendSelect(card); err != nil {
		t.Errorf("after idling: %v", err)
	}
}
