package domain

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// An Input is an envelope and the name of the file it was in.
type Input struct {
	Name string
	*envelope.File
}

// ImportOptions are the user's choices for an import.
type ImportOptions struct {
	Label string // names the one card among the inputs
	// NewIssuer lets a class whose key this domain holds name another issuer than before.
	NewIssuer bool
}

// An importer is one import in progress.
type importer struct {
	*view
	ImportOptions
	introduced map[keystore.ID]string // the file that each new card came in
	warnings   []string
}

// Import takes in cards, tokens and station keys, all or none. Cards go first, whatever the order, so
// that they can vouch for the rest.
func (d *Domain) Import(inputs []Input, o ImportOptions) ([]FileInfo, error) {
	cards := slices.DeleteFunc(slices.Clone(inputs), func(in Input) bool { return in.Kind != envelope.Card })
	rest := slices.DeleteFunc(slices.Clone(inputs), func(in Input) bool { return in.Kind == envelope.Card })
	if o.Label != "" && len(cards) != 1 {
		return nil, fault.New(fault.Input, "--name labels one card, and %d were given", len(cards)).Hint("import that card on its own")
	}
	im := importer{ImportOptions: o, introduced: map[keystore.ID]string{}}
	err := d.updateAny(func(v *view) error {
		im.view = v
		for _, in := range slices.Concat(cards, rest) {
			if err := im.take(in); err != nil {
				return fmt.Errorf("%s: %w", text.Escape(in.Name), err)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, warning := range im.warnings {
		d.Warn(warning)
	}
	infos := make([]FileInfo, len(inputs))
	for i, in := range inputs {
		if infos[i], err = Inspect(in.File, d, d.Now()); err != nil {
			return nil, err
		}
	}
	return infos, nil
}

func (im *importer) take(in Input) error {
	f := in.File
	if f.Kind == envelope.Card {
		if _, known := im.cardOf(f.From.ID()); !known {
			im.introduced[f.From.ID()] = in.Name
		}
		return im.addPeer(f.From, im.Label)
	}
	if err := im.trust(f); err != nil {
		return err
	}
	switch f.Kind {
	case envelope.Token:
		return im.takeToken(in)
	case envelope.StationKeys:
		return im.takeStationKeys(f)
	}
	return fault.New(fault.Input, "a %s is not imported", f.Kind.Noun()).Hint("%s", useOf(f.Kind))
}

// sound checks a token against the domain that sent it and the one that is to use it.
func (v *view) sound(t keystore.Token, from, holder keystore.ID) bool {
	until := t.Expiry
	for _, link := range t.Chain {
		if !t.Delegable || link.Expiry > until {
			return false
		}
		until = link.Expiry
	}
	return t.Sender() == from && t.Holder == holder && t.Serial != 0 && len(t.Methods) > 0 && len(t.Keys) == len(t.Methods) &&
		len(t.Chain) <= protocol.MaxDepth && t.Expiry <= keystore.Never && v.classByID(t.Class) != nil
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
	if slices.ContainsFunc(im.Tokens, func(t keystore.Token) bool { return t.Serial == token.Serial && reflect.DeepEqual(t, token) }) {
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
	if _, ours := im.ClassKeys[record.ID()]; !ours || before == nil || im.NewIssuer || im.classByID(record.ID()).record.Issuer == before.record.Issuer {
		return nil
	}
	return fault.New(fault.Refused, "this revision of class %s changes its issuer, who decides which tags get this domain's key for it", record.Name).
		Hint("check with the class's creator, and then import it with --yes")
}

// checkSender warns of a token whose key only its sender vouches for: anyone who knows a class can
// make objects of it under a key of their own.
func (im *importer) checkSender(t keystore.Token, file string) error {
	c, sender := im.classByID(t.Class), t.Sender()
	if c == Manager || sender == im.id || sender == c.record.Creator.ID() {
		return nil
	}
	if name, ok := im.introduced[sender]; ok && name == file {
		return fault.New(fault.Refused, "this token for class %s is not from the class's creator, and brings its sender's card with it", c.Name).
			Hint("get that domain's card from someone you trust, and run `rfidctl import CARD` first")
	}
	im.warnings = append(im.warnings, fmt.Sprintf("token %d comes from %s, not from the creator of class %s, so an object that answers it is only as genuine as %[2]s says",
		t.Serial, im.label(sender), c.Name))
	return nil
}

// soundEpochs checks that a station gets some epochs, all live, by rising number.
func soundEpochs(epochs []keystore.Epoch) bool {
	var last uint32
	for _, e := range epochs {
		if e.Number <= last || e.Retired || e.MemberSeed == (keystore.Secret{}) || e.OwnerSeed != (keystore.Secret{}) {
			return false
		}
		last = e.Number
	}
	return last > 0
}

func (v *view) takeStationKeys(f *envelope.File) error {
	from := f.From.ID()
	if !v.IsStation {
		return fault.New(fault.Refused, "station keys are for a station's key store")
	}
	if !v.ActsFor.IsZero() && v.ActsFor != from {
		return fault.New(fault.Refused, "this station acts for %s, and these keys come from %s", v.label(v.ActsFor), v.label(from)).
			Hint("a station serves one domain; make another key store with `rfidctl keystore init --station`")
	}
	var public stationPublic
	var secret stationSecret
	if err := cmp.Or(f.ReadPublic(&public), f.ReadSecret(v.Contents, &secret)); err != nil {
		return err
	}
	if !soundEpochs(secret.Epochs) || len(secret.Keys) != len(public.Tokens) {
		return envelope.ErrDamaged
	}
	newest := func(epochs []keystore.Epoch) uint32 { return epochs[len(epochs)-1].Number }
	if public.Sequence < v.Sequence || (len(v.Epochs) > 0 && newest(secret.Epochs) < newest(v.Epochs)) {
		return fault.New(fault.Refused, "these station keys (export %d) are older than the ones this station has (export %d)", public.Sequence, v.Sequence).
			Hint("import the latest file from `rfidctl station export`")
	}
	for _, e := range secret.Epochs {
		if slices.ContainsFunc(v.Epochs, func(held keystore.Epoch) bool { return held.Number == e.Number && held.MemberSeed != e.MemberSeed }) {
			return fault.New(fault.Refused, "these station keys have another seed for epoch %d than this station, as if the domain's key store had been restored from an older copy", e.Number).
				Hint("keep this key store, which may be the last that reaches some tags; export from the domain's newest copy, or enrol a new station")
		}
	}
	for _, record := range public.Classes {
		if err := v.learnClass(record); err != nil {
			return err
		}
	}
	v.ActsFor, v.Sequence, v.Epochs, v.Tokens = from, public.Sequence, secret.Epochs, nil
	for i, terms := range public.Tokens {
		if v.Tokens = append(v.Tokens, keystore.Token{Terms: terms, Keys: secret.Keys[i]}); !v.sound(v.Tokens[i], from, from) {
			return envelope.ErrDamaged
		}
	}
	return nil
}
