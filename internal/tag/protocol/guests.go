package protocol

// The first bytes of the CMAC inputs that serve guests.
const (
	labelSponsorKey = 0x07
	labelGrantKey   = 0x14
)

// A Salt makes a domain's grant key differ on each entry. The entry keeps it for the domain.
type Salt [16]byte

// GrantKey returns the key with which a member admits and removes guests. s is the owner seed of its
// first epoch, which no station has.
func (s Secret) GrantKey(salt Salt) Key { return derive(s[:], labelGrantKey, salt[:]) }

// SponsorKey returns the key that seals the body of the PASS_ON or WITHDRAW with this counter.
func (c *Channel) SponsorKey(grantKey Key, counter uint16, op Op) Key {
	return derive(grantKey[:], labelSponsorKey, c.binding(counter), []byte{byte(op)})
}
