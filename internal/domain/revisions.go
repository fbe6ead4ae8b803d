package domain

import (
	"errors"
	"fmt"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// The reasons for which an update would lose a value.
const (
	ReasonOutdatedClass fault.Reason = "outdated-class"
	ReasonFieldWouldGo  fault.Reason = "field-would-go"
)

// LikelyRenames lists the fields whose values a new definition of one of this domain's classes would drop,
// though it looks meant to keep them under another name.
func (d *Domain) LikelyRenames(definition *class.Class) []class.Rename {
	before := d.view().classByID(protocol.NewClassID(d.self, definition.Name))
	if before == nil {
		return nil
	}
	return definition.LikelyRenames(before.Class)
}

// explainRevision words the refusals by which a tag keeps an update from losing a value. It returns nil for any other error.
func explainRevision(err error, c *Class) error {
	r, refused := errors.AsType[*session.Refusal](err)
	if !refused {
		return nil
	}
	body := protocol.NewCursor(r.Body)
	switch r.Status {
	case protocol.Outdated:
		what := fmt.Sprintf("the object has revision %d of class %s, and this key store only revision %d", body.Uint32(), c.Name, c.record.Revision)
		return wording{ReasonOutdatedClass, what}.of(r)
	case protocol.Incompatible:
		// The same status names a field of the new image whose value does not fit.
		field := protocol.FieldID(body.Bytes(len(protocol.FieldID{})))
		if !c.HasField(field) {
			what := fmt.Sprintf("the object has a field (id %s) that revision %d of class %s lacks, and the object may be the newer", field, c.record.Revision, c.Name)
			return wording{ReasonFieldWouldGo, what}.of(r)
		}
	}
	return nil
}
