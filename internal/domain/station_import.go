package domain

import (
	"cmp"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/blocklist"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/keystore"
)

// takeStationKeys replaces a station's epochs and tokens with those in a file from its domain, and
// adds its blocks.
func (im *importer) takeStationKeys(f *envelope.File) error {
	v, from := im.view, f.From.ID()
	if !v.IsStation {
		return fault.New(fault.Refused, "station keys are for a station's key store").Because(ReasonNotAStation)
	}
	if !v.ActsFor.IsZero() && v.ActsFor != from {
		return fault.New(fault.Refused, "this station acts for %s, and these keys come from %s", v.label(v.ActsFor), v.label(from)).
			Because(ReasonOtherDomain)
	}
	var public stationPublic
	var secret stationSecret
	if err := cmp.Or(f.ReadPublic(&public), f.ReadSecret(v.Contents, &secret)); err != nil {
		return err
	}
	if len(secret.Keys) != len(public.Tokens) {
		return envelope.ErrDamaged
	}
	if err := v.takeEpochs(public, secret.Epochs); err != nil {
		return err
	}
	for _, record := range public.Classes {
		if err := v.learnClass(record); err != nil {
			return err
		}
	}
	if err := im.takeBlocks(blocklist.Decisions{Blocked: secret.Blocked, Unblocked: secret.Unblocked}); err != nil {
		return err
	}
	im.stationKeys = &public
	v.ActsFor, v.Tokens, v.Objects, v.Tables = from, nil, secret.Objects, secret.Tables
	for i, terms := range public.Tokens {
		token := keystore.Token{Terms: terms, Keys: secret.Keys[i]}
		if !v.sound(token, from, from) || !v.soundTables(token.Class, secret.Tables[i]) {
			return envelope.ErrDamaged
		}
		v.Tokens = append(v.Tokens, token)
	}
	return nil
}
