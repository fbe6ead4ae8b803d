package protocol

import "encoding/binary"

// What a domain derives from an owner seed instead of drawing it, so that every copy of its key store
// arrives at the same value. Tags derive none of these.

// A Nonce is the random first half of an id that its maker can recognise.
type Nonce [8]byte

func (s Secret) stamp(label byte, nonce Nonce) [16]byte {
	sum := derive(s[:], label, nonce[:])
	return [16]byte(append(nonce[:], sum[:len(nonce)]...))
}

// Marker returns a provisional tag id for a production line.
func (s Secret) Marker(nonce Nonce) [16]byte { return s.stamp(labelMarker, nonce) }

// HandoverID returns the id of a one-off domain.
func (s Secret) HandoverID(nonce Nonce) DomainID { return s.stamp(labelHandoverID, nonce) }

// HandoverSeed returns the seed of the one-off domain id, made for the domain to.
func (s Secret) HandoverSeed(id, to DomainID) Secret {
	return Secret(s.expand(2, labelHandoverSeed, id[:], to[:]))
}

// ClassSecret returns a domain's secret for a class.
func (s Secret) ClassSecret(class ClassID) Secret {
	return Secret(s.expand(2, labelClassSecret, class[:]))
}

// OwnerSeed returns the owner seed of a derived epoch.
func (s Secret) OwnerSeed(epoch uint32) Secret {
	return Secret(s.expand(2, labelOwnerSeed, binary.BigEndian.AppendUint32(nil, epoch)))
}

// MemberSeed returns the member seed of a derived epoch. Stations get it, and it tells them nothing of s.
func (s Secret) MemberSeed(epoch uint32) Secret {
	return Secret(s.expand(2, labelMemberSeed, binary.BigEndian.AppendUint32(nil, epoch)))
}

// LaterClassSecret returns a secret that replaces ClassSecret, which counts as generation 1.
func (s Secret) LaterClassSecret(class ClassID, generation uint32) Secret {
	return Secret(s.expand(2, labelLaterSecret, class[:], binary.BigEndian.AppendUint32(nil, generation)))
}
