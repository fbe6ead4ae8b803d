package domain

import (
	"encoding/hex"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
)

// The keys were computed with OpenSSL from the derivation in docs/cards.md. Locked cards depend on them.
func TestCardKeyVectors(t *testing.T) {
	var seed [32]byte
	for i := range seed {
		seed[i] = byte(i)
	}
	own, err := newCardKeys(seed)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		protocol scp.Protocol
		cardData string
		want     [3]string
	}{
		{scp.SCP02, "7abb87f069004d66273c", [3]string{
			"155eea0d7f32a1688139ce736185a909", "6060724873e4fc76e3ba3183a7dda98e", "9a7f2824c2b25d4f38fbb258730971b2",
		}},
		{scp.SCP03, "00000000000000000000bc5ac4a37d609be4", [3]string{
			"f278c60cf5b38ad357d4446cc890420597ad9513815a48b9",
			"990229805b5bc9cd7428651d7d9c5cfd8f076ee09e664cb8",
			"9125b9060517921fd2f9b456f169bf5f24f2b848d734406d",
		}},
	} {
		cardData, _ := hex.DecodeString(c.cardData)
		for i, key := range own.For(c.protocol, len(c.want[0])/2, cardData) {
			if got := hex.EncodeToString(key); got != c.want[i] {
				t.Errorf("%v, key %d: got %s", c.protocol, i+1, got)
			}
		}
	}
}
