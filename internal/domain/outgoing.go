package domain

import (
	"errors"
	"io/fs"
	"os"
	"sync"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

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
	terms.To = to.ID()
	if terms.To == d.self {
		return nil, fault.New(fault.Input, "%s is this domain itself", text.Quote(to.Name)).Because(ReasonToSelf)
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
		Because(ReasonFileTaken)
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
		return taken.Because(ReasonShareIDDiffers)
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
	if err := o.d.keepHandover(o.saved.Handover); err != nil {
		return nil, err
	}
	return o.saved, nil
}

// keepHandover saves a hand-over, unless the key store has it.
func (d *Domain) keepHandover(h keystore.Handover) error {
	if d.view().handoverIndex(h.ID) >= 0 {
		return nil
	}
	return d.update(func(v *view) error {
		if v.handoverIndex(h.ID) < 0 { // another process may have been quicker
			v.Handovers = append(v.Handovers, h)
		}
		return nil
	})
}

// create saves a new seed, and then writes the file.
func (o *Outgoing) create() error {
	var h keystore.Handover
	err := o.d.update(func(v *view) error {
		// The last drawn epoch: a backup holds it too, but not a copy that was stolen before it.
		random := keystore.NewID()
		h = derived(o.terms, v.lastDrawn(), protocol.Nonce(random[:]))
		v.Handovers = append(v.Handovers, h)
		return nil
	})
	if err != nil {
		return err
	}
	writeErr := o.write(h)
	if !errors.Is(writeErr, fs.ErrExist) {
		return writeErr
	}
	// Another process made the file first, so its hand-over is the one to use.
	if err := o.join(); err != nil {
		return err
	}
	if o.saved == nil {
		return writeErr // and the file has gone again
	}
	return nil
}

func (o *Outgoing) write(h keystore.Handover) error {
	v := o.d.view()
	file, err := envelope.New(kindOf(h.Grant), v.Contents, o.To, handoverPublic{h.ID, h.ShareID}, h.Seed)
	if err != nil {
		return err
	}
	if err := durable.Create(o.Path, file, 0o600); err != nil {
		return err
	}
	o.saved = v.handover(h, h.To, true)
	return nil
}

// rewrite makes the file of an earlier hand-over again, after it was lost.
func (o *Outgoing) rewrite(h keystore.Handover) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.write(h)
}
