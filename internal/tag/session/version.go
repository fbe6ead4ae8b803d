package session

import (
	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// ReasonOldApplet is the reason of the refusal to ask a version 1 tag for a Feature.
const ReasonOldApplet fault.Reason = "old-applet"

// ErrOldApplet matches that refusal, whose details are the Feature. Nothing was sent for it, and the
// session is still open.
var ErrOldApplet = fault.New(fault.Refused, "this tag's applet is version 1").Because(ReasonOldApplet)

// A Feature is something that only version 2 of the applet can do, in the words of an error.
type Feature string

// The features.
const (
	Settling     Feature = "settle a call at another reader"
	PassingOn    Feature = "let a member pass on access"
	UnownedCalls Feature = "run methods while it is unowned"
	Comparisons  Feature = "compare times or numbers"
)

// Version returns the version of the tag's applet, 1 or 2, as its answer to the first HELLO showed.
// Before that it returns 0. With OnlyVersion1 it is 1.
func (l *Link) Version() int {
	if l.OnlyVersion1 {
		return 1
	}
	return l.version
}

// AskVersion returns the version of a selected tag's applet. It greets the tag as any stranger may,
// and changes nothing on it.
func AskVersion(t apdu.Transport) (int, error) {
	link := &Link{Transport: t}
	if _, err := link.hello(protocol.AnyEntry, protocol.DomainID{}); err != nil {
		return 0, err
	}
	return link.Version(), nil
}

// form returns the form in which to greet the tag.
func (l *Link) form() protocol.Form {
	if l.Version() == 1 {
		return protocol.FirstForm
	}
	return protocol.ExpressForm
}

// Version returns the version of the tag's applet, 1 or 2.
func (s *Session) Version() int { return s.link.Version() }

// Require returns ErrOldApplet unless the tag has the feature. Every method that needs one asks this
// itself, so it is for a caller that must know before it prepares anything.
func (s *Session) Require(feature Feature) error {
	if s.Version() >= 2 {
		return nil
	}
	return fault.New(fault.Refused, "%w, which cannot %s; nothing was changed", ErrOldApplet, feature).With(feature)
}

// RequireImage returns ErrOldApplet unless the tag can hold the image. Call asks this itself.
func (s *Session) RequireImage(encoded []byte) error {
	if s.Version() >= 2 {
		return nil
	}
	image, err := protocol.ParseImage(encoded)
	if err != nil || !image.NeedsVersion2() {
		return nil //nolint:nilerr // no version takes a bad image, and the tag says so itself
	}
	for _, method := range image.Methods {
		if method.Unowned {
			return s.Require(UnownedCalls)
		}
	}
	return s.Require(Comparisons)
}
