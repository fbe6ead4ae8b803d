package domain

import (
	"time"

	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// FileInfo is the public part of an envelope. Domains appear under their local names, or else their ids.
type FileInfo struct {
	Kind    envelope.Kind `json:"kind"`
	Version int           `json:"version"`
	From    string        `json:"from"`
	FromID  keystore.ID   `json:"from_id"`
	Known   bool          `json:"known"` // the key store holds the sender's card
	Name    string        `json:"name"`  // what the sender calls itself
	To      string        `json:"to,omitempty"`

	IsStation  bool `json:"is_station,omitempty"` // for a card
	*TokenInfo      // for a token

	Handover keystore.ID `json:"handover,omitzero"`
	ShareID  bool        `json:"share_id,omitempty"`

	Described *DescribedClass `json:"described,omitempty"` // for a class description

	Sequence uint32      `json:"sequence,omitempty"` // for station keys
	Epochs   []uint32    `json:"epochs,omitempty"`
	Tokens   []TokenInfo `json:"tokens,omitempty"`
	Blocked  int         `json:"blocked,omitempty"` // how many ids
}

// Inspect describes an envelope without opening its sealed part. d, which may be nil, supplies names
// and the state of its own tokens.
func Inspect(f *envelope.File, d *Domain, now time.Time) (FileInfo, error) {
	v := &view{Contents: &keystore.Contents{}}
	if d != nil {
		v = d.view()
	}
	from := f.From.ID()
	info := FileInfo{Kind: f.Kind, Version: f.Version, From: v.label(from), FromID: from, Name: f.From.Name, IsStation: f.From.IsStation}
	_, info.Known = v.cardOf(from)
	if sender := v.stationByID(from); sender != nil {
		info.From, info.Known = sender.Card.Name, true
	}
	if s := v.stationByID(f.To); s != nil {
		info.To = s.Card.Name
	} else if !f.To.IsZero() {
		info.To = v.label(f.To)
	}

	var err error
	at := protocol.TimeOf(now)
	switch f.Kind {
	case envelope.Token:
		var public tokenPublic
		err = f.ReadPublic(&public)
		var classes []keystore.Class
		if public.Class != nil {
			classes = append(classes, *public.Class)
		}
		info.TokenInfo = &v.describeTokens([]keystore.Terms{public.Terms}, classes, at)[0]
	case envelope.Transfer, envelope.Grant:
		var public handoverPublic
		err = f.ReadPublic(&public)
		info.Handover, info.ShareID = public.ID, public.ShareID
	case envelope.Description:
		info.Described, err = v.described(f)
	case envelope.StationKeys:
		var public stationPublic
		err = f.ReadPublic(&public)
		info.Sequence, info.Epochs, info.Blocked = public.Sequence, public.Epochs, public.Blocked
		info.Tokens = v.describeTokens(public.Tokens, public.Classes, at)
	}
	return info, err
}

// describeTokens is tokenInfo for the tokens in a file, whose classes may be known only from that file.
func (v *view) describeTokens(tokens []keystore.Terms, classes []keystore.Class, now keystore.Time) (infos []TokenInfo) {
	names, dead := map[keystore.ID]string{}, v.graveyard()
	for _, c := range classes {
		names[c.ID()] = text.Escape(c.Name)
	}
	for _, terms := range tokens {
		info := v.tokenInfo(terms, now)
		if i, minted := v.mintedIndex(terms.Serial); minted && terms.Issuer == v.self {
			if state := v.mintedInfo(v.Minted[i], dead, now).State; state != stateValid {
				info.State = state
			}
		}
		if name, ok := names[terms.Class]; ok && v.classByID(terms.Class) == nil {
			info.Class = name
		}
		info.Held = terms.Holder == v.id
		infos = append(infos, info)
	}
	return infos
}
