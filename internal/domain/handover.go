package domain

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"slices"
	"sync"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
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
	return &Handover{h, Peer{Name: card.Name, ID: peer}, ours, session.OneOff(protocol.DomainID(h.ID), protocol.Secret(h.Seed))}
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
	seed := protocol.Secret(e.OwnerSeed)
	id := seed.HandoverID(nonce)
	h.ID, h.Seed = keystore.ID(id), keystore.Secret(seed.HandoverSeed(id, protocol.DomainID(h.To)))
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
		if h := derived(terms, e, protocol.Nonce(public.ID[:])); h.ID == public.ID {
			return v.handover(h, f.To, true), nil
		}
	}
	return nil, fault.New(fault.Refused, "this copy of the key store lacks the epoch in which hand-over %s was made", public.ID).
		Hint("use the copy of the key store that made the file; its recipient can still use it")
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

// An Outgoing is a hand-over file that tags are to join. The seed is saved and the file written when
// the first tag needs them. It is safe for concurrent use.
type Outgoing struct {
	Path string
	To   keystore.Card

	d     *Domain
	terms keystore.Handover // without id and seed

	mu    sync.Mutex
	saved *Handover
}

// Transferring prepares to transfer tags under the file at path, which may be an earlier transfer of
// ours to the same domain.
func (d *Domain) Transferring(path string, to keystore.Card) (*Outgoing, error) {
	return d.outgoing(path, to, keystore.Handover{})
}

// Granting is Transferring for access. With shareID the new member learns the owner's tag id.
func (d *Domain) Granting(path string, to keystore.Card, shareID bool) (*Outgoing, error) {
	return d.outgoing(path, to, keystore.Handover{Grant: true, ShareID: shareID})
}

func (d *Domain) outgoing(path string, to keystore.Card, terms keystore.Handover) (*Outgoing, error) {
	if d.card.IsStation {
		return nil, errStation
	}
	if terms.To = to.ID(); terms.To == d.self {
		return nil, fault.New(fault.Input, "%s is this domain itself", text.Quote(to.Name)).Hint("name the domain that is to get the tag")
	}
	o := &Outgoing{Path: path, To: to, d: d, terms: terms}
	return o, o.join()
}

// join adopts the file at o.Path, if there is one.
func (o *Outgoing) join() error {
	if _, err := os.Lstat(o.Path); errors.Is(err, fs.ErrNotExist) {
		return durable.CheckFolder(o.Path)
	}
	taken := fault.New(fault.Input, "%s exists, and is not this domain's %s to %s", text.Escape(o.Path), kindOf(o.terms.Grant).Noun(), text.Quote(o.To.Name)).
		Hint("choose another name: a file that tags may depend on is never replaced")
	f, err := ReadOne(o.Path, kindOf(o.terms.Grant))
	if err != nil || f.From.ID() != o.d.self || f.To != o.terms.To {
		return taken
	}
	// Another process may have made the file since this one read the key store.
	if err := o.d.store.Reload(); err != nil {
		return err
	}
	h, err := o.d.view().sent(f)
	if err != nil {
		return err
	}
	if h.ShareID != o.terms.ShareID {
		return taken.Hint("it differs in --share-id; choose another name")
	}
	o.saved = h
	return nil
}

// Handover returns the hand-over if its file exists, and otherwise nil.
func (o *Outgoing) Handover() *Handover {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.saved
}

// Save returns the hand-over once tags may depend on it: the key store has its seed, and the file exists.
func (o *Outgoing) Save() (*Handover, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.saved == nil {
		if err := o.create(); err != nil {
			return nil, err
		}
	}
	// A file from another copy of the key store may be lost, like any other.
	if o.d.view().handoverIndex(o.saved.ID) < 0 {
		err := o.d.update(func(v *view) error {
			if v.handoverIndex(o.saved.ID) < 0 {
				v.Handovers = append(v.Handovers, o.saved.Handover)
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return o.saved, nil
}

// create saves a new seed, and then writes the file.
func (o *Outgoing) create() error {
	var h keystore.Handover
	err := o.d.update(func(v *view) error {
		// The newest epoch, so that a copy stolen before a rotation cannot derive it.
		random := keystore.NewID()
		h = derived(o.terms, v.Epochs[len(v.Epochs)-1], protocol.Nonce(random[:]))
		v.Handovers = append(v.Handovers, h)
		return nil
	})
	if err == nil {
		err = o.write(h)
	}
	if errors.Is(err, fs.ErrExist) {
		if joinErr := o.join(); joinErr != nil || o.saved != nil {
			err = joinErr
		}
	}
	return err
}

func (o *Outgoing) write(h keystore.Handover) error {
	v := o.d.view()
	file, err := envelope.New(kindOf(h.Grant), v.Contents, o.To, handoverPublic{h.ID, h.ShareID}, h.Seed)
	if err == nil {
		err = durable.Create(o.Path, file, 0o600)
	}
	if err == nil {
		o.saved = v.handover(h, h.To, true)
	}
	return err
}

// rewrite makes the file of an earlier hand-over again, after it was lost.
func (o *Outgoing) rewrite(h keystore.Handover) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.write(h)
}
