package cli_test

import (
	"bytes"
	"crypto/rand"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/card/mockcard"
	"github.com/rfidctl/rfidctl/internal/testkit/pcsctest"
)

// A slowCard stops in its install until it is told to go on.
type slowCard struct {
	*mockcard.Card
	installing, goOn chan struct{}
}

func (c slowCard) Transmit(command []byte) ([]byte, error) {
	if command[1] == gp.InsInstall && command[2] == gp.ForInstallAndUse {
		close(c.installing)
		<-c.goOn
	}
	return c.Card.Transmit(command)
}

func TestNoSignalCutsAnInstallShort(t *testing.T) {
	if !pcsctest.Run(t) {
		return
	}
	blank, err := mockcard.New(mockcard.Model{Protocol: scp.SCP03}, rand.Reader)
	check(t, err)
	card := slowCard{blank, make(chan struct{}), make(chan struct{})}
	pcsctest.Insert(t, pcsctest.Reader0, card)

	var output bytes.Buffer
	load := exec.Command("rfidctl", "applet", "load")
	load.Stdout, load.Stderr = &output, &output
	check(t, load.Start())
	ended := make(chan error, 1)
	go func() { ended <- load.Wait() }()
	select {
	case <-card.installing:
	case err := <-ended:
		t.Fatalf("it ended before the install: %v\n%s", err, &output)
	}
	for _, signal := range []os.Signal{os.Interrupt, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		_ = load.Process.Signal(signal) // if it has died, its exit status shows that
		time.Sleep(50 * time.Millisecond)
	}
	close(card.goOn)
	err = <-ended
	if got := output.String(); err != nil || !strings.Contains(got, "Waiting for the card") || !strings.Contains(got, "Loaded the applet") {
		t.Errorf("got %v\n%s", err, got)
	}
}
