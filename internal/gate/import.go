package gate

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/store/journal"
	"github.com/rfidctl/rfidctl/keystore"
)

// An Exported is one export of one station's journal, whole and from a sender that the domain knows.
type Exported struct {
	// Parts are its envelopes, in order.
	Parts []domain.Input
	// Station is the sender's name, as the domain knows it.
	Station string

	contents *keystore.Contents
}

// CheckExports groups envelopes of journals into exports, and checks their senders. A stolen station can
// sign anything, so a revoked one is refused unless trustRevoked is set.
func CheckExports(d *domain.Domain, inputs []domain.Input, trustRevoked bool) ([]Exported, error) {
	var exports []Exported
	for len(inputs) > 0 {
		export, err := firstExport(d, inputs, trustRevoked)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", text.Escape(inputs[0].Name), err)
		}
		exports = append(exports, export)
		inputs = inputs[len(export.Parts):]
	}
	return exports, nil
}

func firstExport(d *domain.Domain, inputs []domain.Input, trustRevoked bool) (Exported, error) {
	station, err := senderOf(d, inputs[0].File, trustRevoked)
	if err != nil {
		return Exported{}, err
	}
	var first partLabel
	if err := inputs[0].ReadPublic(&first); err != nil {
		return Exported{}, err
	}
	if first.Parts < 1 || first.Parts > len(inputs) {
		return Exported{}, envelope.ErrDamaged
	}
	parts := inputs[:first.Parts]
	for i, part := range parts {
		var label partLabel
		if err := part.ReadPublic(&label); err != nil {
			return Exported{}, err
		}
		if label != (partLabel{first.Export, first.Generation, i + 1, first.Parts}) || part.From.ID() != parts[0].From.ID() {
			return Exported{}, envelope.ErrDamaged
		}
	}
	return Exported{Parts: parts, Station: station, contents: d.Store().Contents()}, nil
}

// senderOf returns the name of the station that sent a journal, or the domain's if it is its own.
func senderOf(d *domain.Domain, file *envelope.File, trustRevoked bool) (string, error) {
	self, from := selfOf(d), file.From.ID()
	if file.To != self.ID {
		return "", fault.New(fault.Refused, "this journal is sealed to domain %s, not to %s", file.To, self.Name).
			Hint("import it with that domain's own key store")
	}
	if from == self.ID {
		return self.Name, nil
	}
	for _, station := range d.Store().Contents().Stations {
		if station.Card.ID() != from {
			continue
		}
		if station.Revoked && !trustRevoked {
			return "", fault.New(fault.Refused, "this journal is from station %s, which was revoked", text.Quote(station.Card.Name)).
				Because(ReasonRevokedStation)
		}
		return station.Card.Name, nil
	}
	return "", fault.New(fault.Refused, "this journal is from %s (%s), which is no station of this domain", text.Quote(file.From.Name), from).
		Because(ReasonUnknownStation)
}

// Entries yields the export's entries, one part in memory at a time. Each is put down to the station
// that signed it, whatever it says itself.
func (x Exported) Entries() iter.Seq2[journal.Entry, error] {
	stationID := x.Parts[0].From.ID().String()
	return func(yield func(journal.Entry, error) bool) {
		for _, part := range x.Parts {
			entries, err := x.open(part)
			if err != nil {
				yield(journal.Entry{}, fmt.Errorf("%s: %w", text.Escape(part.Name), err))
				return
			}
			for _, entry := range entries {
				entry.StationID, entry.Station = stationID, x.Station
				if !yield(entry, nil) {
					return
				}
			}
		}
	}
}

func (x Exported) open(part domain.Input) ([]journal.Entry, error) {
	var body partBody
	if err := part.ReadSecret(x.contents, &body); err != nil {
		return nil, err
	}
	unpacked, err := gzip.NewReader(bytes.NewReader(body.Calls))
	if err != nil {
		return nil, envelope.ErrDamaged
	}
	lines, err := io.ReadAll(io.LimitReader(unpacked, maxPartSize+1))
	if err != nil || len(lines) > maxPartSize {
		return nil, envelope.ErrDamaged
	}
	return parseEntries(lines)
}

func parseEntries(lines []byte) ([]journal.Entry, error) {
	var entries []journal.Entry
	for line := range bytes.Lines(lines) {
		var entry journal.Entry
		if json.Unmarshal(line, &entry) != nil || !isSound(entry) {
			return nil, envelope.ErrDamaged
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

// isSound keeps out what would break a later listing or total.
func isSound(entry journal.Entry) bool {
	isObject := func(value json.RawMessage) bool { return bytes.HasPrefix(value, []byte("{")) }
	id, err := tagid.Parse(entry.Tag)
	if err != nil || id.String() != entry.Tag {
		return false
	}
	year := entry.Time.UTC().Year()
	return entry.Key != "" && year >= 0 && year <= 9999 && slices.Contains(journal.Statuses, entry.Status) &&
		isObject(entry.Arguments) && (entry.Result == nil || isObject(entry.Result))
}
