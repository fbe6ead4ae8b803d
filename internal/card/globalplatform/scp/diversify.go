package scp

import "slices"

// Diversification is the key diversification data, which a card tells at the start of each handshake.
type Diversification [10]byte

// Blank reports whether the vendor left the data unset, so that it does not tell cards apart.
func (d Diversification) Blank() bool {
	return !slices.ContainsFunc(d[:], func(b byte) bool { return b != 0x00 && b != 0xFF })
}

// A Scheme is a way in which a vendor derives each card's keys from a master key.
type Scheme string

// The schemes, under the names that GlobalPlatformPro gives them.
const (
	None  Scheme = "none"  // every card has the master key itself
	EMV   Scheme = "emv"   // the EMV Card Personalisation Specification
	Visa2 Scheme = "visa2" // Gemalto's cards
	Visa  Scheme = "visa"
	KDF3  Scheme = "kdf3" // AES-CMAC, for SCP03
)

// Schemes returns every scheme, None first.
func Schemes() []Scheme { return []Scheme{None, EMV, Visa2, Visa, KDF3} }

// Derive returns one card's keys. It reports false if the scheme cannot take such master keys.
func (s Scheme) Derive(master Keys, data Diversification) (Keys, bool) {
	switch s {
	case None:
		return master, true
	case EMV:
		return deriveDES(master, data[4:10])
	case Visa2:
		return deriveDES(master, slices.Concat(data[0:2], data[4:8]))
	case Visa:
		return deriveDES(master, slices.Concat(data[0:4], data[8:10]))
	case KDF3:
		return deriveAES(master, data)
	}
	return Keys{}, false
}

func deriveDES(master Keys, serial []byte) (Keys, bool) {
	if !master.Suit(SCP02) {
		return Keys{}, false
	}
	var keys Keys
	for i, key := range master {
		id := byte(i + 1)
		keys[i] = eachDESBlock(tripleDES(key).Encrypt, slices.Concat(serial, []byte{0xF0, id}, serial, []byte{0x0F, id}))
	}
	return keys, true
}

func deriveAES(master Keys, data Diversification) (Keys, bool) {
	if !master.Suit(SCP03) {
		return Keys{}, false
	}
	var keys Keys
	for i, key := range master {
		label := []byte{0, 0, 0, byte(i + 1)}
		keys[i] = counterKDF(key, len(key), nil, slices.Concat(label, []byte{0}, data[:]))
	}
	return keys, true
}
