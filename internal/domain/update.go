package domain

import (
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// NewUpdate checks an update to the class's current definition. Fields not named keep their values.
func (d *Domain) NewUpdate(c *Class, values []class.Assignment) (*Image, error) {
	image, err := d.newImage(c, values, true)
	if err != nil {
		return nil, err
	}
	return image, d.view().checkAuthority(c, protocol.Update)
}

// Update replaces an object's data and methods.
func (t *Tap) Update(image *Image) (ObjectOutcome, error) {
	s, err := t.everyday()
	if err != nil {
		return ObjectOutcome{}, err
	}
	out := ObjectOutcome{Outcome: Outcome{ID: s.ID}}
	// The domain itself may have to put a blocked tag's object right.
	if err := t.refuseBlocked(s); err != nil && t.d.card.IsStation {
		return out, err
	}
	// One note for each object: after another update, an earlier one that was torn is no repeat.
	in := t.intent(s.ID, "update", image.Class.ID[:]).About(image.typed)
	call := session.Call{
		Request: protocol.NewRequest(in.Value.String(), image.typed), Arguments: image.bytes, Changes: true,
		Revision: image.Class.record.Revision, FieldsMayGo: image.FieldsMayGo,
	}
	err = in.Around(func() error {
		result, err := t.authority(s, image.Class, protocol.Update).call(call)
		out.Already = result.Repeat
		return err
	}, nil)
	if lossy := explainRevision(err, image.Class); lossy != nil {
		return out, lossy
	}
	if err != nil {
		return out, t.explainCall(err, s, image.Class)
	}
	if out.Already && in.Aged() {
		return out, errAged(in, "update")
	}
	return out, nil
}
