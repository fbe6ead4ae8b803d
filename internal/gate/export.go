package gate

import (
	"bytes"
	"compress/gzip"
	"encoding/json"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/store/journal"
	"github.com/rfidctl/rfidctl/keystore"
)

// ReasonUnknownStation is for an exported journal from a key store that is no station of this domain.
const ReasonUnknownStation fault.Reason = "journal-from-stranger"

// ReasonRevokedStation is for an exported journal from a station that has been revoked.
const ReasonRevokedStation fault.Reason = "journal-from-revoked"

// An export is one or more envelopes, since an envelope is small and a journal may be long.
const (
	// partSize is the length of JSON at which a part is closed. Uncompressed, it would still fit an envelope.
	partSize = 384 << 10
	// maxPartSize bounds what a hostile part can unpack to.
	maxPartSize = 2 * partSize
)

// A partLabel is the public part of an envelope. It lets an import notice that a part is missing.
type partLabel struct {
	Export string `json:"export"`
	// Generation is the journal's, which tells whether a later export may replace this one.
	Generation string `json:"generation"`
	Part       int    `json:"part"`
	Parts      int    `json:"parts"`
}

// A partBody is the sealed part: a line of JSON for each entry, in gzip.
type partBody struct {
	Calls []byte `json:"calls"`
}

// Export returns the calls that d's key store made, signed by it and sealed to its domain, and counts them.
func Export(d *domain.Domain, j *journal.Journal) (file []byte, calls int, err error) {
	contents := d.Store().Contents()
	to, err := domainCardOf(contents)
	if err != nil {
		return nil, 0, err
	}
	generation, err := j.Generation()
	if err != nil {
		return nil, 0, err
	}
	var parts []partBody
	var lines bytes.Buffer
	err = j.EachOwn(func(entry journal.Entry) error {
		if lines.Len() >= partSize {
			parts = append(parts, pack(lines.Bytes()))
			lines.Reset()
		}
		calls++
		entry.StationID, entry.Station = "", "" // the signature says whose it is
		return json.NewEncoder(&lines).Encode(entry)
	})
	if err != nil {
		return nil, 0, err
	}
	parts = append(parts, pack(lines.Bytes()))

	label := partLabel{Export: drawID(), Generation: generation, Parts: len(parts)}
	for i, part := range parts {
		label.Part = i + 1
		sealed, err := envelope.New(envelope.Journal, contents, to, label, part)
		if err != nil {
			return nil, 0, err
		}
		file = append(file, sealed...)
	}
	return file, calls, nil
}

// Supersedes reports whether a new export of j would hold every call that an earlier file does.
func Supersedes(j *journal.Journal, earlier *envelope.File) bool {
	var label partLabel
	if earlier.Kind != envelope.Journal || earlier.ReadPublic(&label) != nil {
		return false
	}
	generation, err := j.Generation()
	return err == nil && label.Generation == generation
}

// domainCardOf returns the card of the domain that a key store acts for, which may be its own.
func domainCardOf(contents *keystore.Contents) (keystore.Card, error) {
	if !contents.IsStation {
		return contents.Card()
	}
	for _, peer := range contents.Peers {
		if peer.ID() == contents.ActsFor {
			return peer, nil
		}
	}
	return keystore.Card{}, fault.New(fault.Refused, "this station has no domain to seal its journal to").
		Hint("import the domain card of its domain, and its station keys first")
}

func pack(lines []byte) partBody {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(lines) // a bytes.Buffer does not fail
	_ = w.Close()
	return partBody{Calls: packed.Bytes()}
}
