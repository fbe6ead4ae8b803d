package domain

import (
	"fmt"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/keystore"
)

// An Input is an envelope and the name of the file it was in.
type Input struct {
	Name string
	*envelope.File
}

// ImportOptions are the user's choices for an import.
type ImportOptions struct {
	Label string // names the one domain card among the inputs
	// NewIssuer lets a class whose key this domain holds name another issuer than before.
	NewIssuer bool
}

// An importer is one import in progress.
type importer struct {
	*view
	ImportOptions
	introduced  map[keystore.ID]string // the file that each new domain card came in
	warnings    []error
	stationKeys *stationPublic // the last that were taken, if any
}

// Import takes in domain cards, tokens, class descriptions and station keys, all or none. Domain cards go first, whatever
// the order, so that they can vouch for the rest.
func (d *Domain) Import(inputs []Input, o ImportOptions) ([]FileInfo, error) {
	cards := slices.DeleteFunc(slices.Clone(inputs), func(in Input) bool { return in.Kind != envelope.Card })
	rest := slices.DeleteFunc(slices.Clone(inputs), func(in Input) bool { return in.Kind == envelope.Card })
	if o.Label != "" && len(cards) != 1 {
		return nil, fault.New(fault.Input, "a label is for one domain card, and %d were given", len(cards)).Because(ReasonOneLabel)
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
	if im.stationKeys != nil {
		d.setStopwatch(im.stationKeys.Issued)
	}
	for _, warning := range im.warnings {
		d.warn(warning)
	}
	infos := make([]FileInfo, len(inputs))
	for i, in := range inputs {
		infos[i], err = Inspect(in.File, d, d.Now())
		if err != nil {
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
	if f.Kind == envelope.Description {
		return im.takeDescription(f)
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
	return fault.New(fault.Input, "a %s is not imported", f.Kind.Noun()).Because(ReasonWrongFile).With(f.Kind)
}
