package domain

import (
	"crypto/aes"
	"slices"

	"github.com/tink-crypto/tink-go/v2/prf/subtle"

	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
)

// labelCardKey starts the CMAC input of a card manager's key. It differs from every label of package protocol.
const labelCardKey = 0x40

// CardKeys derives the keys that a domain gives its cards' card managers. They come from the first
// epoch's owner seed, so every backup of the key store has them and no station does.
type CardKeys struct{ seed *subtle.AESCMACPRF }

// CardKeys returns this domain's card keys.
func (d *Domain) CardKeys() (*CardKeys, error) {
	if d.card.IsStation {
		return nil, errStation
	}
	return newCardKeys(d.view().firstSeed())
}

func newCardKeys(seed [32]byte) (*CardKeys, error) {
	prf, err := subtle.NewAESCMACPRF(seed[:])
	if err != nil {
		return nil, err
	}
	return &CardKeys{prf}, nil
}

// For returns the three keys, each of size bytes, of the card that cardData stands for.
// Cards in the field depend on this derivation, which docs/cards.md gives. It must never change.
func (k *CardKeys) For(p scp.Protocol, size int, cardData []byte) scp.Keys {
	var keys scp.Keys
	for i := range keys {
		var key []byte
		for block := byte(0); len(key) < size; block++ {
			input := slices.Concat([]byte{labelCardKey, block, byte(p), byte(i + 1), byte(size)}, cardData)
			output, err := k.seed.ComputePRF(input, aes.BlockSize)
			if err != nil {
				panic(err) // only for more than a block
			}
			key = append(key, output...)
		}
		keys[i] = key[:size]
	}
	return keys
}
