package domain

import (
	"cmp"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// handoverPublic is the public part of a hand-over file. Its secret part is the seed.
type handoverPublic struct {
	ID      keystore.ID `json:"id"`
	ShareID bool        `json:"share_id,omitempty"`
}

// A Handover is a one-off domain, ready for taps.
type Handover struct {
	keystore.Handover
	// Peer is the domain at the other end.
	Peer Peer
	// Ours says that this domain sent it.
	Ours bool
	ring session.Keyring
}

func (v *view) handover(h keystore.Handover, peer keystore.ID, ours bool) *Handover {
	card, _ := v.cardOf(peer)
	return &Handover{Handover: h, Peer: Peer{Name: card.Name, ID: peer}, Ours: ours, ring: session.OneOff(h.ID, protocol.Secret(h.Seed))}
}

// event returns what the ledger is told of a tag that moves under h.
func (h *Handover) event(kind ledger.Kind) ledger.Event {
	return ledger.Event{Kind: kind, PeerID: h.Peer.ID[:], PeerName: h.Peer.Name, Handover: h.ID[:]}
}

func (v *view) handoverIndex(id keystore.ID) int {
	return slices.IndexFunc(v.Handovers, func(h keystore.Handover) bool { return h.ID == id })
}

func kindOf(grant bool) envelope.Kind {
	if grant {
		return envelope.Grant
	}
	return envelope.Transfer
}

// derived completes a hand-over with the id and seed that an epoch gives for a nonce.
func derived(h keystore.Handover, e keystore.Epoch, nonce protocol.Nonce) keystore.Handover {
	seed := ownerSeed(e)
	h.ID = seed.HandoverID(nonce)
	h.Seed = keystore.Secret(seed.HandoverSeed(h.ID, h.To))
	return h
}

// sent returns the hand-over in a file that this domain signed. A copy of the key store that has no
// record of it derives it again.
func (v *view) sent(f *envelope.File) (*Handover, error) {
	var public handoverPublic
	if err := f.ReadPublic(&public); err != nil {
		return nil, err
	}
	if i := v.handoverIndex(public.ID); i >= 0 {
		return v.handover(v.Handovers[i], f.To, true), nil
	}
	terms := keystore.Handover{To: f.To, Grant: f.Kind == envelope.Grant, ShareID: public.ShareID}
	for _, e := range slices.Backward(v.Epochs) {
		h := derived(terms, e, protocol.Nonce(public.ID[:]))
		if h.ID == public.ID {
			return v.handover(h, f.To, true), nil
		}
	}
	return nil, fault.New(fault.Refused, "this copy of the key store lacks the epoch in which hand-over %s was made", public.ID).
		Because(ReasonHandoverEpochMissing)
}

// Incoming opens a hand-over file for a claim or, with grant, for an accept. The sender of a transfer
// may open it too, to take its tags back.
func (d *Domain) Incoming(path string, grant bool) (*Handover, error) {
	f, err := ReadOne(path, kindOf(grant))
	if err != nil {
		return nil, err
	}
	v := d.view()
	if v.IsStation {
		return nil, errStation
	}
	if !grant && f.From.ID() == v.self {
		return v.sent(f)
	}
	if err := v.trust(f); err != nil {
		return nil, err
	}
	var public handoverPublic
	h := keystore.Handover{To: v.self, Grant: grant}
	if err := cmp.Or(f.ReadPublic(&public), f.ReadSecret(v.Contents, &h.Seed)); err != nil {
		return nil, err
	}
	h.ID, h.ShareID = public.ID, public.ShareID
	return v.handover(h, f.From.ID(), false), nil
}
