package loader

import (
	"crypto/rand"
	"testing"

	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/keyfile"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/card/mockcard"
)

func TestNewKeysThatKeepAnOldOneAreRefused(t *testing.T) {
	for protocol, proved := range map[scp.Protocol]int{scp.SCP02: scp.ENC, scp.SCP03: scp.MAC} {
		card, keys := newCard(mockcard.Model{Protocol: protocol}), vendorKeys
		keys[proved] = scp.TestKeys()[proved]
		_, err := newParty("maker").Run(card, Job{Lock: &Lock{KeyFile: &keyfile.File{Keys: keys}}})
		wantReason(t, err, ReasonKeysUnsafe, "partly the same")
		if card.sent[gp.InsExternalAuthenticate] > 0 {
			t.Errorf("%v: a guess was sent", protocol)
		}
	}
}

func TestAKeyVersionThatMightOpenNothingIsRefused(t *testing.T) {
	for version, safe := range map[byte]bool{0x01: true, 0x31: true, 0xFF: true, 0x20: false, 0x70: false, 0x80: false} {
		card := newCard(models["SCP03"])
		_, err := newParty("maker").Run(card, Job{Lock: &Lock{KeyFile: &keyfile.File{Keys: vendorKeys, Version: version}}})
		if !safe {
			wantReason(t, err, ReasonKeysUnsafe, "might never open")
		}
		if changed := card.sent[gp.InsPutKey] > 0; changed != safe || (err == nil) != safe {
			t.Errorf("version %02X: changed is %v, error %v", version, changed, err)
		}
	}
}

// A shyCard tells other diversification data in each handshake.
type shyCard struct{ *card }

func (c shyCard) Transmit(command []byte) ([]byte, error) {
	answer, err := c.card.Transmit(command)
	if command[1] == gp.InsInitializeUpdate {
		rand.Read(answer[:len(scp.Diversification{})])
	}
	return answer, err
}

func TestKeysThatCouldNotBeDerivedAgainAreTakenBack(t *testing.T) {
	card, maker := shyCard{newCard(models["SCP03"])}, newParty("maker")
	_, err := maker.Run(card, lock)
	wantReason(t, err, ReasonKeysUnsafe, "old keys again")

	out, err := maker.Run(card, Job{Lock: &Lock{KeyFile: &keyfile.File{Keys: vendorKeys}}})
	if err != nil || out.OpenedWith != FromTestKey || !out.Locked || card.Failures() > 0 {
		t.Errorf("got %+v, %v, and %d failures", out, err, card.Failures())
	}
}

func TestACardThatGarblesItsNewKeysHarmsEachCard(t *testing.T) {
	card := newCard(models["SCP03"])
	card.answers = map[string]string{"805001": "6982"} // the handshake under the new version
	_, err := newParty("maker").Run(card, lock)
	if !HarmsEachCard(err) {
		t.Errorf("got %v", err)
	}
}
