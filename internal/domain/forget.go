package domain

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/keystore"
)

// A Held names tokens that this domain holds.
type Held struct {
	Serial uint32
	From   keystore.ID // the sender; zeros if there is only one
}

func (h Held) is(t keystore.Token) bool {
	return t.Serial == h.Serial && (h.From.IsZero() || t.Sender() == h.From)
}

// held describes the tokens that h names, which must all come from one sender.
func (v *view) held(h Held, now keystore.Time) (found []TokenInfo, err error) {
	var sender keystore.ID
	for _, t := range v.Tokens {
		if !h.is(t) {
			continue
		}
		if len(found) > 0 && t.Sender() != sender {
			return nil, fault.New(fault.Input, "both %s and %s sent a token with serial %d", v.label(sender), v.label(t.Sender()), h.Serial).
				Because(ReasonAmbiguousSerial)
		}
		found = append(found, v.tokenInfo(t.Terms, now))
		sender = t.Sender()
	}
	if len(found) == 0 {
		return nil, fault.New(fault.Input, "this domain holds no such token with serial %d", h.Serial).Because(ReasonNotHeld)
	}
	return found, nil
}

// needs reports whether this domain has a key or a token for the class.
func (v *view) needs(class keystore.ID) bool {
	_, hasKey := v.ClassKeys[class]
	return hasKey || slices.ContainsFunc(v.Tokens, func(t keystore.Token) bool { return t.Class == class })
}

// Forget removes held tokens once confirm agrees, and the classes that only they needed.
func (d *Domain) Forget(h Held, confirm Confirm) ([]TokenInfo, error) {
	if d.card.IsStation {
		return nil, errStation
	}
	gone, err := d.view().held(h, d.now())
	if err != nil {
		return nil, err
	}
	if err := confirm(gone); err != nil {
		return nil, err
	}
	err = d.update(func(v *view) error {
		// The key store may have changed while the user thought about it.
		gone, err = v.held(h, d.now())
		if err != nil {
			return err
		}
		v.Tokens = slices.DeleteFunc(v.Tokens, h.is)
		v.Classes = slices.DeleteFunc(v.Classes, func(c keystore.Class) bool { return !v.needs(c.ID()) })
		return nil
	})
	return gone, err
}
