package domain

import (
	"reflect"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// sound checks a token against the domain that sent it and the one that is to use it.
func (v *view) sound(t keystore.Token, from, holder keystore.ID) bool {
	until := t.Expiry
	for _, link := range t.Chain {
		if !t.Delegable || link.Expiry > until {
			return false
		}
		until = link.Expiry
	}
	addressed := t.Sender() == from && t.Holder == holder
	complete := len(t.Methods) > 0 && len(t.Keys) == len(t.Methods) && v.classByID(t.Class) != nil
	inRange := t.Serial != 0 && len(t.Chain) <= protocol.MaxDepth && t.Expiry <= keystore.Never
	return addressed && complete && inRange
}

func (im *importer) takeToken(in Input) error {
	if im.IsStation {
		return errStation
	}
	var public tokenPublic
	if err := in.ReadPublic(&public); err != nil {
		return err
	}
	token := keystore.Token{Terms: public.Terms}
	if err := in.ReadSecret(im.Contents, &token.Keys); err != nil {
		return err
	}
	if public.Class != nil {
		if err := im.takeClass(*public.Class); err != nil {
			return err
		}
	}
	if !im.sound(token, in.From.ID(), im.id) {
		return envelope.ErrDamaged
	}
	same := func(t keystore.Token) bool { return t.Serial == token.Serial && reflect.DeepEqual(t, token) }
	if slices.ContainsFunc(im.Tokens, same) {
		return nil
	}
	im.Tokens = append(im.Tokens, token)
	return im.checkSender(token, in.Name)
}

// takeClass is learnClass for a revision that another domain sent. The issuer is what keeps this
// domain's key for the class from a fake tag, so it does not change unnoticed.
func (im *importer) takeClass(record keystore.Class) error {
	before := im.classByID(record.ID())
	if err := im.learnClass(record); err != nil {
		return err
	}
	_, hasKey := im.ClassKeys[record.ID()]
	changed := before != nil && im.classByID(record.ID()).record.Issuer != before.record.Issuer
	if !hasKey || !changed || im.NewIssuer {
		return nil
	}
	return fault.New(fault.Refused, "this revision of class %s changes its issuer, who decides which tags get this domain's key for it", record.Name).
		Because(ReasonIssuerChanged)
}

// checkSender warns of a token whose key only its sender vouches for: anyone who knows a class can
// make objects of it under a key of their own.
func (im *importer) checkSender(t keystore.Token, file string) error {
	c, sender := im.classByID(t.Class), t.Sender()
	if c == Manager || sender == im.id || sender == c.record.Creator.ID() {
		return nil
	}
	if name, ok := im.introduced[sender]; ok && name == file {
		return fault.New(fault.Refused, "this token for class %s is not from the class's creator, and brings its sender's domain card with it", c.Name).
			Because(ReasonUnknownSender)
	}
	im.warnings = append(im.warnings, fault.New(fault.Other, "token %d comes from %s, not from the creator of class %s, so an object that answers it is only as genuine as %[2]s says",
		t.Serial, im.label(sender), c.Name).Because(ReasonNotFromCreator))
	return nil
}
